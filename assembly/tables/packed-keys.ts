// Keys as bytes, as src/spill/packed-keys.ts has them. A test keeps the two equal.

import { copyOver, findBytes, stringLane } from '../bytes';
import { Table } from '../inline/probe';
import { LANE_BYTES, UNSURE } from '../layout';
import { releaseText, reserveText } from '../text/new-text';

/** The tags of src/spill/codec/tags.ts. */
const WHOLE: u8 = 4;
const DOUBLE: u8 = 5;
const STRING: u8 = 6;
/** From here on a tag is itself a number. */
const SMALL: u32 = 128;

/** A tag and a length, or all of a number. */
export const MOST_OVERHEAD: usize = 9;

function writeCount(at: usize, count: u32): usize {
  for (; count > 127; count >>= 7) store<u8>(at++, count | 128);
  store<u8>(at, count);
  return at + 1;
}

export function writeString(at: usize, lane: usize): usize {
  const length = load<u32>(lane, 4);
  store<u8>(at, STRING);
  at = inline.always(writeCount(at + 1, length << 1));
  inline.always(copyOver(at, load<u32>(lane), length));
  return at + length;
}

/** All NaNs give the same bytes. */
export function writeNumber(at: usize, lane: usize): usize {
  const value = load<f64>(lane);
  const whole = <u32>value;
  if (reinterpret<u64>(<f64>whole) != reinterpret<u64>(value)) {
    store<u8>(at, DOUBLE);
    store<f64>(at, isNaN(value) ? NaN : value, 1);
    return at + 9;
  }
  if (whole < SMALL) {
    store<u8>(at, SMALL + whole);
    return at + 1;
  }
  store<u8>(at, WHOLE);
  return inline.always(writeCount(at + 1, whole));
}

function appendPart(out: usize, key: u64, lane: usize, tag: i32, isText: bool): void {
  store<u64>(out, key);
  if (tag < 0 || key == UNSURE) return;
  const length = <usize>(key >> 32);
  const hasValue = tag >= <i32>DOUBLE;
  const most = length + MOST_OVERHEAD + (isText && hasValue ? <usize>load<u32>(lane, 4) : 0);
  const start = <usize>inline.always(reserveText(most));
  store<u64>(out, UNSURE);
  if (start == UNSURE) return;
  inline.always(copyOver(start, <usize>key, length));
  let end = start + length;
  if (!hasValue) store<u8>(end++, tag);
  else end = isText ? inline.always(writeString(end, lane)) : inline.always(writeNumber(end, lane));
  inline.always(releaseText(start + most - end));
  store<u64>(out, stringLane(start, end - start));
}

/**
 * Adds a part to each key. A tag that is less than DOUBLE is the whole part, and a negative one adds
 * nothing.
 */
export function packNumber(
  bytes: usize,
  out: usize,
  keys: usize,
  values: usize,
  tags: usize,
): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES)
    inline.always(
      appendPart(out + i, load<u64>(keys + i), values + i, <i32>load<f64>(tags + i), false),
    );
}

export function packString(
  bytes: usize,
  out: usize,
  keys: usize,
  values: usize,
  tags: usize,
): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES)
    inline.always(
      appendPart(out + i, load<u64>(keys + i), values + i, <i32>load<f64>(tags + i), true),
    );
}

const NEGATIVE_ZERO = memory.data<u8>([DOUBLE, 0, 0, 0, 0, 0, 0, 0, 128, 0, 0, 0, 0, 0, 0, 0]);

/** Whether a packed key of the table may hold -0, and so be equal to one with other bytes. */
export function mayHoldNegativeZero(table: Table): bool {
  for (
    let lane = table.keys, end = lane + table.size * LANE_BYTES;
    lane < end;
    lane += LANE_BYTES
  ) {
    const start = <usize>load<u32>(lane);
    if (inline.always(findBytes(start, start + load<u32>(lane, 4), NEGATIVE_ZERO, 9))) return true;
  }
  return false;
}
