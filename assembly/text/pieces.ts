// Kernels for `split` and `match`, and for moving lanes between rows and their tokens.

import { laneEnd } from '../bytes';
import { LANE_BYTES, MISSING, SPLIT_MATCHES, SPLIT_RUNS } from '../layout';
import { TOO_LONG, cutAllRuns } from './runs';
import { Splitter, cut } from './splitter';

function splitterIn(vector: usize): Splitter {
  return changetype<Splitter>(load<u32>(vector));
}

export function piece(bytes: usize, out: usize, a: usize, splitters: usize, indexes: usize): void {
  const splitter = splitterIn(splitters);
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const wanted = load<f64>(indexes + i);
    const index = <i32>wanted;
    store<u64>(out + i, MISSING);
    if (index < 0 || <f64>index != wanted) continue;
    inline.always(cut(splitter, load<u32>(a + i), laneEnd(a + i), index, index + 1, out + i));
  }
}

export function countPieces(bytes: usize, out: usize, a: usize, splitters: usize): void {
  const splitter = splitterIn(splitters);
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    store<f64>(
      out + i,
      <f64>cut(splitter, load<u32>(a + i), laneEnd(a + i), u32.MAX_VALUE, u32.MAX_VALUE, 0),
    );
  }
}

/**
 * Cuts the strings on the rows of a mask. `ends` gets, for each row, the u32 number of tokens up to
 * and with its own, and `overflow` the rows that did not fit. Returns the number of tokens.
 */
export function tokenise(
  rows: usize,
  out: usize,
  a: usize,
  mask: usize,
  splitters: usize,
  capacity: u32,
  ends: usize,
  overflow: usize,
): u32 {
  const splitter = splitterIn(splitters);
  const byRuns = splitter.kind == SPLIT_RUNS || splitter.kind == SPLIT_MATCHES;
  let count: u32 = 0;
  for (let i: usize = 0; i < rows * LANE_BYTES; i += LANE_BYTES) {
    const room = capacity - count;
    const start = <usize>load<u32>(a + i);
    const length = load<u32>(a + i, 4);
    const to = out + count * LANE_BYTES;
    let made: u32 = 0;
    if (load<u32>(mask + i)) {
      made =
        byRuns && length + 10 < room
          ? inline.always(cutAllRuns(splitter, start, start + length, to))
          : TOO_LONG;
      if (made == TOO_LONG) made = cut(splitter, start, start + length, 0, room + 1, to);
    }
    if (made <= room) count += made;
    store<i64>(overflow + i, -i64(made > room));
    store<u32>(ends + (i >> 1), count);
  }
  return count;
}

/** Gives each token its row's lane. */
export function spread(rows: usize, out: usize, a: usize, ends: usize): void {
  let token: usize = 0;
  for (let row: usize = 0; row < rows; row++) {
    const lanes = v128.load64_splat(a + row * LANE_BYTES);
    const end = <usize>load<u32>(ends + (row << 2));
    // Writing too many, which the next row replaces, saves a mispredicted branch.
    do {
      const to = out + token * LANE_BYTES;
      v128.store(to, lanes);
      v128.store(to, lanes, 16);
      v128.store(to, lanes, 32);
      v128.store(to, lanes, 48);
    } while ((token += 8) < end);
    token = end;
  }
}

/** Gives each row the number of its tokens that are in a mask. */
export function total(rows: usize, out: usize, mask: usize, ends: usize): void {
  let token: usize = 0;
  for (let row: usize = 0; row < rows; row++) {
    let count = 0;
    for (const end = load<u32>(ends + (row << 2)); token < end; token++)
      count -= load<i32>(mask + token * LANE_BYTES);
    store<f64>(out + row * LANE_BYTES, <f64>count);
  }
}
