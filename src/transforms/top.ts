import { FUNCTION, check, wholeNumber } from '../core/check.js';
import { InvalidElement } from '../core/errors.js';
import type { KV } from '../core/kv.js';
import { naturalOrder } from '../core/order.js';
import {
  globalCombine,
  keyedCombine,
  ofUser,
  type CombineFn,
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

/** Keeps the `count` elements that sort first; of equal ones, the earliest. */
export function firstBy<T>(count: number, compare: Compare<T>): CombineFn<T, T[], T[]> {
  check('The number of elements to keep', count, wholeNumber(0));
  const trim = (elements: T[]): T[] => elements.toSorted(compare).slice(0, count);
  return {
    createAccumulator: () => [],
    // Trimming only when as many again have come keeps the cost per element low.
    addInput: (kept, element) => (kept.push(element) > 2 * count + 64 ? trim(kept) : kept),
    mergeAccumulators: (parts) => trim(parts.flat()),
    extractOutput: trim,
  };
}

export function inInputOrder(fn: object): Combining {
  return { ...ofUser(fn), pinned: 'its result depends on the order of the elements' };
}

function greatestFirst<T>(compare: Compare<T>): Compare<T> {
  check('The comparison given to Top', compare, FUNCTION);
  return (a, b) => {
    const order = compare(b, a);
    if (typeof order === 'number') return order;
    throw new InvalidElement(
      'the comparison must return a number, as for Array.sort.',
      'USER_CODE',
    );
  };
}

function top<T>(count: number, compare: Compare<T>): GlobalCombine<unknown, never> {
  return globalCombine('Top', inInputOrder(firstBy(count, compare)));
}

function topPerKey<K, T>(count: number, compare: Compare<T>): Stepwise<KV<K, T>, KV<K, T[]>> {
  return keyedCombine('Top.perKey', 'pair', inInputOrder(firstBy(count, compare)));
}

/** Each emits one array, best first. */
export const Top = {
  largest: <T extends Orderable = number>(count: number): Listing<T, Orderable> =>
    top(count, naturalOrder(-1)),
  smallest: <T extends Orderable = number>(count: number): Listing<T, Orderable> =>
    top(count, naturalOrder(1)),
  /** The greatest under `compare`, which is as for `Array.sort`. */
  of: <T>(count: number, compare: Compare<T>): GlobalCombine<T, T[]> =>
    top(count, greatestFirst(compare)),
  largestPerKey: <K, T extends Orderable>(count: number): Stepwise<KV<K, T>, KV<K, T[]>> =>
    topPerKey<K, T>(count, naturalOrder(-1)),
  smallestPerKey: <K, T extends Orderable>(count: number): Stepwise<KV<K, T>, KV<K, T[]>> =>
    topPerKey<K, T>(count, naturalOrder(1)),
  perKey: <K, T>(count: number, compare: Compare<T>): Stepwise<KV<K, T>, KV<K, T[]>> =>
    topPerKey(count, greatestFirst(compare)),
};
