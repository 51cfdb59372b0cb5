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

/** Where the next key goes. */
let cursor: usize = 0;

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

/** Of the strings in so many bytes of lanes. */
function totalLength(bytes: usize, lanes: usize): u64 {
  let sums = i64x2.splat(0);
  for (let at = lanes, end = lanes + (bytes & ~15); at < end; at += 16)
    sums = i64x2.add(sums, i64x2.shr_u(v128.load(at), 32));
  const odd: u64 = bytes & 8 ? load<u32>(lanes + bytes - 4) : 0;
  return <u64>i64x2.extract_lane(sums, 0) + <u64>i64x2.extract_lane(sums, 1) + odd;
}

/** Copies a key to `at`, adds a part, and returns where it ends. */
function writeAnyKey(at: usize, key: u64, tag: u32, value: usize, isText: bool): usize {
  copyOver(at, <usize>key, <usize>(key >> 32));
  const part = at + <usize>(key >> 32);
  at = part + 1;
  if (tag >= DOUBLE && isText) at = writeString(part, value);
  else if (tag == DOUBLE) return writeNumber(part, value);
  else if (tag == DATE) {
    store<f64>(at, isNaN(load<f64>(value)) ? NaN : load<f64>(value));
    at += 8;
  }
  store<u8>(part, tag);
  return at;
}

/** `copyShort` moves so many bytes. */
const SHORT: usize = 32;

function copyShort(to: usize, from: usize): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
}

/** Adds parts from the lane at `i` on, for as long as they are short strings, or numbers. Returns where it stopped. */
function appendUsual(
  i: usize,
  bytes: usize,
  out: usize,
  keys: usize,
  values: usize,
  tags: usize,
  isText: bool,
): usize {
  let at = cursor;
  for (; i < bytes; i += LANE_BYTES) {
    const from = load<u32>(keys + i);
    const before = load<u32>(keys + i, 4);
    const length: u32 = isText ? load<u32>(values + i, 4) : 0;
    if (load<u32>(tags + i) != (isText ? STRING : DOUBLE)) break;
    if ((before | length) >= SHORT) break;
    if (from == UNSURE) break;
    const start = at;
    inline.always(copyShort(at, from));
    at += before;
    if (isText) {
      store<u16>(at, (length << 9) | STRING);
      inline.always(copyShort(at + 2, load<u32>(values + i)));
      at += 2 + length;
    } else at = inline.always(writeNumber(at, values + i));
    store<u32>(out + i, start);
    store<u32>(out + i, at - start, 4);
  }
  cursor = at;
  return i;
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
  let most = <u64>(bytes / LANE_BYTES) * MOST_OVERHEAD + totalLength(bytes, keys);
  if (isText) most += totalLength(bytes, values);
  const first = <usize>reserveText(<usize>min(most, u32.MAX_VALUE));
  if (first == UNSURE) {
    memory.fill(out, 0, bytes);
    return;
  }
  cursor = first;
  for (let i: usize = 0; ; i += LANE_BYTES) {
    i = inline.always(appendUsual(i, bytes, out, keys, values, tags, isText));
    if (i >= bytes) break;
    const key = load<u64>(keys + i);
    const start = cursor;
    store<u64>(out + i, key);
    if (load<i32>(tags + i) < 0 || key == UNSURE) continue;
    cursor = writeAnyKey(start, key, load<u32>(tags + i), values + i, isText);
    store<u64>(out + i, stringLane(start, cursor - start));
  }
  releaseText(first + <usize>most - cursor);
}

/** While it is not set, no table need be searched for one. */
let hasPackedNegativeZero = false;

function holdsNegativeZero(bytes: usize, numbers: usize): bool {
  const wanted = f64x2.splat(-0.0);
  let found = i64x2.splat(0);
  for (let at = numbers, end = numbers + bytes; at < end; at += 16)
    found = v128.or(found, i64x2.eq(v128.load(at), wanted));
  return v128.any_true(found);
}

/**
 * Adds a part to each key. Each lane of `tags` has an i32 in its low half. A tag that is less than DOUBLE is the whole part, and a negative one adds
 * nothing.
 */
export function packNumber(
  bytes: usize,
  out: usize,
  keys: usize,
  values: usize,
  tags: usize,
): void {
  if (holdsNegativeZero(bytes, values)) hasPackedNegativeZero = true;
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
    const tag = <u32>load<u8>(at++);
    const next = <u32>load<u16>(at);
    // A number under 2^14 takes no branch, since its size is hard to predict.
    const isWhole = u32(tag == WHOLE) & u32((next & 0x8080) == 0x80);
    if (isWhole | u32(tag >= SMALL)) {
      store<u32>(keys + (i << 3), at + (isWhole << 1));
      store<u8>(tags + i, NUMBER_CELL);
      const whole = select<i32>((next & 127) | ((next >> 8) << 7), tag - SMALL, isWhole);
      store<f64>(numbers + (i << 3), <f64>whole);
      store<u64>(texts + (i << 3), at);
      continue;
    }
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
  if (!hasPackedNegativeZero) return false;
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
