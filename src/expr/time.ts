// Arithmetic on times, in terms of the IR. A time that is NaN gives NaN throughout.

import { DAY_MS, LAST_TIME } from '../core/zones.js';
import type { Frame } from './frame.js';
import type { Ir, KernelName, Ref } from './ir.js';

/** A year, a month from 0, a day from 1, an hour, a minute, a second and a millisecond. */
export type Fields = Ref[];

const FIELD_MS = [3_600_000, 60_000, 1000, 1];

/** A kernel of a vector and a constant. */
export function by(ir: Ir, name: KernelName, ref: Ref, value: number): Ref {
  return ir.kernel(name, ref, ir.constant(value));
}

export function isWithin(ir: Ir, ref: Ref, most: number): Ref {
  return by(ir, 'lessOrEqual', ir.kernel('absolute', ref), most);
}

/** For whole numbers. The quotient is rounded down, so what is left is never negative. */
export function divided(ir: Ir, ref: Ref, divisor: number): [quotient: Ref, left: Ref] {
  const quotient =
    divisor === DAY_MS
      ? ir.kernel('epochDay', ref)
      : ir.kernel('roundDown', by(ir, 'divide', ref, divisor));
  return [quotient, ir.kernel('subtract', ref, by(ir, 'multiply', quotient, divisor))];
}

/** TimeClip. Adding zero turns -0 into 0. */
export function clipped(ir: Ir, time: Ref): Ref {
  const whole = by(ir, 'add', ir.kernel('truncate', time), 0);
  return ir.choose(isWithin(ir, time, LAST_TIME), whole, ir.constant(NaN));
}

/** Without a name it is the local one. */
export function zoneRef(ir: Ir, name?: string): Ref {
  return ir.add({ code: 'zone', name });
}

/** Those that nothing reads are never computed. */
export function fieldsOf(ir: Ir, wall: Ref): Fields {
  const [days, ofDay] = divided(ir, wall, DAY_MS);
  const [months, day] = divided(ir, ir.kernel('packedDate', days), 32);
  const [year, month] = divided(ir, months, 16);
  const [hour, ofHour] = divided(ir, ofDay, FIELD_MS[0]!);
  const [minute, ofMinute] = divided(ir, ofHour, FIELD_MS[1]!);
  return [
    year,
    by(ir, 'subtract', month, 1),
    day,
    hour,
    minute,
    ...divided(ir, ofMinute, FIELD_MS[2]!),
  ];
}

/** The days since the last `first`, where Sunday is 0. */
export function weekdayOf(ir: Ir, wall: Ref, first = 0): Ref {
  return divided(ir, by(ir, 'add', ir.kernel('epochDay', wall), 4 - first), 7)[1];
}

/** MakeDate, of fields that are whole numbers and may overflow. */
export function wallOf(frame: Frame, [year, month, day, ...clock]: Fields): Ref {
  const { ir } = frame;
  const start = ir.kernel('monthStart', year!, month!);
  const ofDay = FIELD_MS.map((ms, i) => by(ir, 'multiply', clock[i]!, ms)).reduce((a, b) =>
    ir.kernel('add', a, b),
  );
  const days = ir.kernel('add', by(ir, 'subtract', start, 1), day!);
  // Only with a field that is so large could a year past the kernel's lead back to a valid time.
  const isLarge = (field: Ref, most: number): Ref =>
    by(ir, 'lessOrEqual', ir.kernel('negate', ir.kernel('absolute', field)), -most);
  const mayReturn = ir.or(isLarge(month!, 1e5), ir.or(isLarge(day!, 1e6), isLarge(ofDay, 1e14)));
  frame.handBack(ir.and(ir.not(ir.kernel('equal', start, start)), mayReturn));
  return ir.kernel('add', by(ir, 'multiply', days, DAY_MS), ofDay);
}
