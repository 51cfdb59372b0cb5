// Date.parse. The host reads all but the commonest spellings, and every text that names no real day.

import { parseDateText } from '../host';
import { LANE_BYTES } from '../layout';
import { parseIso, toMilliseconds, twoDigits } from '../parse/timestamp';
import { timeOfWall } from './zones';

/** `01/31/2024`, which is local midnight. */
function parseMonthFirst(at: usize, zone: usize): f64 {
  if (load<u8>(at, 5) != 47 || load<u8>(at, 6) == 48) return NaN;
  const year = twoDigits(at + 6) * 100 + twoDigits(at + 8);
  return timeOfWall(zone, toMilliseconds(year, twoDigits(at), twoDigits(at + 3), 0, 0, 0));
}

/** `2024-01-31` is UTC. With a time, such as `T23:59:59.999`, it is local unless `Z` or `+01:00` follows. */
function parseCommon(at: usize, length: usize, zone: usize): f64 {
  if (length == 10 && load<u8>(at, 2) == 47) return parseMonthFirst(at, zone);
  // Before a space, V8 takes the year 0012 for 2012.
  if (length < 10 || load<u8>(at, 4) != 45 || load<u8>(at, 7) != 45 || load<u8>(at) == 48)
    return NaN;
  if (length == 10) return parseIso(at, 10);
  if (length < 19) return NaN;
  let time = inline.always(parseIso(at, 19));
  const end = at + length;
  at += 19;
  if (at < end && load<u8>(at) == 46) {
    const first = ++at;
    for (let worth: u32 = 100; at < end && <u32>load<u8>(at) - 48 < 10; at++, worth /= 10)
      time += <f64>((<u32>load<u8>(at) - 48) * worth);
    if (at == first || at - first > 9) return NaN;
  }
  if (at == end) return timeOfWall(zone, time);
  const mark = load<u8>(at);
  if (end - at == 1) return mark == 90 ? time : NaN;
  if (end - at != 6 || (mark != 43 && mark != 45) || load<u8>(at, 3) != 58) return NaN;
  const hours = twoDigits(at + 1);
  const minutes = twoDigits(at + 4);
  if (hours > 23 || minutes > 59) return NaN;
  return time + <f64>(hours * 60 + minutes) * (mark == 43 ? -60000 : 60000);
}

/** `zones` holds the local one. */
export function parseDate(bytes: usize, out: usize, a: usize, zones: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const start = <usize>load<u32>(a + i);
    const length = <usize>load<u32>(a + i, 4);
    const time = parseCommon(start, length, load<u32>(zones));
    store<f64>(out + i, isNaN(time) && length ? parseDateText(start, length) : time);
  }
}
