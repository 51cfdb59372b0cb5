// Statistics. Like the sums, none depends on the order or grouping of its input.

import {
  addExactly,
  exactUnits,
  fromUnits,
  mergeExactly,
  type ExactSum,
} from '../../core/exact-sum.js';
import { encodeKey } from '../../core/keys.js';
import { refuse, type BuiltInReducer, type Reducer } from './aggregators.js';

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
export const SPLITTER = 2 ** 27 + 1;
const UNIT_BITS = 1074n;
/** The sum, and the three parts of a square. */
const MOMENT_SLOTS = 4;

const emptySum = (): ExactSum => ({ high: 0, low: 0, rest: null });
const highOf = (value: number): number => value * SPLITTER - (value * SPLITTER - value);
const isBounded = ({ rest }: ExactSum): boolean => !rest || rest.nonFinite === 0;

function addHalves(sum: ExactSum, high: number, low: number): void {
  addExactly(sum, high);
  addExactly(sum, low);
}

const moments: Omit<BuiltInReducer<Moments>, 'add' | 'extract'> = {
  create: () => ({ count: 0, sum: emptySum(), squares: emptySum() }),
  merge(state, other) {
    state.count += other.count;
    mergeExactly(state.sum, other.sum);
    mergeExactly(state.squares, other.squares);
    return state;
  },
  mergeSlot(state, high, low, count, place) {
    addHalves(place === 0 ? state.sum : state.squares, high, low);
    if (place === 0) state.count += count;
    return state;
  },
};

function addMoments(state: Moments, value: number): void {
  const high = highOf(value);
  const low = value - high;
  state.count++;
  addExactly(state.sum, value);
  addHalves(state.squares, high * high, 2 * high * low);
  addExactly(state.squares, low * low);
}

/** The count times the sum of the deviations' products. The textbook formula is safe, since nothing has been rounded. */
function spreadOf(x: Moments, y: Moments, products: ExactSum): bigint {
  return (
    BigInt(x.count) * exactUnits(products) - ((exactUnits(x.sum) * exactUnits(y.sum)) >> UNIT_BITS)
  );
}

function varianceOf(state: Moments): number {
  if (state.count < 2 || !isBounded(state.squares)) return NaN;
  const n = BigInt(state.count);
  const spread = spreadOf(state, state, state.squares);
  return spread > 0n ? fromUnits(spread / (n * (n - 1n))) : 0;
}

export const variance: BuiltInReducer<Moments> = {
  ...moments,
  add: ofNumbers('variance', addMoments),
  extract: varianceOf,
};

export const stddev: BuiltInReducer<Moments> = {
  ...moments,
  add: ofNumbers('stddev', addMoments),
  extract: (state) => Math.sqrt(varianceOf(state)),
};

/** It takes arrays of two values. */
export const corr: BuiltInReducer<{ x: Moments; y: Moments; products: ExactSum }> = {
  create: () => ({ x: moments.create(), y: moments.create(), products: emptySum() }),
  add(state, values) {
    const [x, y] = values as unknown[];
    if (typeof x !== 'number' && x !== null) refuse('corr', 'numbers', x);
    if (typeof y !== 'number' && y !== null) refuse('corr', 'numbers', y);
    if (x === null || y === null) return state;
    addMoments(state.x, x);
    addMoments(state.y, y);
    const [a, b] = [highOf(x), highOf(y)];
    addHalves(state.products, a * b, a * (y - b));
    addHalves(state.products, (x - a) * b, (x - a) * (y - b));
    return state;
  },
  merge(state, other) {
    moments.merge(state.x, other.x);
    moments.merge(state.y, other.y);
    mergeExactly(state.products, other.products);
    return state;
  },
  mergeSlot(state, high, low, count, place) {
    if (place >= 2 * MOMENT_SLOTS) addHalves(state.products, high, low);
    else
      moments.mergeSlot(
        place < MOMENT_SLOTS ? state.x : state.y,
        high,
        low,
        count,
        place % MOMENT_SLOTS,
      );
    return state;
  },
  extract({ x, y, products }) {
    if (![x.squares, y.squares, products].every(isBounded)) return NaN;
    const [xx, yy, xy] = [
      spreadOf(x, x, x.squares),
      spreadOf(y, y, y.squares),
      spreadOf(x, y, products),
    ];
    if (xx <= 0n || yy <= 0n) return NaN;
    const size = Math.min(1, Math.sqrt(fromUnits(((xy * xy) << UNIT_BITS) / (xx * yy))));
    return xy < 0n ? -size : size;
  },
};

export const countPresent: BuiltInReducer<number> = {
  create: () => 0,
  add: (count, value) => (value === null || value === undefined ? count : count + 1),
  merge: (count, other) => count + other,
  mergeSlot: (count, _high, _low, rows) => count + rows,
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

/** Exact, and linear between two values as NumPy's is. NaN spreads. */
export function quantile(fraction: number): Reducer<number[]> {
  return {
    create: () => [],
    add: ofNumbers('quantile', (values, value) => void values.push(value)),
    merge(values, others) {
      for (const value of others) values.push(value);
      return values;
    },
    extract(values) {
      const sorted = new Float64Array(values).sort();
      if (Number.isNaN(sorted.at(-1) ?? NaN)) return NaN;
      const place = (sorted.length - 1) * fraction;
      const [low, high] = [sorted[Math.floor(place)]!, sorted[Math.ceil(place)]!];
      const part = place - Math.floor(place);
      if (low === high) return low;
      const gap = high - low;
      if (!Number.isFinite(gap)) return low * (1 - part) + high * part;
      return part < 0.5 ? low + gap * part : high - gap * (1 - part);
    },
  };
}
