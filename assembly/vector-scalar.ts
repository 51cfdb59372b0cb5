// Element-wise kernels that take one lane at a time, with the signature of the SIMD ones.

import { sameBytes } from './bytes';
import { LANE_BYTES } from './layout';

/** JavaScript's ToInt32, which wraps where WebAssembly saturates. */
function int32At(lane: usize): i32 {
  const value = load<f64>(lane);
  if (abs(value) < 9e18) return <i32>(<i64>value);
  return isFinite(value) ? <i32>(<i64>(value % 4294967296.0)) : 0;
}

/** Exact, and with the sign of the dividend even when it is zero. */
function remainderOf(a: f64, b: f64): f64 {
  const whole = <i32>a;
  const divisor = <i32>b;
  if (<f64>whole == a && <f64>divisor == b && divisor > 0)
    return copysign(<f64>(whole % divisor), a);
  return a % b;
}

export function remainder(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES)
    store<f64>(out + i, remainderOf(load<f64>(a + i), load<f64>(b + i)));
}

export function bitAnd(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES)
    store<f64>(out + i, <f64>(int32At(a + i) & int32At(b + i)));
}

export function bitOr(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES)
    store<f64>(out + i, <f64>(int32At(a + i) | int32At(b + i)));
}

export function bitXor(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES)
    store<f64>(out + i, <f64>(int32At(a + i) ^ int32At(b + i)));
}

export function shiftLeft(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES)
    store<f64>(out + i, <f64>(int32At(a + i) << int32At(b + i)));
}

export function shiftRight(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES)
    store<f64>(out + i, <f64>(int32At(a + i) >> int32At(b + i)));
}

export function multiplyInt32(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES)
    store<f64>(out + i, <f64>(int32At(a + i) * int32At(b + i)));
}

export function shiftRightUnsigned(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES)
    store<f64>(out + i, <f64>((<u32>int32At(a + i)) >> (<u32>int32At(b + i))));
}

export function sameString(bytes: usize, out: usize, a: usize, b: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const length = load<u32>(a + i, 4);
    const same =
      length == load<u32>(b + i, 4) &&
      inline.always(sameBytes(load<u32>(a + i), load<u32>(b + i), length));
    store<i64>(out + i, -i64(same));
  }
}

/** In UTF-16 code units: continuation bytes add none, and a four-byte character adds two. */
export function stringLength(bytes: usize, out: usize, a: usize): void {
  const lastContinuation = i8x16.splat(<i8>0xbf);
  const firstOfFour = i8x16.splat(<i8>0xf0);
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    let at = <usize>load<u32>(a + i);
    let units: i32 = 0;
    for (let left = load<i32>(a + i, 4); left > 0; left -= 16, at += 16) {
      const text = v128.load(at);
      const inside = (1 << min(left, 16)) - 1;
      units += popcnt(i8x16.bitmask(i8x16.gt_s(text, lastContinuation)) & inside);
      units += popcnt(i8x16.bitmask(i8x16.ge_u(text, firstOfFour)) & inside);
    }
    store<f64>(out + i, <f64>units);
  }
}
