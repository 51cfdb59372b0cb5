// core/calendar.ts in terms of the IR. Rows near a change of the clocks may go to the original.

import {
  CALENDAR_UNITS,
  LAST_CALENDAR_TIME,
  UNIT_MS,
  isZone,
  type CalendarUnit,
} from '../core/calendar.js';
import { DAY_MS } from '../core/zones.js';
import { withDates } from './dates.js';
import type { Ir, Ref } from './ir.js';
import { Refusal } from './refusal.js';
import { by, divided, fieldsOf, isWithin, weekdayOf, zoneRef } from './time.js';
import type { Run } from './translate.js';
import { UNDEFINED, knownText, number, record, toNumber, type Value } from './values.js';

function partsOf(ir: Ir, wall: Ref): Value {
  const [year, month, day, hour, minute, second] = fieldsOf(ir, wall);
  return record({
    year: number(year!),
    month: number(by(ir, 'add', month!, 1)),
    day: number(day!),
    hour: number(hour!),
    minute: number(minute!),
    second: number(second!),
    weekday: number(by(ir, 'add', weekdayOf(ir, wall, 1), 1)),
  });
}

function wallStartOf(ir: Ir, wall: Ref, unit: CalendarUnit): Ref {
  if (unit === 'minute' || unit === 'hour')
    return ir.kernel('subtract', wall, divided(ir, divided(ir, wall, DAY_MS)[1], UNIT_MS[unit])[1]);
  const [year, month] = fieldsOf(ir, wall);
  const today = ir.kernel('epochDay', wall);
  const days = {
    day: today,
    week: ir.kernel('subtract', today, weekdayOf(ir, wall, 1)),
    month: ir.kernel('monthStart', year!, month!),
    quarter: ir.kernel('monthStart', year!, by(ir, 'multiply', divided(ir, month!, 3)[0], 3)),
    year: ir.kernel('monthStart', year!, ir.constant(0)),
  }[unit];
  return by(ir, 'multiply', days, DAY_MS);
}

/** Undefined unless it is one of Calendar's functions. */
export function calendarCall(run: Run, name: string, args: readonly Value[]): Value | undefined {
  if (!name.startsWith('Calendar.')) return undefined;
  const { ir, frame } = run;
  const [first = UNDEFINED, ...rest] = args;
  const isStart = name === 'Calendar.startOf';
  const unit = CALENDAR_UNITS.find((known) => known === knownText(ir, rest[0]));
  const named = rest[isStart ? 1 : 0] ?? UNDEFINED;
  const zone = named.type === 'undefined' ? 'UTC' : knownText(ir, named);
  if ((zone !== 'UTC' && !isZone(zone)) || (isStart && !unit))
    throw new Refusal(`\`${name}\` has a kernel only for one valid unit and zone`);
  const inZone = (kernel: 'toWall' | 'fromWall', ref: Ref): Ref =>
    zone === 'UTC' ? ref : ir.kernel(kernel, ref, zoneRef(ir, zone));

  return frame.each(withDates(run, first), (given) => {
    if (given.type !== 'number' && given.type !== 'date') return frame.handBack();
    frame.handBack(ir.not(isWithin(ir, toNumber(ir, given), LAST_CALENDAR_TIME)));
    const time = by(ir, 'add', ir.kernel('roundDown', toNumber(ir, given)), 0);
    const wall = inZone('toWall', time);
    if (!isStart) return partsOf(ir, wall);
    const wallStart = wallStartOf(ir, wall, unit!);
    const start =
      unit! in UNIT_MS
        ? ir.kernel('subtract', time, ir.kernel('subtract', wall, wallStart))
        : inZone('fromWall', wallStart);
    frame.handBack(ir.not(ir.kernel('equal', inZone('toWall', start), wallStart)));
    return number(start);
  });
}
