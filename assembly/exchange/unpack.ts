// Turns a segment's columns into vectors, for src/exchange/bucket.ts.
//
// `tags` is the address of a column's tags, or else the one tag that all its cells have. `live` is the
// mask of the rows that have the cell at all, or 0 if all do. The other rows' cells may hold anything.
// For numbers and texts, `out` starts as what `widenLanes` made of the column, if that has lanes.

import { stringLane } from '../bytes';
import {
  DATE_CELL,
  FALSE_CELL,
  NUMBER_CELL,
  TRUE_CELL,
  hasText,
  readCount,
  wordAt,
} from './segment';

/** Less than any address, and more than any tag. */
const NO_CELL: u32 = 15;

function tagAt(tags: usize, live: usize, row: usize): u32 {
  if (live && !load<u32>(live + (row << 3))) return NO_CELL;
  return tags < NO_CELL ? <u32>tags : load<u8>(tags + row);
}

/** `wanted` has a bit for each tag that the mask is to hold. */
export function unpackMask(out: usize, rows: usize, tags: usize, live: usize, wanted: u32): void {
  if (tags < NO_CELL && !live) return memory.fill(out, <u8>-((wanted >> tags) & 1), rows << 3);
  for (let row: usize = 0; row < rows; row++)
    store<i64>(out + (row << 3), -(<i64>((wanted >> inline.always(tagAt(tags, live, row))) & 1)));
}

/** What `Number` gives for a number, a boolean or a Date, and NaN for any other cell. */
export function unpackNumbers(out: usize, rows: usize, tags: usize, live: usize): void {
  if (tags == NUMBER_CELL && !live) return;
  for (let row: usize = 0; row < rows; row++) {
    const tag = inline.always(tagAt(tags, live, row));
    let value = NaN;
    if (tag == NUMBER_CELL || tag == DATE_CELL) value = load<f64>(out + (row << 3));
    else if (tag == FALSE_CELL || tag == TRUE_CELL) value = f64(tag == TRUE_CELL);
    store<f64>(out + (row << 3), value);
  }
}

/** Other cells become empty. Returns false if a text is in UTF-16. */
export function unpackTexts(
  out: usize,
  rows: usize,
  tags: usize,
  live: usize,
  places: usize,
  heap: usize,
): bool {
  let counts: u32 = 0;
  for (let row: usize = 0; row < rows; row++) {
    let lane = stringLane(heap, 0);
    if (hasText(inline.always(tagAt(tags, live, row)))) {
      const offset = <usize>(<i32>load<f64>(out + (row << 3)));
      const count = inline.always(readCount(heap + wordAt(places, row) + offset));
      counts |= <u32>count;
      lane = stringLane(<usize>(count >> 32), (<u32>count) >> 1);
    }
    store<u64>(out + (row << 3), lane);
  }
  return !(counts & 1);
}

export function gatherLanes(out: usize, count: usize, places: usize, lanes: usize): void {
  for (let i: usize = 0; i < count; i++)
    store<u64>(out + (i << 3), load<u64>(lanes + (wordAt(places, i) << 3)));
}
