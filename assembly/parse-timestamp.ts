// The commonest ISO 8601 spellings to milliseconds. NaN leaves the text to the host.

const DAYS_IN_MONTH = memory.data<u8>([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]);
const NOT_DIGITS: u32 = 100000;
const DAYS_TO_1970: i32 = 719468;

const DASH: u8 = 45;
const COLON: u8 = 58;
const SPACE: u8 = 32;
const UPPER_T: u8 = 84;
const UPPER_Z: u8 = 90;

function twoDigits(at: usize): u32 {
  const tens = <u32>load<u8>(at) - 48;
  const ones = <u32>load<u8>(at, 1) - 48;
  return tens > 9 || ones > 9 ? NOT_DIGITS : tens * 10 + ones;
}

/** Years count from March here, which puts the leap day last. */
function daysSince1970(year: u32, month: u32, day: u32): i32 {
  const y = month > 2 ? year : year - 1;
  const m = month > 2 ? month - 3 : month + 9;
  return <i32>(y * 365 + y / 4 - y / 100 + y / 400 + (153 * m + 2) / 5 + day - 1) - DAYS_TO_1970;
}

/** `2024-01-31`, `2024-01-31 23:59:59` or `2024-01-31T23:59:59Z`. */
export function parseTimestamp(at: usize, length: usize): f64 {
  if (length == 20 && load<u8>(at, 19) == UPPER_Z) length = 19;
  if (length != 10 && length != 19) return NaN;
  if (load<u8>(at, 4) != DASH || load<u8>(at, 7) != DASH) return NaN;
  const year = inline.always(twoDigits(at)) * 100 + inline.always(twoDigits(at + 2));
  const month = inline.always(twoDigits(at + 5));
  const day = inline.always(twoDigits(at + 8));
  if (year < 1 || year > 9999 || month > 12 || day < 1) return NaN;
  const leapDay = month == 2 && year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
  if (day > load<u8>(month, DAYS_IN_MONTH) + u32(leapDay)) return NaN;

  let seconds: u32 = 0;
  if (length == 19) {
    const gap = load<u8>(at, 10);
    if (gap != SPACE && gap != UPPER_T) return NaN;
    if (load<u8>(at, 13) != COLON || load<u8>(at, 16) != COLON) return NaN;
    const hour = inline.always(twoDigits(at + 11));
    const minute = inline.always(twoDigits(at + 14));
    const second = inline.always(twoDigits(at + 17));
    if (hour > 23 || minute > 59 || second > 59) return NaN;
    seconds = hour * 3600 + minute * 60 + second;
  }
  return <f64>((<i64>daysSince1970(year, month, day) * 86400 + seconds) * 1000);
}
