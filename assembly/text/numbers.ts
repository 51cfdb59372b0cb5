// Number(text), parseFloat and parseInt. The host converts what is not plain decimal.

import { laneEnd } from '../bytes';
import { convertText } from '../host';
import { BATCH_ROWS, LANE_BYTES, NO_BYTE, TEXT_AS_DECIMAL, TEXT_AS_NUMBER } from '../layout';
import { parseNumber } from '../parse/number';
import { convertStrings } from '../parse/number-vector';

const MAX_EXACT_DIGITS: usize = 15;

/** Of the ASCII letters and marks, only the I of Infinity can start a number. */
function startsNoNumber(at: usize): bool {
  const byte = <u32>load<u8>(at);
  return (byte - 58 < 70 && byte != 73) || byte - 33 < 10;
}

/** Whether its first digits end in `-`, `/` or `:`, as those of a date or a time do. */
function isDateLike(start: usize, end: usize): bool {
  let at = start;
  while (at < end && <u32>load<u8>(at) - 48 < 10) at++;
  if (at == start || at == end) return false;
  const next = load<u8>(at);
  return next == 45 || next == 47 || next == 58;
}

function convertOne(start: usize, end: usize, how: i32): f64 {
  if (start == end) return how == TEXT_AS_NUMBER ? 0 : NaN;
  if (startsNoNumber(start) || (how == TEXT_AS_NUMBER && isDateLike(start, end))) return NaN;
  const value = parseNumber(start, end, 46, NO_BYTE);
  return isNaN(value) ? convertText(how, start, end - start) : value;
}

function convertAll(bytes: usize, out: usize, a: usize, how: i32): void {
  for (let from: usize = 0; from < bytes; from += BATCH_ROWS * LANE_BYTES) {
    const to = min(bytes, from + BATCH_ROWS * LANE_BYTES);
    if (convertStrings((to - from) / LANE_BYTES, a + from, out + from)) continue;
    for (let i = from; i < to; i += LANE_BYTES) {
      if (isNaN(load<f64>(out + i)))
        store<f64>(out + i, convertOne(load<u32>(a + i), laneEnd(a + i), how));
    }
  }
}

export function stringToNumber(bytes: usize, out: usize, a: usize): void {
  convertAll(bytes, out, a, TEXT_AS_NUMBER);
}

export function parseDecimal(bytes: usize, out: usize, a: usize): void {
  convertAll(bytes, out, a, TEXT_AS_DECIMAL);
}

function integerAt(start: usize, end: usize, radix: i32): f64 {
  if (start == end || startsNoNumber(start)) return NaN;
  const negative = load<u8>(start) == 45;
  const first = start + usize(negative);
  let at = first;
  let size: i64 = 0;
  for (; at < end && <u32>load<u8>(at) - 48 < 10; at++) size = size * 10 + load<u8>(at) - 48;
  const mayBeHex = at < end && (load<u8>(at) | 0x20) == 120;
  if (at == first || at - first > MAX_EXACT_DIGITS || mayBeHex)
    return convertText(radix, start, end - start);
  return negative ? -(<f64>size) : <f64>size;
}

/** The radix is 10, or 0 for none. */
export function parseInteger(bytes: usize, out: usize, a: usize, radix: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    store<f64>(out + i, integerAt(load<u32>(a + i), laneEnd(a + i), <i32>load<f64>(radix)));
  }
}
