// Guesses the selected rows' groups from their hashes, with no branch.

import { BUCKET_BYTES, Table } from '../inline/probe';
import { BATCH_ROWS, PADDING, allocate } from '../layout';
import { selectedGroups } from './selection';

/** For each selected row, its key's hash; and the places of the rows whose guess was wrong. */
export const hashes: usize = allocate(BATCH_ROWS * 4 + PADDING);
export const doubts: usize = allocate(BATCH_ROWS * 4 + PADDING);

/** For each of the four buckets from a hash's own: its group if it is under the same bits, or else a far greater number. */
function candidatesOf(buckets: usize, mask: u32, hash: u32): v128 {
  const found = v128.load(buckets + (hash & mask) * BUCKET_BYTES);
  return i32x4.sub(found, i32x4.splat((hash & ~mask) + 1));
}

/** Each row gets some group of the table, which must have one. */
export function guessGroups(table: Table, count: usize): void {
  const from = hashes;
  const groups = selectedGroups;
  const buckets = table.buckets;
  const mask = table.bucketMask;
  const last = i32x4.splat(table.size - 1);
  // The hashes past the end are left from other rows, and do no harm.
  for (let i: usize = 0; i < count << 2; i += 16) {
    const a = inline.always(candidatesOf(buckets, mask, load<u32>(from + i)));
    const b = inline.always(candidatesOf(buckets, mask, load<u32>(from + i, 4)));
    const c = inline.always(candidatesOf(buckets, mask, load<u32>(from + i, 8)));
    const d = inline.always(candidatesOf(buckets, mask, load<u32>(from + i, 12)));
    const ab = i32x4.min_u(i32x4.shuffle(a, b, 0, 4, 1, 5), i32x4.shuffle(a, b, 2, 6, 3, 7));
    const cd = i32x4.min_u(i32x4.shuffle(c, d, 0, 4, 1, 5), i32x4.shuffle(c, d, 2, 6, 3, 7));
    const least = i32x4.min_u(i64x2.shuffle(ab, cd, 0, 2), i64x2.shuffle(ab, cd, 1, 3));
    v128.store(groups + i, i32x4.min_u(least, last));
  }
}
