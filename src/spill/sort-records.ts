// A stable sort of the records in one buffer, a word of their keys at a time, with no comparator.

import { HEADER_BYTES, compareKeys, keyLengthAt } from './records.js';

/** A word and a place among this many records make one exact double. */
const MOST_RECORDS = 2 ** 21;
const FEW = 12;

function insertionSort(
  view: DataView,
  starts: Uint32Array,
  from: number,
  to: number,
  depth: number,
): void {
  for (let i = from + 1; i < to; i++) {
    const record = starts[i]!;
    let place = i;
    for (; place > from && compareKeys(view, starts[place - 1]!, view, record, depth) > 0; place--)
      starts[place] = starts[place - 1]!;
    starts[place] = record;
  }
}

/** `starts` are the records' offsets. */
export function sortRecords(view: DataView, starts: Uint32Array): void {
  const ranks = new Float64Array(starts.length);
  const before = new Uint32Array(starts.length);
  // Ranges whose keys are equal up to a depth.
  const ranges = [0, starts.length, 0];
  while (ranges.length > 0) {
    const depth = ranges.pop()!;
    const to = ranges.pop()!;
    const from = ranges.pop()!;
    if (to - from <= FEW) insertionSort(view, starts, from, to, depth);
    if (to - from <= FEW || depth === keyLengthAt(view, starts[from]!)) continue;
    let isSorted = true;
    for (let i = from; i < to; i++) {
      ranks[i] = view.getUint32((before[i] = starts[i]!) + HEADER_BYTES + depth) * MOST_RECORDS + i;
      if (i > from && ranks[i]! < ranks[i - 1]!) isSorted = false;
    }
    if (!isSorted) ranks.subarray(from, to).sort();
    for (let first = from, i = from; first < to; first = i) {
      const base = Math.floor(ranks[first]! / MOST_RECORDS) * MOST_RECORDS;
      for (; i < to && ranks[i]! - base < MOST_RECORDS; i++) starts[i] = before[ranks[i]! - base]!;
      if (i - first > 1) ranges.push(first, i, depth + 4);
    }
  }
}
