// A time's date and hour in a named zone. expr/calendar.ts says the same in terms of the IR.

import { types } from 'node:util';
import { check, oneOf, type Rule } from './check.js';
import { DAY_MS, LAST_TIME, fromWall, nextChange, offsetsIn, type Offsets } from './zones.js';

export const CALENDAR_UNITS = [
  'minute',
  'hour',
  'day',
  'week',
  'month',
  'quarter',
  'year',
] as const;

export type CalendarUnit = (typeof CALENDAR_UNITS)[number];

export interface CalendarParts {
  year: number;
  /** January is 1. */
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
  /** Monday is 1, and Sunday 7. */
  weekday: number;
}

/** The start of any such time's year is still a Date. */
export const LAST_CALENDAR_TIME = LAST_TIME - 400 * DAY_MS;

export const UNIT_MS = { minute: 60_000, hour: 3_600_000 };

const NO_OFFSET: Offsets = () => 0;

const TIME: Rule = [
  'a valid Date, or milliseconds since 1970',
  (time) => typeof time === 'number' && Math.abs(time) <= LAST_CALENDAR_TIME,
];
const UNIT = oneOf(...CALENDAR_UNITS);
const ZONE: Rule = ['a time zone such as "Europe/Paris"', isZone];

export function isZone(zone: unknown): zone is string {
  try {
    return typeof zone === 'string' && Boolean(offsetsIn(zone));
  } catch {
    return false;
  }
}

function timeOf(given: number | Date): number {
  const time = typeof given === 'object' && types.isDate(given) ? given.getTime() : given;
  check('The time given to Calendar', time, TIME);
  return Math.floor(time) + 0;
}

function offsetsOf(zone: string): Offsets {
  if (zone === 'UTC') return NO_OFFSET;
  check('The zone given to Calendar', zone, ZONE);
  return offsetsIn(zone);
}

function wallStartOf(wall: number, unit: CalendarUnit): number {
  const date = new Date(wall);
  if (unit === 'minute') return date.setUTCSeconds(0, 0);
  if (unit === 'hour') return date.setUTCMinutes(0, 0, 0);
  const midnight = date.setUTCHours(0, 0, 0, 0);
  if (unit === 'day') return midnight;
  if (unit === 'week') return midnight - ((date.getUTCDay() + 6) % 7) * DAY_MS;
  const month = date.getUTCMonth();
  return date.setUTCMonth(unit === 'year' ? 0 : unit === 'month' ? month : month - (month % 3), 1);
}

/** Ordinary functions that also run in WebAssembly. A zone is a name such as `'America/New_York'`. */
export const Calendar = Object.freeze({
  /** What a calendar and a clock in that zone show. */
  parts(this: void, ms: number | Date, zone = 'UTC'): CalendarParts {
    const time = timeOf(ms);
    const date = new Date(time + offsetsOf(zone)(time));
    return {
      year: date.getUTCFullYear(),
      month: date.getUTCMonth() + 1,
      day: date.getUTCDate(),
      hour: date.getUTCHours(),
      minute: date.getUTCMinutes(),
      second: date.getUTCSeconds(),
      weekday: date.getUTCDay() || 7,
    };
  },

  /** The first instant of the unit that holds this time. A week starts on Monday, and an hour that the clocks repeat is two hours. */
  startOf(this: void, ms: number | Date, unit: CalendarUnit, zone = 'UTC'): number {
    const time = timeOf(ms);
    check('The unit given to Calendar.startOf', unit, UNIT);
    const offsets = offsetsOf(zone);
    const offset = offsets(time);
    const wall = wallStartOf(time + offset, unit);
    if (unit in UNIT_MS && offsets(wall - offset) === offset) return wall - offset;
    const start = fromWall(offsets, wall);
    // If the clocks skipped its start, it begins where they landed.
    return start + offsets(start) === wall ? start : nextChange(offsets, start - DAY_MS, start);
  },
});
