// JavaScript's operations on two lanes, where no one instruction does them.

import { MISSING, UNSURE } from '../layout';

/** Halves go up, and a negative number that rounds to zero gives -0. */
export function roundLanes(value: v128): v128 {
  const up = f64x2.ceil(value);
  const tooFar = f64x2.gt(f64x2.sub(up, f64x2.splat(0.5)), value);
  return f64x2.sub(up, v128.and(tooFar, f64x2.splat(1)));
}

/** Under 2^51 in size. */
export function isModest(value: v128): v128 {
  return f64x2.lt(f64x2.abs(value), f64x2.splat(2251799813685248.0));
}

/** Where `wholeRemainder` is exact. */
export function dividesExactly(a: v128, b: v128): v128 {
  const whole = v128.and(f64x2.eq(f64x2.trunc(a), a), f64x2.eq(f64x2.trunc(b), b));
  return v128.and(whole, v128.and(inline.always(isModest(a)), inline.always(isModest(b))));
}

/** With the sign of the dividend, even when it is zero. */
export function wholeRemainder(a: v128, b: v128): v128 {
  const rest = f64x2.sub(a, f64x2.mul(f64x2.trunc(f64x2.div(a, b)), b));
  return v128.bitselect(a, rest, f64x2.splat(-0.0));
}

/** ToInt32 of four modest numbers. Adding 1.5 * 2^52 leaves an integer in a double's low bits. */
export function modestToInt32(low: v128, high: v128): v128 {
  const shift = f64x2.splat(6755399441055744.0);
  return i32x4.shuffle(
    f64x2.add(f64x2.trunc(low), shift),
    f64x2.add(f64x2.trunc(high), shift),
    0,
    2,
    4,
    6,
  );
}

export function isEmptyLanes(strings: v128): v128 {
  return i64x2.eq(i64x2.shr_u(strings, 32), i64x2.splat(0));
}

export function isMissingLanes(strings: v128): v128 {
  return i64x2.eq(strings, i64x2.splat(MISSING));
}

export function isUnsureLanes(strings: v128): v128 {
  return i64x2.eq(strings, i64x2.splat(UNSURE));
}

/** The nearest whole number's low bits. Adding 1.5 * 2^52 leaves them there, for far less than a checked conversion. */
export function wholeOf(value: f64): i32 {
  return <i32>reinterpret<u64>(value + 6755399441055744.0);
}

/** An index that is not one of the list's gives zeros. */
export function itemAt(list: usize, length: u32, index: f64): u64 {
  const place = <u32>inline.always(wholeOf(index));
  const isItem = u32(<f64>(<i32>place) == index) & u32(place < length);
  return load<u64>(list + ((place & -isItem) << 3)) & -u64(isItem);
}
