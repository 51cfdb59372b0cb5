// Kernels that search, compare and cut strings. None makes new text.

import { findBytes, laneEnd, sameBytes, stringLane } from '../bytes';
import { LANE_BYTES, UNSURE } from '../layout';
import {
  INSIDE_PAIR,
  characterBytes,
  characterStart,
  codePointAt,
  countUnits,
  skipUnits,
} from './utf8';

export function sameString(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const length = load<u32>(a + i, 4);
    const same =
      length == load<u32>(b + i, 4) &&
      inline.always(sameBytes(load<u32>(a + i), load<u32>(b + i), length));
    store<i64>(out + i, -i64(same));
  }
}

/** In UTF-16, the characters from U+E000 to U+FFFF come after those of four bytes. */
function rank(at: usize): u32 {
  const byte = <u32>load<u8>(at);
  return (byte | 1) == 0xef ? byte + 0x20 : byte;
}

export function lessString(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const left = <usize>load<u32>(a + i);
    const right = <usize>load<u32>(b + i);
    const shared = <usize>min(load<u32>(a + i, 4), load<u32>(b + i, 4));
    let at: usize = 0;
    while (at + 8 <= shared && load<u64>(left + at) == load<u64>(right + at)) at += 8;
    while (at < shared && load<u8>(left + at) == load<u8>(right + at)) at++;
    const less = at < shared ? rank(left + at) < rank(right + at) : shared < load<u32>(b + i, 4);
    store<i64>(out + i, -i64(less));
  }
}

export function stringLength(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    store<f64>(out + i, <f64>inline.always(countUnits(load<u32>(a + i), load<i32>(a + i, 4))));
  }
}

/** Whether it has a character that takes a surrogate pair in UTF-16. */
export function hasPairs(bytes: usize, out: usize, a: usize): void {
  const firstOfFour = i8x16.splat(<i8>0xf0);
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    let found = 0;
    for (
      let at = <usize>load<u32>(a + i), left = load<i32>(a + i, 4);
      left > 0;
      left -= 16, at += 16
    ) {
      found |= i8x16.bitmask(i8x16.ge_u(v128.load(at), firstOfFour)) & ((1 << min(left, 16)) - 1);
    }
    store<i64>(out + i, -i64(found != 0));
  }
}

export function startsWith(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const length = load<u32>(b + i, 4);
    const fits = length <= load<u32>(a + i, 4);
    store<i64>(out + i, -i64(fits && sameBytes(load<u32>(a + i), load<u32>(b + i), length)));
  }
}

export function endsWith(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const length = load<u32>(b + i, 4);
    const fits = length <= load<u32>(a + i, 4);
    store<i64>(out + i, -i64(fits && sameBytes(laneEnd(a + i) - length, load<u32>(b + i), length)));
  }
}

export function indexOf(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const start = <usize>load<u32>(a + i);
    const length = load<u32>(b + i, 4);
    const found = length ? findBytes(start, laneEnd(a + i), load<u32>(b + i), length) : start;
    store<f64>(out + i, length && !found ? -1 : <f64>countUnits(start, <i32>(found - start)));
  }
}

export function lastIndexOf(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const start = <usize>load<u32>(a + i);
    const length = load<i32>(b + i, 4);
    let at = load<i32>(a + i, 4) - length;
    while (at >= 0 && !sameBytes(start + at, load<u32>(b + i), length)) at--;
    store<f64>(out + i, at < 0 ? -1 : <f64>countUnits(start, at));
  }
}

function unitAt(start: usize, end: usize, index: f64): f64 {
  if (!(index >= 0 && index < <f64>(end - start) && trunc(index) == index)) return NaN;
  const at = skipUnits(start, end, <usize>index);
  if (at == end) return NaN;
  if (at == INSIDE_PAIR)
    return 0xdc00 + (codePointAt(skipUnits(start, end, <usize>index - 1)) & 0x3ff);
  const point = codePointAt(at);
  return point > 0xffff ? 0xd800 + ((point - 0x10000) >> 10) : point;
}

/** NaN unless the index is one of the string's. */
export function charCodeAt(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    store<f64>(out + i, unitAt(load<u32>(a + i), laneEnd(a + i), load<f64>(b + i)));
  }
}

/** Empty unless `from` is before `to`. Both are clamped to the string. */
export function substring(bytes: usize, out: usize, a: usize, from: usize, to: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const end = laneEnd(a + i);
    // These conversions saturate.
    const skipped = <usize>load<f64>(from + i);
    const stop = <usize>load<f64>(to + i);
    let lane = stringLane(end, 0);
    if (skipped < stop) {
      const first = skipUnits(load<u32>(a + i), end, skipped);
      const last = first == INSIDE_PAIR ? first : skipUnits(first, end, stop - skipped);
      lane = last == INSIDE_PAIR ? UNSURE : stringLane(first, last - first);
    }
    store<u64>(out + i, lane);
  }
}

function isSpace(at: usize): bool {
  const byte = <u32>load<u8>(at);
  if (byte < 0x80) return byte == 32 || byte - 9 < 5;
  const point = codePointAt(at);
  if (point - 0x2000 < 11 || (point | 1) == 0x2029 || point == 0x202f || point == 0x205f)
    return true;
  return point == 0xa0 || point == 0x1680 || point == 0x3000 || point == 0xfeff;
}

export function trimStart(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const end = laneEnd(a + i);
    let at = <usize>load<u32>(a + i);
    while (at < end && isSpace(at)) at = min(end, at + characterBytes(at));
    store<u64>(out + i, stringLane(at, end - at));
  }
}

export function trimEnd(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const start = <usize>load<u32>(a + i);
    let end = laneEnd(a + i);
    while (end > start && isSpace(characterStart(end - 1, start)))
      end = characterStart(end - 1, start);
    store<u64>(out + i, stringLane(start, end - start));
  }
}
