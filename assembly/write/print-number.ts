// A number as String(value) gives it, except that -0 keeps its sign. A decimal of up to 15 digits
// that reads back as the number is the only such, and so the shortest. The host prints the rest.

import { wholeOf } from '../inline/lanes';
import { printNumber } from '../host';
import { powerOfTen } from '../parse/number';

/** With room for what is written too many. */
export const MAX_NUMBER_BYTES: usize = 48;

const MOST_DIGITS: i32 = 15;
const ZEROS: u64 = 0x3030303030303030;
const printed = memory.data(8, 8);

/** The digits of a number below 10^8, one in each byte, the first in the lowest. */
function eightDigits(value: u32): u64 {
  const fours = u64(value / 10000) | (u64(value % 10000) << 32);
  const hundreds = ((fours * 10486) >> 20) & 0x7f0000007f;
  const pairs = hundreds | ((fours - hundreds * 100) << 16);
  const tens = ((pairs * 103) >> 10) & 0x000f000f000f000f;
  return tens | ((pairs - tens * 10) << 8);
}

/** Below 10^4. */
function writeFour(out: usize, value: u32): usize {
  const hundreds = (value * 10486) >> 20;
  const pairs = hundreds | ((value - hundreds * 100) << 16);
  const tens = ((pairs * 103) >> 10) & 0x000f000f;
  const digits = tens | ((pairs - tens * 10) << 8);
  const skipped = ctz(digits | (1 << 24)) & 24;
  store<u32>(out, (digits | 0x30303030) >> skipped);
  return out + 4 - (skipped >> 3);
}

/** Below 10^8. */
function writeShort(out: usize, value: u32): usize {
  const digits = inline.always(eightDigits(value));
  const skipped = ctz(digits | (u64(1) << 56)) & 56;
  store<u64>(out, (digits | ZEROS) >> skipped);
  return out + 8 - <usize>(skipped >> 3);
}

/** Below 10^16. */
function writeWhole(out: usize, value: u64): usize {
  if (value < 100000000) return inline.always(writeShort(out, <u32>value));
  out = writeShort(out, <u32>(value / 100000000));
  store<u64>(out, eightDigits(<u32>(value % 100000000)) | ZEROS);
  return out + 8;
}

function writeLong(out: usize, size: f64): usize {
  if (size >= 1e-6 && size < 1e14) {
    let places = MOST_DIGITS;
    while (size >= powerOfTen(MOST_DIGITS - places)) places--;
    const scale = powerOfTen(places);
    const scaled = nearest(size * scale);
    if (scaled / scale == size) {
      const point = writeWhole(out, <u64>scaled / <u64>scale);
      // A leading 1 keeps the zeros after the point, and makes way for it.
      out = writeWhole(point, (<u64>scaled % <u64>scale) + <u64>scale);
      store<u8>(point, 46);
      while (load<u8>(out - 1) == 48) out--;
      return out - usize(out == point + 1);
    }
  }
  printNumber(size, printed);
  const length = load<u32>(printed, 4);
  memory.copy(out, load<u32>(printed), length);
  return length ? out + length : 0;
}

/** Returns where the text ends, or 0 if the host had no room for it. */
export function writeNumber(out: usize, value: f64): usize {
  store<u8>(out, 45);
  out += usize(reinterpret<i64>(value) < 0 && !isNaN(value));
  const size = abs(value);
  const cents = <u32>wholeOf(size * 100);
  if (cents >= 1000000000) return writeLong(out, size);
  if (<f64>(<i32>cents) / 100 != size) return writeLong(out, size);
  const whole = cents / 100;
  const fraction = cents - whole * 100;
  const last = fraction % 10;
  out = whole < 10000 ? inline.always(writeFour(out, whole)) : writeShort(out, whole);
  store<u32>(out, 0x30302e | ((fraction / 10) << 8) | (last << 16));
  return out + 2 * usize(fraction != 0) + usize(last != 0);
}
