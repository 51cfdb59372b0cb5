// Aggregates with no kernel. Like the sums, none depends on the order or grouping of its input.

import {
  addExactly,
  exactUnits,
  fromUnits,
  mergeExactly,
  type ExactSum,
} from '../../core/exact-sum.js';
import { encodeKey } from '../../core/keys.js';
import { refuse, type Reducer } from './aggregators.js';

/** Adds numbers to a state, and skips null. */
function ofNumbers<State>(
  name: string,
  add: (state: State, value: number) => void,
): Reducer<State>['add'] {
  return (state, value) => {
    if (typeof value === 'number') add(state, value);
    else if (value !== null) refuse(name, 'numbers', value);
    return state;
  };
}

interface Moments {
  count: number;
  sum: ExactSum;
  squares: ExactSum;
}

/** Splits a double into halves whose products are exact (Veltkamp). */
const SPLITTER = 2 ** 27 + 1;
const UNIT_BITS = 1074n;

/** The textbook formula, which is safe because nothing is rounded before the subtraction. */
export const stddev: Reducer<Moments> = {
  create: () => ({
    count: 0,
    sum: { high: 0, low: 0, rest: null },
    squares: { high: 0, low: 0, rest: null },
  }),
  add: ofNumbers('stddev', (state, value) => {
    const high = value * SPLITTER - (value * SPLITTER - value);
    const low = value - high;
    state.count++;
    addExactly(state.sum, value);
    for (const part of [high * high, 2 * high * low, low * low]) addExactly(state.squares, part);
  }),
  merge(state, other) {
    state.count += other.count;
    mergeExactly(state.sum, other.sum);
    mergeExactly(state.squares, other.squares);
    return state;
  },
  extract({ count, sum, squares }) {
    if (count < 2 || (squares.rest && squares.rest.nonFinite !== 0)) return NaN;
    const n = BigInt(count);
    const spread = n * exactUnits(squares) - ((exactUnits(sum) ** 2n) >> UNIT_BITS);
    return spread > 0n ? Math.sqrt(fromUnits(spread / (n * (n - 1n)))) : 0;
  },
};

export const countPresent: Reducer<number> = {
  create: () => 0,
  add: (count, value) => (value === null || value === undefined ? count : count + 1),
  merge: (count, other) => count + other,
  extract: (count) => count,
};

export const countDistinct: Reducer<Set<number | string>> = {
  create: () => new Set(),
  add: (seen, value) =>
    value === null ? seen : seen.add(typeof value === 'number' ? value : encodeKey(value)),
  merge(seen, other) {
    for (const value of other) seen.add(value);
    return seen;
  },
  extract: (seen) => seen.size,
};

/** How often each value occurs, once its lowest `dropped` bits are cleared. */
interface Histogram {
  counts: Map<number, number>;
  dropped: number;
  min: number;
  max: number;
}

const MAX_BINS = 8192;
const word = new DataView(new ArrayBuffer(8));

function coarsen(value: number, dropped: number): number {
  word.setFloat64(0, value);
  word.setUint32(4, dropped < 32 ? word.getUint32(4) & (-1 << dropped) : 0);
  if (dropped > 32) word.setUint32(0, word.getUint32(0) & (-1 << (dropped - 32)));
  return word.getFloat64(0);
}

function addCount(histogram: Histogram, value: number, count: number): void {
  const bin = coarsen(value, histogram.dropped);
  histogram.counts.set(bin, (histogram.counts.get(bin) ?? 0) + count);
  if (histogram.counts.size > MAX_BINS) drop(histogram, histogram.dropped + 1);
}

function drop(histogram: Histogram, dropped: number): void {
  const { counts } = histogram;
  Object.assign(histogram, { counts: new Map(), dropped });
  for (const [value, count] of counts) addCount(histogram, value, count);
}

/** `count` evenly spaced values, from the least to the greatest. NaN is skipped. */
export function quantiles(count: number): Reducer<Histogram> {
  return {
    create: () => ({ counts: new Map(), dropped: 0, min: Infinity, max: -Infinity }),
    add: ofNumbers('approximateQuantiles', (histogram, value) => {
      if (Number.isNaN(value)) return;
      histogram.min = Math.min(histogram.min, value);
      histogram.max = Math.max(histogram.max, value);
      addCount(histogram, value, 1);
    }),
    merge(histogram, other) {
      histogram.min = Math.min(histogram.min, other.min);
      histogram.max = Math.max(histogram.max, other.max);
      if (other.dropped > histogram.dropped) drop(histogram, other.dropped);
      for (const [value, occurrences] of other.counts) addCount(histogram, value, occurrences);
      return histogram;
    },
    extract({ counts, min, max }) {
      const bins = [...counts].sort(([a], [b]) => a - b);
      const total = bins.reduce((sum, [, occurrences]) => sum + occurrences, 0);
      let [bin, before] = [0, 0];
      return Array.from({ length: total && count }, (_, i) => {
        const rank = Math.round(((total - 1) * i) / (count - 1));
        while (before + bins[bin]![1] <= rank) before += bins[bin++]![1];
        return i === 0 ? min : i === count - 1 ? max : Math.min(max, Math.max(min, bins[bin]![0]));
      });
    },
  };
}
