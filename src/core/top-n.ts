// The first pairs of a stable sort, found without keeping the others.

import type { KV } from './kv.js';
import { haveNoOrder } from './order.js';

type Pair = KV<unknown, unknown>;
type Compare = (a: unknown, b: unknown) => number;

/** Plain data, so that it can leave a thread. */
export interface TopN {
  /** Those with equal keys are in input order. */
  pairs: Pair[];
  /** Set once enough pairs are known to come no later than this one. */
  worst: Pair | null;
  /** Two keys that have no order. A sort fails only when all of its input has come, and so does this. */
  unordered: [unknown, unknown] | null;
}

function compareIn(top: TopN, a: Pair, b: Pair, compare: Compare): number {
  try {
    return compare(a.key, b.key);
  } catch {
    top.unordered ??= [a.key, b.key];
    return 0;
  }
}

function trim(top: TopN, count: number, compare: Compare): TopN {
  top.pairs.sort((a, b) => compareIn(top, a, b, compare));
  if (top.pairs.length < count) return top;
  top.pairs.length = count;
  top.worst = top.pairs[count - 1]!;
  return top;
}

/** Trimming only when as many again have come keeps the cost per pair low. */
function trimIfLong(top: TopN, count: number, compare: Compare): TopN {
  return top.pairs.length > 2 * count + 64 ? trim(top, count, compare) : top;
}

/**
 * A key is dropped only after a comparison with one that is kept, so keys of two kinds always meet.
 * That does not hold for the items of arrays, which the caller must check. `count` is at least 1.
 */
export function addToTopN(top: TopN, pair: Pair, count: number, compare: Compare): TopN {
  if (top.unordered || (top.worst && compareIn(top, pair, top.worst, compare) >= 0)) return top;
  top.pairs.push(pair);
  return trimIfLong(top, count, compare);
}

/** The parts must be in input order. The first is changed. */
export function mergeTopN(
  [top, ...later]: [TopN, ...TopN[]],
  count: number,
  compare: Compare,
): TopN {
  for (const { pairs, unordered } of later) {
    top.unordered ??= unordered;
    for (const pair of pairs) addToTopN(top, pair, count, compare);
  }
  return top;
}

export function valuesOfTopN(top: TopN, count: number, compare: Compare): unknown[] {
  const { pairs, unordered } = trim(top, count, compare);
  if (!unordered) return pairs.map(({ value }) => value);
  // Comparing them again throws what a sort would have thrown.
  compare(...unordered);
  throw haveNoOrder('two of its keys');
}
