import { builtFunction } from '../core/built-function.js';
import { FUNCTION, check, refuseFunction, wholeNumber } from '../core/check.js';
import type { UserFunction } from '../core/graph.js';
import type { KV } from '../core/kv.js';
import { checkedOrder, firstOf, type Direction } from '../core/order.js';
import { mostUntrimmed, topOrder } from '../exec/grouping/top.js';
import {
  globalCombine,
  keyedCombine,
  type Combining,
  type GlobalCombine,
  type Reinferring,
  type Orderable,
} from './combine.js';
import type { Stepwise } from './types.js';

export type Listing<T, Bound = unknown> = Reinferring<
  T,
  T[],
  <U extends Bound | T = T>() => Stepwise<U, U[]>
>;

type Compare<T> = (a: T, b: T) => number;

function checkCount(count: number): void {
  check('The number of elements to keep', count, wholeNumber(0));
}

/** Keeps the `count` elements that sort first; of equal ones, the earliest. `constants` are what `compare` names. */
export function firstBy(
  count: number,
  compare: string,
  constants: UserFunction['constants'] = {},
): Combining {
  checkCount(count);
  const trimmed = (list: string): string => `firstOf(${list}, count, ${compare})`;
  const methods = [
    '() => []',
    `(kept, element) => (kept.push(element) > ${mostUntrimmed(count)} ? ${trimmed('kept')} : kept)`,
    `(parts) => ${trimmed('[].concat(...parts)')}`,
    `(kept) => ${trimmed('kept')}`,
    compare,
  ];
  return {
    parts: [{ kind: 'custom', methods: 0 }],
    functions: methods.map((method) => builtFunction(method, { ...constants, count, firstOf })),
    isOrdered: true,
    mayAddLater: true,
    keepsFirst: { count, order: methods.length - 1 },
  };
}

function greatest<T>(count: number, compare: Compare<T>): Combining {
  check('The comparison given to Top', compare, FUNCTION);
  return firstBy(count, '(a, b) => checkedOrder(compare(b, a))', { compare, checkedOrder });
}

function natural(
  name: string,
  direction: Direction,
  [count, given]: readonly [number, unknown?],
): Combining {
  refuseFunction(
    name,
    given,
    'Give a comparison to Top.of or Top.perKey, or use Sort.by and take.',
  );
  checkCount(count);
  return {
    parts: [{ kind: 'top', count, direction }],
    functions: [builtFunction('(a, b) => topOrder(a, b, direction)', { topOrder, direction })],
    isOrdered: true,
    mayAddLater: true,
    keepsFirst: { count, order: 0 },
  };
}

function top(combining: Combining): GlobalCombine<unknown, never> {
  return globalCombine('Top', combining);
}

function topPerKey<K, T>(combining: Combining): Stepwise<KV<K, T>, KV<K, T[]>> {
  return keyedCombine('Top.perKey', 'pair', combining);
}

/** Each emits one array, best first. */
export const Top = {
  largest: <T extends Orderable = number>(...given: [count: number]): Listing<T, Orderable> =>
    top(natural('Top.largest', -1, given)),
  smallest: <T extends Orderable = number>(...given: [count: number]): Listing<T, Orderable> =>
    top(natural('Top.smallest', 1, given)),
  /** The greatest under `compare`, which is as for `Array.sort`. */
  of: <T>(count: number, compare: Compare<T>): GlobalCombine<T, T[]> =>
    top(greatest(count, compare)),
  largestPerKey: <K, T extends Orderable>(
    ...given: [count: number]
  ): Stepwise<KV<K, T>, KV<K, T[]>> => topPerKey<K, T>(natural('Top.largestPerKey', -1, given)),
  smallestPerKey: <K, T extends Orderable>(
    ...given: [count: number]
  ): Stepwise<KV<K, T>, KV<K, T[]>> => topPerKey<K, T>(natural('Top.smallestPerKey', 1, given)),
  perKey: <K, T>(count: number, compare: Compare<T>): Stepwise<KV<K, T>, KV<K, T[]>> =>
    topPerKey(greatest(count, compare)),
};
