// Decimal text to f64. Each function gives NaN for text that it cannot convert exactly, and the
// host decides. An integer below 2^53 and a power of ten up to 10^22 are both exact as doubles, so
// one division or multiplication of them rounds as Number(text) does.

const POWERS_OF_TEN = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17,
  1e18, 1e19, 1e20, 1e21, 1e22,
]);
const MAX_POWER: i32 = 22;
const MAX_EXACT: u64 = (<u64>1) << 53;

const MINUS: u8 = 45;
const PLUS: u8 = 43;
const POINT: u8 = 46;
const ZERO: u8 = 48;
const SPACE: u8 = 32;
const LOWER_E: u8 = 101;

function powerOfTen(power: usize): f64 {
  return load<f64>(power << 3, POWERS_OF_TEN);
}

/** The value of eight digits, one a byte, the most significant in the lowest. */
function joinDigits(digits: u64): u64 {
  const pairs = ((digits * 2561) >> 8) & 0x00ff00ff00ff00ff;
  const fours = ((pairs * 6553601) >> 16) & 0x0000ffff0000ffff;
  return (fours * 42949672960001) >> 32;
}

/** From 1 to 8 bytes of digits with at most one point, in one load. */
export function parseShort(start: usize, length: usize): f64 {
  // Shifting drops the bytes past the cell and leaves leading zeros in their place.
  const digits = (load<u64>(start) ^ 0x3030303030303030) << (<u64>(64 - (length << 3)));
  // The top bit of each byte above 9.
  const others = ((digits + 0x7676767676767676) | digits) & 0x8080808080808080;
  const pointUnit = others >> 7;
  const pointByte = pointUnit * 0xff;
  const points = u64(others != 0);
  const secondOther = others & (others - 1);
  const notAPoint = (digits & pointByte) ^ (pointUnit * (POINT ^ ZERO));
  if ((secondOther | notAPoint) != 0 || <u64>length == points) return NaN;

  const whole = pointUnit - points;
  const closed = ((digits & whole) << 8) | (digits & ~(whole | pointByte));
  const decimals = (<usize>(clz(others) >> 3)) & 7;
  return <f64>(<i32>inline.always(joinDigits(closed))) / inline.always(powerOfTen(decimals));
}

function digitAt(at: usize): u32 {
  return <u32>load<u8>(at) - ZERO;
}

/** Any length, with a sign, an exponent and spaces around. */
export function parseLong(at: usize, end: usize): f64 {
  while (at < end && load<u8>(at) == SPACE) at++;
  while (at < end && load<u8>(end - 1) == SPACE) end--;
  if (at == end) return NaN;
  const negative = load<u8>(at) == MINUS;
  at += usize(negative || load<u8>(at) == PLUS);

  const first = at;
  let mantissa: u64 = 0;
  let point: usize = 0;
  for (; at < end; at++) {
    const digit = digitAt(at);
    if (digit <= 9) {
      mantissa = mantissa * 10 + digit;
      if (mantissa > MAX_EXACT) return NaN;
    } else if (load<u8>(at) == POINT && !point) point = at;
    else break;
  }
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
