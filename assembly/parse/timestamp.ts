// The commonest spellings of a time to milliseconds. NaN leaves the text to the host.

import { dateOrder, hasZone } from '../scan/dialect';
import { fromZone } from '../host';
import { DAY_FIRST } from '../layout';
import { daysSince1970 } from '../time/days';

const DAYS_IN_MONTH = memory.data<u8>([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]);
const NOT_DIGITS: u32 = 100000;

const DASH: u8 = 45;
const COLON: u8 = 58;
const SPACE: u8 = 32;
const UPPER_T: u8 = 84;
const UPPER_Z: u8 = 90;
const SPACE_AM: u32 = 0x4d4120;
const SPACE_PM: u32 = 0x4d5020;

export function twoDigits(at: usize): u32 {
  const tens = <u32>load<u8>(at) - 48;
  const ones = <u32>load<u8>(at, 1) - 48;
  return tens > 9 || ones > 9 ? NOT_DIGITS : tens * 10 + ones;
}

export function toMilliseconds(
  year: u32,
  month: u32,
  day: u32,
  hour: u32,
  minute: u32,
  second: u32,
): f64 {
  if (year < 1 || year > 9999 || month > 12 || day < 1) return NaN;
  const leapDay = month == 2 && year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
  if (day > load<u8>(month, DAYS_IN_MONTH) + u32(leapDay)) return NaN;
  if (hour > 23 || minute > 59 || second > 59) return NaN;
  const seconds = hour * 3600 + minute * 60 + second;
  return <f64>((<i64>inline.always(daysSince1970(year, month, day)) * 86400 + seconds) * 1000);
}

/** `2024-01-31`, `2024-01-31 23:59:59` or `2024-01-31T23:59:59`. */
export function parseIso(at: usize, length: usize): f64 {
  if (length != 10 && length != 19) return NaN;
  const year = inline.always(twoDigits(at)) * 100 + inline.always(twoDigits(at + 2));
  const month = inline.always(twoDigits(at + 5));
  const day = inline.always(twoDigits(at + 8));
  if (length == 10) return toMilliseconds(year, month, day, 0, 0, 0);
  const gap = load<u8>(at, 10);
  if (gap != SPACE && gap != UPPER_T) return NaN;
  if (load<u8>(at, 13) != COLON || load<u8>(at, 16) != COLON) return NaN;
  const hour = inline.always(twoDigits(at + 11));
  const minute = inline.always(twoDigits(at + 14));
  return inline.always(
    toMilliseconds(year, month, day, hour, minute, inline.always(twoDigits(at + 17))),
  );
}

let cursor: usize = 0;

/** Takes one or two digits. */
function takeNumber(): u32 {
  const two = twoDigits(cursor);
  const one = <u32>load<u8>(cursor) - 48;
  cursor += two < NOT_DIGITS ? 2 : 1;
  return two < NOT_DIGITS ? two : one > 9 ? NOT_DIGITS : one;
}

/** Takes a colon and two digits. */
function takeSixtieths(): u32 {
  cursor += 3;
  return load<u8>(cursor - 3) == COLON ? twoDigits(cursor - 2) : NOT_DIGITS;
}

/** `31/1/2024`, with an optional time such as `9:05`, `09:05:30` or `9:05:30 PM`. */
function parseYearLast(at: usize, end: usize): f64 {
  cursor = at;
  const first = takeNumber();
  const mark = load<u8>(cursor++);
  const second = takeNumber();
  // A dash, a point or a slash.
  if (<u32>mark - DASH > 2 || load<u8>(cursor++) != mark) return NaN;
  const year = twoDigits(cursor) * 100 + twoDigits(cursor + 2);
  cursor += 4;
  let hour: u32 = 0;
  let minute: u32 = 0;
  let seconds: u32 = 0;
  if (cursor < end) {
    if (load<u8>(cursor++) != SPACE) return NaN;
    hour = takeNumber();
    minute = takeSixtieths();
    if (cursor < end && load<u8>(cursor) == COLON) seconds = takeSixtieths();
    const half = load<u32>(cursor) & 0xffffff;
    if (cursor < end && (half == SPACE_AM || half == SPACE_PM) && hour - 1 < 12) {
      hour = (hour % 12) + (half == SPACE_PM ? 12 : 0);
      cursor += 3;
    }
  }
  if (cursor != end) return NaN;
  const isDayFirst = dateOrder == DAY_FIRST;
  return toMilliseconds(
    year,
    isDayFirst ? second : first,
    isDayFirst ? first : second,
    hour,
    minute,
    seconds,
  );
}

export function parseTimestamp(at: usize, length: usize): f64 {
  let wall: f64 = NaN;
  if (load<u8>(at, 4) == DASH && load<u8>(at, 7) == DASH) {
    if (length == 20 && load<u8>(at, 19) == UPPER_Z) return parseIso(at, 19);
    wall = parseIso(at, length);
  } else if (dateOrder) wall = parseYearLast(at, at + length);
  return hasZone && !isNaN(wall) ? fromZone(wall) : wall;
}
