// Kernels that make strings. These last until the next batch.

import { copyOver, stringLane } from '../bytes';
import { changeCase, printNumber } from '../host';
import { LANE_BYTES, PADDING, UNSURE, allocate } from '../layout';

const FIRST_CHUNK_BYTES: usize = 1 << 16;
/** Past this in one batch, rows are left to JavaScript. */
const MAX_BYTES: usize = 1 << 25;

let chunk: usize = 0;
let capacity: usize = 0;
let used: usize = 0;
let total: usize = 0;

export function forgetText(): void {
  used = total = 0;
}

/** Room for a string, as its lane; or UNSURE. */
export function reserveText(length: usize): u64 {
  if (length > MAX_BYTES - total) return UNSURE;
  if (!chunk || used + length > capacity) {
    // The strings of this batch stay where they are.
    capacity = max(FIRST_CHUNK_BYTES, 2 * max(capacity, length));
    chunk = allocate(capacity + PADDING);
    used = 0;
  }
  total += length;
  used += length;
  return stringLane(chunk + used - length, length);
}

/** Gives back the end of the last room. */
export function releaseText(length: usize): void {
  total -= length;
  used -= length;
}

/** Room for the host, which then fills the string. */
export function reserveTextAt(lane: usize, length: usize): void {
  store<u64>(lane, reserveText(length));
}

export function concat(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const head = <usize>load<u32>(a + i, 4);
    const tail = <usize>load<u32>(b + i, 4);
    const lane = reserveText(head + tail);
    if (lane != UNSURE) {
      copyOver(<usize>lane, load<u32>(a + i), head);
      copyOver(<usize>lane + head, load<u32>(b + i), tail);
    }
    store<u64>(out + i, lane);
  }
}

function recase(bytes: usize, out: usize, a: usize, upper: bool): void {
  const first = i8x16.splat(upper ? 97 : 65);
  const letters = i8x16.splat(26);
  const caseBit = i8x16.splat(32);
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const start = <usize>load<u32>(a + i);
    const length = load<i32>(a + i, 4);
    let changes = 0;
    let beyondAscii = 0;
    for (let at = 0; at < length; at += 16) {
      const text = v128.load(start + at);
      const inside = (1 << min(length - at, 16)) - 1;
      changes |= i8x16.bitmask(i8x16.lt_u(i8x16.sub(text, first), letters)) & inside;
      beyondAscii |= i8x16.bitmask(text) & inside;
    }
    if (beyondAscii) {
      changeCase(upper, start, length, out + i);
      continue;
    }
    const lane = changes ? reserveText(length) : load<u64>(a + i);
    store<u64>(out + i, lane);
    for (let at = 0; changes && lane != UNSURE && at < length; at += 16) {
      const text = v128.load(start + at);
      const flips = v128.and(i8x16.lt_u(i8x16.sub(text, first), letters), caseBit);
      v128.store(<usize>lane + at, v128.xor(text, flips));
    }
  }
}

export function toLowerCase(bytes: usize, out: usize, a: usize): void {
  recase(bytes, out, a, false);
}

export function toUpperCase(bytes: usize, out: usize, a: usize): void {
  recase(bytes, out, a, true);
}

/** The host prints all but the safe integers. */
export function numberToString(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const value = load<f64>(a + i);
    if (!(trunc(value) == value && abs(value) <= F64.MAX_SAFE_INTEGER)) {
      printNumber(value, out + i);
      continue;
    }
    let size = <u64>abs(value);
    let length = 1 + usize(value < 0);
    for (let power: u64 = 10; power <= size; power *= 10) length++;
    const lane = reserveText(length);
    store<u64>(out + i, lane);
    if (lane == UNSURE) continue;
    store<u8>(<usize>lane, 45);
    let at = <usize>lane + length;
    do store<u8>(--at, 48 + <u32>(size % 10));
    while ((size /= 10));
  }
}
