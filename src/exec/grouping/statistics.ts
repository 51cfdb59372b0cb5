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
export function ofNumbers<State>(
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

/** Each part of the squares has a sum of its own, as in the kernels, since two doubles seldom hold them together. */
function momentsOf(values: Float64Array): Moments {
  const state = { ...moments.create(), count: values.length };
  const [middles, lows] = [emptySum(), emptySum()];
  for (let i = 0; i < values.length; i++) {
    const value = values[i]!;
    const high = highOf(value);
    const low = value - high;
    addExactly(state.sum, value);
    addExactly(state.squares, high * high);
    addExactly(middles, 2 * high * low);
    addExactly(lows, low * low);
  }
  for (const part of [middles, lows]) mergeExactly(state.squares, part);
  return state;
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
  resultOfNumbers: (values) => varianceOf(momentsOf(values)),
};

export const stddev: BuiltInReducer<Moments> = {
  ...moments,
  add: ofNumbers('stddev', addMoments),
  extract: (state) => Math.sqrt(varianceOf(state)),
  resultOfNumbers: (values) => Math.sqrt(varianceOf(momentsOf(values))),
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
