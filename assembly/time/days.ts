// The Gregorian calendar, on counts of days since 1970. Years count from March inside, which puts the leap day last.

export const DAY_MS: f64 = 86400000;
/** The furthest that a Date, or its wall-clock time, is from 1970. */
export const MOST_MS: f64 = 8.64e15 + DAY_MS;

const ERA_DAYS: u32 = 146097;
/** So many eras of 400 years are added to keep every count positive. */
const ERAS: u32 = 1000;
const DAYS_TO_1970: u32 = 719468 + ERAS * ERA_DAYS;

/** January is 1. */
export function daysSince1970(year: i32, month: u32, day: u32): i32 {
  const y = <u32>year + ERAS * 400 - u32(month <= 2);
  const m = month > 2 ? month - 3 : month + 9;
  return <i32>(y * 365 + y / 4 - y / 100 + y / 400 + (153 * m + 2) / 5 + day - 1 - DAYS_TO_1970);
}

/** The year, then 4 bits for the month and 5 for the day. */
export function dateOf(days: i32): i32 {
  const quarters = (<u32>days + DAYS_TO_1970) * 4 + 3;
  const ofCentury = (quarters % ERA_DAYS) | 3;
  const ofYear = (ofCentury % 1461) >> 2;
  const m = (5 * ofYear + 2) / 153;
  const year = (quarters / ERA_DAYS) * 100 + ofCentury / 1461 + u32(m >= 10) - ERAS * 400;
  return <i32>((year << 9) | ((m < 10 ? m + 3 : m - 9) << 5) | (ofYear - (153 * m + 2) / 5 + 1));
}

/** The day that a time is in. Far from 1970, the quotient may be rounded up to the next. */
export function dayOf(time: f64): f64 {
  const day = floor(time / DAY_MS);
  return day * DAY_MS > time ? day - 1 : day;
}
