// Finds the rows of a bucket that a Top over numbers cannot keep, so that they are not added to its table.

import { NULL_CELL, NUMBER_CELL, bitsOf } from '../batch/batch.js';
import type { CombineOperation } from '../core/graph.js';
import type { Numbering } from './bucket-keys.js';
import type { Bucket } from './bucket.js';
import { UNCOMBINED, VALUE } from './route.js';

/** Each value is inserted among the best so far. */
const MOST_KEPT = 32;

/** Into an ascending list that ends in NaNs until it is full. False if it is full of values that are no greater. */
function insert(list: Float64Array, start: number, count: number, value: number): boolean {
  let at = start + count - 1;
  if (value >= list[at]!) return false;
  if (Number.isNaN(value)) return true;
  for (; at > start && !(value >= list[at - 1]!); at--) list[at] = list[at - 1]!;
  list[at] = value;
  return true;
}

/** A 1 for each such row. `ids` has each row's group. */
export function rowsBehindTop(
  bucket: Bucket,
  groups: Numbering,
  ids: Int32Array,
  { keepsFirst }: CombineOperation,
): Uint8Array | undefined {
  const { count = 0, direction } = keepsFirst ?? {};
  if (!direction || count === 0 || count > MOST_KEPT || groups.count * count > ids.length)
    return undefined;
  const segments = bucket.rows.segments.filter(({ reader }) => reader.side === UNCOMBINED);
  if (segments.some(({ reader }) => reader.fields[VALUE]![0] & ~bitsOf(NUMBER_CELL, NULL_CELL)))
    return undefined;
  const at = bucket.vector({ field: VALUE, steps: [], side: UNCOMBINED, holds: 'numbers' }) >> 3;
  const values = bucket.arena.machine.views.f64.subarray(at, at + ids.length);
  const best = new Float64Array(groups.count * count).fill(NaN);
  const isBehind = new Uint8Array(ids.length);
  segments.forEach(({ first, segment }) => {
    for (let row = first; row < first + segment.rows; row++)
      if (!insert(best, ids[row]! * count, count, values[row]! * direction)) isBehind[row] = 1;
  });
  segments.forEach(({ first, segment }) => {
    for (let row = first; row < first + segment.rows; row++)
      isBehind[row]! |= Number(values[row]! * direction > best[ids[row]! * count + count - 1]!);
  });
  // The table learns a key from its first row.
  for (const row of bucket.readList(groups.firsts, groups.count)) isBehind[row] = 0;
  return isBehind;
}
