// The reducers of exact and of approximate quantiles.

import type { Reducer } from './aggregators.js';
import { ofNumbers } from './statistics.js';

/** How often each value occurs, once its lowest `dropped` bits are cleared. */
interface Histogram {
  /** Ascending, with how often each has come. */
  bins: number[];
  counts: number[];
  /** Not yet in a bin, since sorting many at once is quicker. */
  waiting: number[];
  dropped: number;
  min: number;
  max: number;
}

type Bins = Record<'bins' | 'counts', ArrayLike<number>>;

const MAX_BINS = 8192;
const word = new DataView(new ArrayBuffer(8));

/** It keeps the order of values, and gives no -0. */
function coarsen(value: number, dropped: number): number {
  word.setFloat64(0, value);
  word.setUint32(4, dropped < 32 ? word.getUint32(4) & (-1 << dropped) : 0);
  if (dropped > 32) word.setUint32(0, word.getUint32(0) & (-1 << (dropped - 32)));
  return word.getFloat64(0) + 0;
}

function mergeBins(a: Bins, b: Bins, dropped: number): Pick<Histogram, 'bins' | 'counts'> {
  const bins: number[] = [];
  const counts: number[] = [];
  for (let i = 0, j = 0, last = NaN; i < a.bins.length || j < b.bins.length;) {
    const isOfA = j === b.bins.length || (i < a.bins.length && a.bins[i]! < b.bins[j]!);
    const bin = coarsen(isOfA ? a.bins[i]! : b.bins[j]!, dropped);
    const count = isOfA ? a.counts[i++]! : b.counts[j++]!;
    if (bin === last) counts[counts.length - 1]! += count;
    else {
      bins.push((last = bin));
      counts.push(count);
    }
  }
  return { bins, counts };
}

function countBins(values: readonly number[], dropped: number): number {
  let count = 0;
  for (let i = 0, last = NaN; i < values.length; i++)
    if (last !== (last = coarsen(values[i]!, dropped))) count++;
  return count;
}

function addBins(histogram: Histogram, more: Bins): void {
  Object.assign(histogram, mergeBins(histogram, more, histogram.dropped));
  if (histogram.bins.length <= MAX_BINS) return;
  do histogram.dropped++;
  while (countBins(histogram.bins, histogram.dropped) > MAX_BINS);
  Object.assign(histogram, mergeBins(histogram, { bins: [], counts: [] }, histogram.dropped));
}

function addWaiting(histogram: Histogram): void {
  const bins = new Float64Array(histogram.waiting.splice(0)).sort();
  addBins(histogram, { bins, counts: new Float64Array(bins.length).fill(1) });
}

function addValue(histogram: Histogram, value: number): void {
  if (histogram.waiting.push(value) > MAX_BINS) addWaiting(histogram);
}

/** `count` evenly spaced values, from the least to the greatest. NaN is skipped. */
export function quantiles(count: number): Reducer<Histogram> {
  return {
    create: () => ({
      bins: [],
      counts: [],
      waiting: [],
      dropped: 0,
      min: Infinity,
      max: -Infinity,
    }),
    add: ofNumbers('approximateQuantiles', (histogram, value) => {
      if (Number.isNaN(value)) return;
      histogram.min = Math.min(histogram.min, value);
      histogram.max = Math.max(histogram.max, value);
      addValue(histogram, value);
    }),
    merge(histogram, other) {
      histogram.min = Math.min(histogram.min, other.min);
      histogram.max = Math.max(histogram.max, other.max);
      histogram.dropped = Math.max(histogram.dropped, other.dropped);
      if (other.bins.length > 0) addBins(histogram, other);
      for (const value of other.waiting) addValue(histogram, value);
      return histogram;
    },
    extract(histogram) {
      addWaiting(histogram);
      const { bins, counts, min, max } = histogram;
      const total = counts.reduce((sum, occurrences) => sum + occurrences, 0);
      let [bin, before] = [0, 0];
      return Array.from({ length: total && count }, (_, i) => {
        const rank = Math.round(((total - 1) * i) / (count - 1));
        while (before + counts[bin]! <= rank) before += counts[bin++]!;
        return i === 0 ? min : i === count - 1 ? max : Math.min(max, Math.max(min, bins[bin]!));
      });
    },
  };
}

/** Past this many rounds the pivots have been bad, and sorting is the quicker way. */
const MOST_ROUNDS = 64;

/** Puts in its place the value that a sort would, with none greater before it and none less after. */
function select(values: Float64Array, place: number): void {
  let [start, last] = [0, values.length - 1];
  for (let round = 0; start < last; round++) {
    if (round === MOST_ROUNDS) return void values.subarray(start, last + 1).sort();
    const pivot = values[(start + last) >>> 1]!;
    let i = start;
    let j = last;
    while (i <= j) {
      while (values[i]! < pivot) i++;
      while (values[j]! > pivot) j--;
      if (i > j) break;
      const value = values[i]!;
      values[i++] = values[j]!;
      values[j--] = value;
    }
    if (j < place) start = i;
    if (place < i) last = j;
  }
}

/** The sorted values on either side of a place. None may be NaN. */
function around(values: Float64Array, place: number): [low: number, high: number] {
  const [below, above] = [Math.floor(place), Math.ceil(place)];
  select(values, below);
  if (above > below) select(values.subarray(above), 0);
  // Only a sort tells the two zeros apart.
  if (values[below] === 0 && values.some((value) => Object.is(value, -0))) values.sort();
  return [values[below]!, values[above]!];
}

/** Exact, and linear between two values as NumPy's is. NaN spreads. */
export function quantile(fraction: number): Reducer<number[]> {
  const extract = (values: number[] | Float64Array): number => {
    if (values.length === 0 || values.includes(NaN)) return NaN;
    const place = (values.length - 1) * fraction;
    const [low, high] = around(new Float64Array(values), place);
    const part = place - Math.floor(place);
    if (low === high) return low;
    const gap = high - low;
    if (!Number.isFinite(gap)) return low * (1 - part) + high * part;
    return part < 0.5 ? low + gap * part : high - gap * (1 - part);
  };
  return {
    create: () => [],
    add: ofNumbers('quantile', (values, value) => void values.push(value)),
    merge(values, others) {
      for (const value of others) values.push(value);
      return values;
    },
    extract,
    resultOfNumbers: extract,
  };
}
