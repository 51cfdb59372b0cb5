// Kernels for `toFixed`, `repeat` and `join`.

import { copyOver } from '../bytes';
import { printFixed } from '../host';
import { LANE_BYTES, UNSURE } from '../layout';
import { powerOfTen } from '../parse/number';
import { reserveText } from './new-text';

/** Its first 26 bits. */
function highHalf(value: f64): f64 {
  const scaled = value * 134217729;
  return scaled - (scaled - value);
}

/** The whole number nearest to the exact product, and the greater of two. The product is below 2^52. */
function roundProduct(a: f64, b: f64): u64 {
  const product = a * b;
  const whole = floor(product);
  if (product - whole != 0.5) return <u64>whole + u64(product - whole > 0.5);
  // Dekker's method gives what rounding took from the product.
  const aHigh = highHalf(a);
  const bHigh = highHalf(b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  const error = aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
  return <u64>whole + u64(error >= 0);
}

/** `places` are whole numbers. It is unsure where JavaScript would throw. */
export function toFixed(bytes: usize, out: usize, a: usize, places: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const value = load<f64>(a + i);
    const decimals = <i32>load<f64>(places + i);
    store<u64>(out + i, UNSURE);
    if (<u32>decimals > 100) continue;
    if (decimals > 15 || !(abs(value) * powerOfTen(decimals) < 4e15)) {
      printFixed(value, decimals, out + i);
      continue;
    }
    let scaled = roundProduct(abs(value), powerOfTen(decimals));
    let digits = decimals + 1;
    while (<f64>scaled >= powerOfTen(digits)) digits++;
    const length = digits + i32(decimals > 0) + i32(value < 0);
    const lane = reserveText(length);
    store<u64>(out + i, lane);
    if (lane == UNSURE) continue;
    store<u8>(<usize>lane, 45);
    for (let at = <usize>lane + length, digit = 0; digit < digits; digit++) {
      if (digit == decimals && digit) store<u8>(--at, 46);
      const rest = scaled >> 32 ? scaled / 10 : <u64>(<u32>scaled / 10);
      store<u8>(--at, 48 + <u32>(scaled - rest * 10));
      scaled = rest;
    }
  }
}

const MOST_REPEATED_BYTES: f64 = 65536;

/** `counts` are whole numbers. It is unsure where JavaScript would throw, and for a long result. */
export function repeat(bytes: usize, out: usize, a: usize, counts: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const length = <usize>load<u32>(a + i, 4);
    const count = load<f64>(counts + i);
    const fits = count >= 0 && count * <f64>length <= MOST_REPEATED_BYTES;
    const lane = fits ? reserveText(<usize>(count * <f64>length)) : UNSURE;
    store<u64>(out + i, lane);
    for (let at: usize = 0; at < <usize>(lane >> 32); at += length)
      copyOver(<usize>lane + at, load<u32>(a + i), length);
  }
}

/** Gives each row the strings of its tokens that are in a mask, with its separator between them. */
export function joinTokens(
  rows: usize,
  out: usize,
  texts: usize,
  mask: usize,
  separators: usize,
  ends: usize,
): void {
  for (let row: usize = 0, first: usize = 0; row < rows; row++) {
    const last = <usize>load<u32>(ends + (row << 2)) * LANE_BYTES;
    const separator = separators + row * LANE_BYTES;
    const gap = <usize>load<u32>(separator, 4);
    let length: u64 = 0;
    for (let i = first; i < last; i += LANE_BYTES)
      if (load<u32>(mask + i)) length += load<u32>(texts + i, 4) + gap;
    // The separator after the last is written too, and then left out.
    const lane = reserveText(<usize>min<u64>(length, u32.MAX_VALUE));
    for (let i = first, at = <usize>lane; at && i < last; i += LANE_BYTES) {
      if (!load<u32>(mask + i)) continue;
      copyOver(at, load<u32>(texts + i), load<u32>(texts + i, 4));
      at += load<u32>(texts + i, 4);
      copyOver(at, load<u32>(separator), gap);
      at += gap;
    }
    store<u64>(out + row * LANE_BYTES, lane >> 32 ? lane - ((<u64>gap) << 32) : lane);
    first = last;
  }
}
