import type { PCollection } from '../api/pcollection.js';
import { Composite } from '../api/transform.js';
import { FLAG, checkOptions } from '../core/check.js';
import { InvalidElement } from '../core/errors.js';
import type { KV } from '../core/kv.js';
import { describe } from '../core/text.js';
import { globalCombine, ofUser, type CombineFn, type Orderable } from './combine.js';
import { Flatten } from './grouping.js';
import { WithKeys } from './keys.js';
import type { Stepwise } from './types.js';

export type SortKey = Orderable | boolean | undefined;

function isMissing(key: unknown): boolean {
  return (
    key === null || key === undefined || Number.isNaN(key instanceof Date ? key.getTime() : key)
  );
}

/** As `<` does, with null and NaN last in either direction. */
export function naturalOrder(direction: 1 | -1): (a: unknown, b: unknown) => number {
  return (a, b) => {
    if (isMissing(a) || isMissing(b)) return Number(isMissing(a)) - Number(isMissing(b));
    // `<` is no order on these: it would shuffle the elements without a word.
    const isOpaque = typeof a === 'object' && !Array.isArray(a) && a!.valueOf() === a;
    if (isOpaque || (typeof a === 'string') !== (typeof b === 'string')) {
      throw new InvalidElement(
        `${describe(a)} and ${describe(b)} have no order. Compare numbers, strings or Dates of one kind.`,
      );
    }
    return (a as number) < (b as number)
      ? -direction
      : (b as number) < (a as number)
        ? direction
        : 0;
  };
}

/** Gathers all of a window's elements, in input order, and hands them to `finish`. */
export function gatherAll<T, Out>(
  finish: (elements: T[]) => Out | PromiseLike<Out>,
): CombineFn<T, T[], Out> {
  return {
    createAccumulator: () => [],
    addInput: (elements, element) => (elements.push(element), elements),
    mergeAccumulators([first = [], ...rest]) {
      for (const element of rest.flat()) first.push(element);
      return first;
    },
    extractOutput: finish,
  };
}

export const Sort = {
  /** Stable, and within each window. The order reaches `toArray` and the sinks. */
  by<T>(
    key: (element: T) => SortKey | PromiseLike<SortKey>,
    options: { descending?: boolean } = {},
  ): Stepwise<T, T> {
    checkOptions('Sort.by', options, { descending: FLAG });
    const compare = naturalOrder(options.descending ? -1 : 1);
    const sorting = gatherAll((pairs: KV<SortKey, T>[]) =>
      pairs.toSorted((a, b) => compare(a.key, b.key)).map(({ value }) => value),
    );
    const sort = globalCombine<KV<SortKey, T>, T[]>('Sort', {
      ...ofUser(sorting),
      pinned: 'elements are sorted on the main thread',
    });
    const keyed = WithKeys.of(key);
    return new Composite('Sort', (input: PCollection<T>) =>
      keyed.expand(input).apply(sort.withoutDefaults()).apply(Flatten.iterables()),
    );
  },
};
