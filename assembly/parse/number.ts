// Decimal text to f64, or to NaN if it cannot be converted exactly here and the host must
// decide. An integer up to 2^53 and a power of ten up to 10^22 are both exact as doubles, so
// one division or multiplication of them rounds as Number(text) does.

import { NUMBER_TABLES } from './number-tables';
import { joinFours } from '../inline/short-number';

const WHOLE_POWERS = memory.data<i64>([
  1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000, 1000000000, 10000000000,
  100000000000, 1000000000000, 10000000000000, 100000000000000, 1000000000000000, 10000000000000000,
]);
const POWERS_OF_TEN = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17,
  1e18, 1e19, 1e20, 1e21, 1e22,
]);
const MAX_POWER: i32 = 22;
const MAX_EXACT: u64 = (<u64>1) << 53;

/** One more digit still fits 63 bits. */
const MOST_BEFORE_DIGIT: u64 = 900000000000000000;
/** Splits a double into halves whose products are exact (Veltkamp). */
const SPLITTER: f64 = 134217729;
/** 2^-50: well over what the few roundings of a correction can change it by. */
const DOUBT: f64 = 8.881784197001252e-16;

const MINUS: u8 = 45;
const PLUS: u8 = 43;
const ZERO: u8 = 48;
const SPACE: u8 = 32;
const LOWER_E: u8 = 101;

export function powerOfTen(power: usize): f64 {
  return load<f64>(power << 3, POWERS_OF_TEN);
}

function digitAt(at: usize): u32 {
  return <u32>load<u8>(at) - ZERO;
}

/** What rounding took from `product = a * b` (Dekker). */
function productError(a: f64, b: f64, product: f64): f64 {
  const aHigh = a * SPLITTER - (a * SPLITTER - a);
  const bHigh = b * SPLITTER - (b * SPLITTER - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** For digits that no double holds: a first result and a correction, unless that leaves the rounding in doubt. */
function scaleLong(mantissa: i64, scale: f64, divides: bool): f64 {
  const high = <f64>mantissa;
  const low = <f64>(mantissa - <i64>high);
  const first = divides ? high / scale : high * scale;
  let one: f64 = 0;
  let other: f64 = 0;
  if (divides) {
    const back = first * scale;
    one = (high - back - inline.always(productError(first, scale, back))) / scale;
    other = low / scale;
  } else {
    one = inline.always(productError(high, scale, first));
    other = low * scale;
  }
  const doubt = (abs(one) + abs(other)) * DOUBT;
  const result = first + (one + other + doubt);
  return result == first + (one + other - doubt) ? result : NaN;
}

/** The number that from one to eight bytes spell, or -1. */
function digitsAt(at: usize, count: usize): i64 {
  let digits = (load<u64>(at) ^ 0x3030303030303030) << (64 - (count << 3));
  if ((digits | (digits + 0x0606060606060606)) & 0xf0f0f0f0f0f0f0f0) return -1;
  digits = (digits * 10 + (digits >> 8)) & 0x00ff00ff00ff00ff;
  digits = (digits * 100 + (digits >> 16)) & 0x0000ffff0000ffff;
  return <i64>((digits * 10000 + (digits >> 32)) & 0xffffffff);
}

/** Sixteen zeros and sixteen ones: from an offset, the mask of so many last bytes. */
const LAST_BYTES = memory.data<i64>([0, 0, -1, -1]);

/** The commonest long number, with no branch on its digits: a minus, up to 7 digits, a point and up to 16. */
export function parseDecimal(at: usize, end: usize, decimal: i32): f64 {
  const negative = load<u8>(at) == MINUS;
  at += usize(negative);
  const wholeDigits = <usize>ctz(i8x16.bitmask(i8x16.eq(v128.load(at), i8x16.splat(<i8>decimal))));
  const places = end - at - wholeDigits - 1;
  if (wholeDigits - 1 > 6 || places - 1 > 15 || wholeDigits + places > 18) return NaN;
  const whole = inline.always(digitsAt(at, wholeDigits));
  const digits = v128.and(
    i8x16.sub(v128.load(end - 16), v128.load64_splat(NUMBER_TABLES)),
    v128.load(places, LAST_BYTES),
  );
  if (whole < 0 || v128.any_true(i8x16.sub_sat_u(digits, v128.load64_splat(NUMBER_TABLES, 24))))
    return NaN;
  const fours = inline.always(joinFours(digits, NUMBER_TABLES));
  const eights = i32x4.dot_i16x8_s(
    i16x8.narrow_i32x4_s(fours, fours),
    v128.load64_splat(NUMBER_TABLES, 48),
  );
  const fraction = <i64>i32x4.extract_lane(eights, 0) * 100000000 + i32x4.extract_lane(eights, 1);
  const scale = inline.always(powerOfTen(places));
  const mantissa = whole * load<i64>(places << 3, WHOLE_POWERS) + fraction;
  const size =
    wholeDigits + places < 16
      ? <f64>mantissa / scale
      : inline.always(scaleLong(mantissa, scale, true));
  return reinterpret<f64>(reinterpret<u64>(size) | (u64(negative) << 63));
}

/** Any length, with a sign, an exponent and spaces around. The last two are bytes, or NO_BYTE. */
export function parseNumber(at: usize, end: usize, decimal: i32, grouping: i32): f64 {
  while (at < end && load<u8>(at) == SPACE) at++;
  while (at < end && load<u8>(end - 1) == SPACE) end--;
  if (at == end) return NaN;
  const negative = load<u8>(at) == MINUS;
  at += usize(negative || load<u8>(at) == PLUS);

  const first = at;
  let mantissa: u64 = 0;
  let point: usize = 0;
  let group: usize = 0;
  for (; at < end; at++) {
    const digit = digitAt(at);
    if (digit <= 9) {
      if (mantissa > MOST_BEFORE_DIGIT) return NaN;
      mantissa = mantissa * 10 + digit;
    } else if (<i32>load<u8>(at) == decimal && !point) {
      for (point = at; at + 1 < end;) {
        const count = min(end - at - 1, 8);
        const digits = inline.always(digitsAt(at + 1, count));
        if (digits < 0 || <f64>(<i64>mantissa) * powerOfTen(count) > 9e18) break;
        mantissa = mantissa * <i64>powerOfTen(count) + digits;
        at += count;
      }
    } else if (<i32>load<u8>(at) == grouping && !point) {
      if (group ? at - group != 4 : at - first - 1 > 2 || load<u8>(first) == ZERO) return NaN;
      group = at;
    } else break;
  }
  if (group && (point ? point : at) - group != 4) return NaN;
  if (at - first == usize(point != 0)) return NaN;
  let power: i32 = point ? <i32>(point + 1 - at) : 0;

  if (at < end) {
    if ((load<u8>(at++) | 0x20) != LOWER_E || at == end) return NaN;
    const downward = load<u8>(at) == MINUS;
    at += usize(downward || load<u8>(at) == PLUS);
    if (at == end || end - at > 3) return NaN;
    let exponent: i32 = 0;
    for (; at < end; at++) {
      if (digitAt(at) > 9) return NaN;
      exponent = exponent * 10 + digitAt(at);
    }
    power += downward ? -exponent : exponent;
  }
  if (abs(power) > MAX_POWER) return NaN;
  const scale = powerOfTen(abs(power));
  let size = power < 0 ? <f64>(<i64>mantissa) / scale : <f64>(<i64>mantissa) * scale;
  if (mantissa > MAX_EXACT) size = inline.always(scaleLong(<i64>mantissa, scale, power < 0));
  return reinterpret<f64>(reinterpret<u64>(size) | (u64(negative) << 63));
}
