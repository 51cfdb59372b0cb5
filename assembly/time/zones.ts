// Kernels for time zones. A zone keeps, for the days that it has met, the offset that the host gave.

import { zoneOffset, zoneTime } from '../host';
import { LANE_BYTES, allocate } from '../layout';
import { DAY_MS, MOST_MS, dayOf } from './days';

const DAYS_KEPT: u32 = 1 << 16;
/** No day that a Date can have is this early, so an entry of zeros is empty. */
const FIRST_DAY: i32 = -(1 << 27);
/** The offset of a day on which it changes. */
const CHANGES: i32 = i32.MIN_VALUE;

/** An i32 id, and from byte 8 on an i32 day and an i32 offset for each entry. */
export function createZone(id: i32): usize {
  const zone = allocate(8 + DAYS_KEPT * 8);
  store<i32>(zone, id);
  return zone;
}

function offsetOn(zone: usize, day: i32): i32 {
  const entry = zone + 8 + ((day & (DAYS_KEPT - 1)) << 3);
  if (load<i32>(entry) != day - FIRST_DAY) {
    const first = zoneOffset(load<i32>(zone), <f64>day * DAY_MS);
    const last = zoneOffset(load<i32>(zone), <f64>(day + 1) * DAY_MS - 1);
    store<i32>(entry, day - FIRST_DAY);
    store<i32>(entry, first == last ? <i32>first : CHANGES, 4);
  }
  return load<i32>(entry, 4);
}

/** A wall-clock time, counted as if it were UTC, to the true one. */
export function timeOfWall(zone: usize, wall: f64): f64 {
  if (!(abs(wall) <= MOST_MS)) return NaN;
  const day = <i32>dayOf(wall);
  const offset = offsetOn(zone, day);
  const isSteady =
    offset != CHANGES && offsetOn(zone, day - 1) == offset && offsetOn(zone, day + 1) == offset;
  return isSteady ? wall - <f64>offset : zoneTime(load<i32>(zone), wall);
}

export function toWall(bytes: usize, out: usize, a: usize, zones: usize): void {
  const zone = <usize>load<u32>(zones);
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    const time = load<f64>(a + i);
    let wall: f64 = NaN;
    if (abs(time) <= MOST_MS) {
      const offset = inline.always(offsetOn(zone, <i32>inline.always(dayOf(time))));
      wall = time + (offset == CHANGES ? zoneOffset(load<i32>(zone), time) : <f64>offset);
    }
    store<f64>(out + i, wall);
  }
}

export function fromWall(bytes: usize, out: usize, a: usize, zones: usize): void {
  for (let i: usize = 0; i < bytes; i += LANE_BYTES)
    store<f64>(out + i, timeOfWall(load<u32>(zones), load<f64>(a + i)));
}
