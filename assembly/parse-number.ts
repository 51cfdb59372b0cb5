// Decimal text to f64, or to NaN if it cannot be converted exactly here and the host must
// decide. An integer below 2^53 and a power of ten up to 10^22 are both exact as doubles, so
// one division or multiplication of them rounds as Number(text) does.

const POWERS_OF_TEN = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17,
  1e18, 1e19, 1e20, 1e21, 1e22,
]);
const MAX_POWER: i32 = 22;
const MAX_EXACT: u64 = (<u64>1) << 53;

const MINUS: u8 = 45;
const PLUS: u8 = 43;
const ZERO: u8 = 48;
const SPACE: u8 = 32;
const LOWER_E: u8 = 101;

function powerOfTen(power: usize): f64 {
  return load<f64>(power << 3, POWERS_OF_TEN);
}

function digitAt(at: usize): u32 {
  return <u32>load<u8>(at) - ZERO;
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
      mantissa = mantissa * 10 + digit;
      if (mantissa > MAX_EXACT) return NaN;
    } else if (<i32>load<u8>(at) == decimal && !point) point = at;
    else if (<i32>load<u8>(at) == grouping && !point) {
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
  const size = power < 0 ? <f64>(<i64>mantissa) / scale : <f64>(<i64>mantissa) * scale;
  return negative ? -size : size;
}
