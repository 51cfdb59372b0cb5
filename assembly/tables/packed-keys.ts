// Keys as bytes, as src/spill/packed-keys.ts has them. A test keeps the two equal.

import { copyOver, findBytes, stringLane } from '../bytes';
import {
  BIGINT_CELL,
  DATE_CELL,
  NUMBER_CELL,
  TEXT_CELL,
  readCount,
  writeCount,
} from '../exchange/segment';
import { Table } from '../inline/probe';
import { LANE_BYTES, UNSURE } from '../layout';
import { releaseText, reserveText } from '../text/new-text';

/** The tags of src/spill/codec/tags.ts. */
const WHOLE: u8 = 4;
const DOUBLE: u8 = 5;
const STRING: u8 = 6;
const BIGINT: u8 = 7;
const DATE: u8 = 14;
/** From here on a tag is itself a number. */
const SMALL: u32 = 128;

/** A tag and a length, or all of a number. */
export const MOST_OVERHEAD: usize = 9;

export function writeString(at: usize, lane: usize): usize {
  const length = load<u32>(lane, 4);
  store<u8>(at, STRING);
  at = inline.always(writeCount(at + 1, length << 1));
  inline.always(copyOver(at, load<u32>(lane), length));
  return at + length;
}

/** All NaNs give the same bytes. Only a large whole number takes a branch, since sizes are hard to predict. */
export function writeNumber(at: usize, lane: usize): usize {
  const value = load<f64>(lane);
  const bits = reinterpret<u64>(value);
  // Adding 2^52 leaves a whole number in a double's low bits.
  const whole = <u32>reinterpret<u64>(value + 4503599627370496.0);
  const isWhole = reinterpret<u64>(<f64>(<i64>whole)) == bits;
  if (u32(isWhole) & u32(whole >= 1 << 14)) {
    store<u8>(at, WHOLE);
    return inline.always(writeCount(at + 1, whole));
  }
  const isSmall = whole < SMALL;
  const count = <u64>((whole & 127) | 128 | ((whole >> 7) << 8));
  store<u8>(at, select<u32>(select<u32>(SMALL + whole, WHOLE, isSmall), DOUBLE, isWhole));
  store<u64>(at, select(count, select(reinterpret<u64>(NaN), bits, isNaN(value)), isWhole), 1);
  return at + select<usize>(select<usize>(1, 3, isSmall), 9, isWhole);
}

/** All are unsure if there is no room for them. */
function appendParts(
  bytes: usize,
  out: usize,
  keys: usize,
  values: usize,
  tags: usize,
  isText: bool,
): void {
  let most = <u64>(bytes / LANE_BYTES) * MOST_OVERHEAD;
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    most += load<u32>(keys + i, 4);
    if (isText && load<f64>(tags + i) >= STRING) most += load<u32>(values + i, 4);
  }
  const first = <usize>reserveText(<usize>min(most, u32.MAX_VALUE));
  if (first == UNSURE) {
    memory.fill(out, 0, bytes);
    return;
  }
  let at = first;
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const key = load<u64>(keys + i);
    const tag = load<f64>(tags + i);
    store<u64>(out + i, key);
    if (tag < 0 || key == UNSURE) continue;
    const start = at;
    inline.always(copyOver(at, <usize>key, <usize>(key >> 32)));
    at += <usize>(key >> 32);
    const part = at;
    if (tag < DOUBLE) store<u8>(at++, <u8>tag);
    else if (isText) {
      at = inline.always(writeString(at, values + i));
      store<u8>(part, <u8>(<i32>tag));
    } else if (tag == DATE) {
      const time = load<f64>(values + i);
      store<u8>(at, DATE);
      store<f64>(at, isNaN(time) ? NaN : time, 1);
      at += 9;
    } else at = inline.always(writeNumber(at, values + i));
    store<u64>(out + i, stringLane(start, at - start));
  }
  releaseText(first + <usize>most - at);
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
  inline.always(appendParts(bytes, out, keys, values, tags, false));
}

export function packString(
  bytes: usize,
  out: usize,
  keys: usize,
  values: usize,
  tags: usize,
): void {
  inline.always(appendParts(bytes, out, keys, values, tags, true));
}

function cellOf(tag: u32): u32 {
  if (tag < WHOLE) return tag;
  if (tag == STRING) return TEXT_CELL;
  return tag == BIGINT ? BIGINT_CELL : tag == DATE ? DATE_CELL : NUMBER_CELL;
}

/**
 * Reads the next part of some packed keys, and moves their lanes past it. `tags` gets the u8 tag that its
 * cell would have in a batch.
 */
export function unpackPart(
  count: usize,
  keys: usize,
  tags: usize,
  numbers: usize,
  texts: usize,
): void {
  for (let i: usize = 0; i < count; i++) {
    let at = <usize>load<u32>(keys + (i << 3));
    let tag = <u32>load<u8>(at++);
    let value = <f64>tag - <f64>SMALL;
    let text = stringLane(at, 0);
    if (tag == DOUBLE || tag == DATE) {
      value = load<f64>(at);
      at += 8;
    } else if (tag == WHOLE || tag == STRING || tag == BIGINT) {
      const read = inline.always(readCount(at));
      const length: u32 = tag == WHOLE ? 0 : (<u32>read) >> 1;
      value = <f64>(<u32>read);
      text = stringLane(<usize>(read >> 32), length);
      at = <usize>(read >> 32) + length;
    }
    store<u32>(keys + (i << 3), at);
    store<u8>(tags + i, inline.always(cellOf(tag)));
    store<f64>(numbers + (i << 3), value);
    store<u64>(texts + (i << 3), text);
  }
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
