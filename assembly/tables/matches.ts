// The rows that each key has in a join's small side, for src/kernel/join-table.ts.

import { setWord, wordAt } from '../exchange/segment';
import { wholeOf } from '../inline/lanes';
import { LANE_BYTES } from '../layout';

/** Makes a list of a vector of ids, with `none` in place of -1. */
export function narrowIds(rows: usize, numbers: usize, none: u32, out: usize): void {
  for (let row: usize = 0; row < rows; row++)
    setWord(out, row, min(<u32>wholeOf(load<f64>(numbers + row * LANE_BYTES)), none));
}

/** Leaves each key's first row in `order`, as `listByGroup` made it. `repeated` gets the mask of the keys that had more. */
export function keepFirstRows(keys: usize, order: usize, ends: usize, repeated: usize): void {
  for (let key: usize = 0, start: usize = 0; key < keys; key++) {
    const end = wordAt(ends, key);
    setWord(order, key, wordAt(order, start));
    store<i64>(repeated + key * LANE_BYTES, -i64(end - start > 1));
    start = end;
  }
}

/**
 * As `tokenise`, with a token for each row of the small side that a row's key has. The first lane of `table`
 * has the list of where each key's rows end, and then 1 if a row with no key is to get the token -1.
 */
export function listMatches(
  rows: usize,
  out: usize,
  keys: usize,
  mask: usize,
  table: usize,
  capacity: u32,
  ends: usize,
  overflow: usize,
): u32 {
  const keyEnds = <usize>load<u32>(table);
  const unmatched = load<i32>(table, 4);
  const two = f64x2.splat(2);
  let count: u32 = 0;
  for (let i: usize = 0; i < rows * LANE_BYTES; i += LANE_BYTES) {
    const key = wholeOf(load<f64>(keys + i));
    const start = key > 0 ? <i32>wordAt(keyEnds, key - 1) : key;
    const end = key < 0 ? unmatched - 1 : <i32>wordAt(keyEnds, key);
    const made = (<u32>(end - start)) & load<u32>(mask + i);
    const fits = made <= capacity - count;
    if (fits) {
      let places = f64x2.convert_low_i32x4_s(i32x4.replace_lane(i32x4.splat(start), 1, start + 1));
      let to = out + count * LANE_BYTES;
      const last = to + made * LANE_BYTES;
      // Writing too many, which the next row replaces, saves a mispredicted branch.
      do {
        v128.store(to, places);
        v128.store(to, (places = f64x2.add(places, two)), 16);
        places = f64x2.add(places, two);
      } while ((to += 32) < last);
      count += made;
    }
    store<i64>(overflow + i, -i64(!fits));
    store<u32>(ends + (i >> 1), count);
  }
  return count;
}
