import { StepTransform, type PCollection } from '../api/pcollection.js';
import { Composite } from '../api/transform.js';
import { builtFunction } from '../core/built-function.js';
import { FLAG, FUNCTION, OBJECT, check, checkOptions, type Rule } from '../core/check.js';
import type { KV } from '../core/kv.js';
import type { Direction, Order } from '../core/order.js';
import type { Orderable } from './combine.js';
import { WithKeys, builtStep } from './keys.js';
import type { Stepwise } from './types.js';

export type SortKey = Orderable | boolean | undefined | readonly SortKey[];

type KeyFunction<T> = (element: T) => SortKey | PromiseLike<SortKey>;

/** One of several keys. Its `descending` overrides the sort's. */
type Criterion<T> = KeyFunction<T> | { key: KeyFunction<T>; descending?: boolean };

const KEYS: Rule = [
  'a function such as (row) => row.price, or an array of one or more',
  (value) => typeof value === 'function' || (Array.isArray(value) && value.length > 0),
];
const CRITERION: Rule = [
  'a function or { key, descending }',
  (value) => typeof value === 'function' || OBJECT[1](value),
];

function parse<T>(
  criterion: Criterion<T>,
  place: number,
  descending: boolean,
): { key: KeyFunction<T>; direction: Direction } {
  const owner = `key ${place + 1} of Sort.by`;
  check(`Key ${place + 1} of Sort.by`, criterion, CRITERION);
  const given = typeof criterion === 'function' ? { key: criterion } : criterion;
  checkOptions(owner, given, { key: FUNCTION, descending: FLAG });
  check(`The option key of ${owner}`, given.key, FUNCTION);
  return { key: given.key, direction: (given.descending ?? descending) ? -1 : 1 };
}

/** Pairs each element with an array of its keys. A step for each lets any of them be async. */
function withAllKeys<T>(
  input: PCollection<T>,
  [first, ...rest]: readonly KeyFunction<T>[],
): PCollection<KV<SortKey, T>> {
  const inner = (depth: number): string => `pair${'.value'.repeat(depth)}`;
  const nested = rest.reduce<PCollection<unknown>>(
    (pairs, key, i) =>
      pairs.apply(
        new StepTransform(`Key ${i + 2}`, { kind: 'keyBy' }, [
          builtFunction(`(pair) => key(${inner(i + 1)})`, { key }),
        ]),
      ),
    WithKeys.of(first!).expand(input),
  );
  const keys = [first, ...rest].map((_, i) => `${inner(rest.length - i)}.key`);
  const paired = `(pair) => ({ key: [${keys.join(', ')}], value: ${inner(keys.length)} })`;
  return nested.apply(builtStep<unknown, KV<SortKey, T>>('Keys', 'map', paired));
}

export const Sort = {
  /**
   * Stable, and within each window. The order reaches `toArray` and the sinks. Of several keys,
   * each settles the ties of those before it.
   */
  by<T>(
    key: KeyFunction<T> | readonly Criterion<T>[],
    options: { descending?: boolean } = {},
  ): Stepwise<T, T> {
    check('The key given to Sort.by', key, KEYS);
    checkOptions('Sort.by', options, { descending: FLAG });
    const criteria = Array.from(typeof key === 'function' ? [key] : key, (criterion, place) =>
      parse(criterion, place, options.descending ?? false),
    );
    const keys = criteria.map((criterion) => criterion.key);
    const directions = criteria.map(({ direction }) => direction);
    const order: Order = keys.length === 1 ? directions[0]! : directions;
    const sort = new StepTransform<KV<SortKey, T>, T>('Sort', { kind: 'sort', order });
    return new Composite('Sort', (input: PCollection<T>) =>
      (keys.length === 1 ? WithKeys.of(keys[0]!).expand(input) : withAllKeys(input, keys)).apply(
        sort,
      ),
    );
  },
};
