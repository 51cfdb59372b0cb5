// Kernels that take a time apart, put one together, and print one.

import { LANE_BYTES, UNSURE } from '../layout';
import { reserveText } from '../text/new-text';
import { DAY_MS, MOST_MS, dateOf, dayOf, daysSince1970 } from './days';

const MOST_YEARS: f64 = 300000;

/** These three give NaN for what is no time. */
export function epochDay(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES)
    store<f64>(out + i, inline.always(dayOf(load<f64>(a + i))));
}

/** Of a day since 1970: the year times 512, plus the month from 1 times 32, plus the day. */
export function packedDate(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const day = load<f64>(a + i);
    store<f64>(out + i, abs(day) <= MOST_MS / DAY_MS ? <f64>inline.always(dateOf(<i32>day)) : NaN);
  }
}

/** The day since 1970 on which a month starts. Both are whole numbers; January is 0, and a month may overflow. */
export function monthStart(bytes: usize, out: usize, years: usize, months: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const carried = floor(load<f64>(months + i) / 12);
    const year = load<f64>(years + i) + carried;
    const month = <u32>(load<f64>(months + i) - carried * 12) + 1;
    const isNear = abs(year) < MOST_YEARS && abs(carried) < MOST_YEARS;
    store<f64>(out + i, isNear ? <f64>inline.always(daysSince1970(<i32>year, month, 1)) : NaN);
  }
}

function putTwo(at: usize, value: u32, after: u32): void {
  store<u32>(at, 0x3030 | (value / 10) | ((value % 10) << 8) | (after << 16));
}

/** Unsure outside the years 0 to 9999. */
export function isoString(bytes: usize, out: usize, a: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const time = load<f64>(a + i);
    const lane = time >= -62167219200000 && time < 253402300800000 ? reserveText(24) : UNSURE;
    store<u64>(out + i, lane);
    if (lane == UNSURE) continue;
    const at = <usize>lane;
    const day = dayOf(time);
    const date = <u32>dateOf(<i32>day);
    const ms = <u32>(time - day * DAY_MS);
    putTwo(at, (date >> 9) / 100, 0);
    putTwo(at + 2, (date >> 9) % 100, 45);
    putTwo(at + 5, (date >> 5) & 15, 45);
    putTwo(at + 8, date & 31, 84);
    putTwo(at + 11, ms / 3600000, 58);
    putTwo(at + 14, (ms / 60000) % 60, 58);
    putTwo(at + 17, (ms / 1000) % 60, 46);
    putTwo(at + 20, (ms % 1000) / 10, (48 + (ms % 10)) | (90 << 8));
  }
}
