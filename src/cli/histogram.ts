// A histogram in one pass. Its bins are as wide as a power of two, so they merge exactly when the
// range grows, and the result does not depend on the order of the values.

export const MAX_BINS = 16;

/** Plain data, so that it crosses threads. */
export interface Histogram {
  min: number;
  max: number;
  /** 0 while all values are equal. */
  width: number;
  /** From the bin that holds `min`. */
  counts: number[];
}

export function emptyHistogram(): Histogram {
  return { min: Infinity, max: -Infinity, width: 0, counts: [] };
}

function indexOf(value: number, width: number): number {
  // The quotient of a tiny negative value may round to zero.
  return Math.floor(value / width) || (value < 0 ? -1 : 0);
}

function binOf({ min, width }: Histogram, value: number): number {
  return width === 0 ? 0 : Math.max(0, indexOf(value, width) - indexOf(min, width));
}

/** Adds the counts of `from`, whose range `into` covers with bins at least as wide. */
function pour(into: Histogram, { min, width, counts }: Histogram): void {
  for (let i = 0; i < counts.length; i++) {
    if (counts[i]! === 0) continue;
    const value = i === 0 ? min : (indexOf(min, width) + i) * width;
    into.counts[Math.min(binOf(into, value), into.counts.length - 1)]! += counts[i]!;
  }
}

/** The same counts, in bins that cover the range too, and are at least `least` wide. */
export function widened(old: Histogram, low: number, high: number, least = 0): Histogram {
  const [min, max] = [Math.min(old.min, low), Math.max(old.max, high)];
  const next: Histogram = { min, max, width: 0, counts: [] };
  if (min < max) {
    const tooNarrow = 2 ** (Math.floor(Math.log2(max / MAX_BINS - min / MAX_BINS)) - 1);
    next.width = Math.max(old.width, least, tooNarrow, Number.MIN_VALUE);
    while (!(binOf(next, max) < MAX_BINS)) next.width *= 2;
  }
  for (let bin = binOf(next, max); bin >= 0; bin--) next.counts.push(0);
  pour(next, old);
  return next;
}

/** The value must be finite. The histogram may be changed to make the result. */
export function withValue(old: Histogram, value: number): Histogram {
  const next = value < old.min || value > old.max ? widened(old, value, value) : old;
  next.counts[binOf(next, value)]!++;
  return next;
}

export function merged(a: Histogram, b: Histogram): Histogram {
  if (b.counts.length === 0) return a;
  const both = widened(a, b.min, b.max, b.width);
  pour(both, b);
  return both;
}
