// Date's constructor, functions and methods in terms of the IR.

import { types } from 'node:util';
import type { Ir, Ref } from './ir.js';
import { checked, textOf } from './strings.js';
import { by, clipped, fieldsOf, isWithin, wallOf, weekdayOf, zoneRef } from './time.js';
import type { Run } from './translate.js';
import {
  NULL,
  UNDEFINED,
  fold,
  number,
  string,
  toNumber,
  type Definite,
  type Value,
} from './values.js';
import { change } from './versions.js';

const FIELDS = ['FullYear', 'Month', 'Date', 'Hours', 'Minutes', 'Seconds', 'Milliseconds'];
const FIRST_OF_CLOCK = FIELDS.indexOf('Hours');

/** The same value for a use that only reads a time: a captured Date becomes one like any other. */
export function withDates(run: Run, value: Value): Value {
  if (value.type === 'either') {
    const [yes, no] = [withDates(run, value.yes), withDates(run, value.no)];
    return yes === value.yes && no === value.no ? value : { ...value, yes, no };
  }
  if (value.type !== 'held' || !types.isDate(value.object)) return value;
  const { object } = value;
  if (Object.getPrototypeOf(object) !== Date.prototype || Reflect.ownKeys(object).length > 0)
    return value;
  run.world.checkStable(object);
  return { type: 'date', time: run.ir.captured(object.getTime(), object, 'time') };
}

function parsed(ir: Ir, text: Ref): Ref {
  const known = ir.constantAt(text);
  if (typeof known === 'string') return ir.constant(new Date(known).getTime());
  return ir.kernel('parseDate', text, zoneRef(ir));
}

function whole(run: Run, value: Value): Ref {
  return run.ir.kernel('truncate', toNumber(run.ir, withDates(run, value)));
}

/** From a year, and the fields that follow it. */
function wallOfArguments(run: Run, args: readonly Value[]): Ref {
  const { ir } = run;
  const [year, ...rest] = [NaN, 0, 1, 0, 0, 0, 0].map((absent, i) =>
    args[i] ? whole(run, args[i]) : ir.constant(absent),
  );
  const isShort = isWithin(ir, by(ir, 'subtract', year!, 49.5), 49.5);
  return wallOf(run.frame, [ir.choose(isShort, by(ir, 'add', year!, 1900), year!), ...rest]);
}

/** `new Date(...args)`. Undefined if there is no translation. */
export function newDate(run: Run, args: readonly Value[]): Value | undefined {
  const { ir } = run;
  if (args.length === 0) return undefined;
  if (args.length > 1) {
    const time = ir.kernel('fromWall', wallOfArguments(run, args), zoneRef(ir));
    return { type: 'date', time: clipped(ir, time) };
  }
  const time = fold(ir, withDates(run, args[0]!), (given) =>
    given.type === 'string' ? parsed(ir, given.ref) : clipped(ir, toNumber(ir, given)),
  );
  return { type: 'date', time };
}

/** Undefined unless it is one of Date's own functions. */
export function dateCall(run: Run, name: string, args: readonly Value[]): Value | undefined {
  const { ir, frame } = run;
  if (name === 'Date.UTC') return number(clipped(ir, wallOfArguments(run, args)));
  if (name !== 'Date.parse') return undefined;
  return number(fold(ir, args[0] ?? UNDEFINED, (given) => parsed(ir, textOf(frame, given))));
}

/** The time after a setter, such as `setHours`, whose first argument is this field. */
function afterSetting(run: Run, wall: Ref, first: number, args: readonly Value[]): Ref {
  const { ir } = run;
  const end = first < FIRST_OF_CLOCK ? FIRST_OF_CLOCK : FIELDS.length;
  // Only a year can make an invalid Date valid.
  const before =
    first === 0 ? ir.choose(ir.kernel('equal', wall, wall), wall, ir.constant(0)) : wall;
  const fields = fieldsOf(ir, before).map((field, i) =>
    i === first || (i > first && i < end && args[i - first])
      ? whole(run, args[i - first] ?? UNDEFINED)
      : field,
  );
  return wallOf(run.frame, fields);
}

/** Undefined if there is no translation. */
export function dateMethod(
  run: Run,
  receiver: Definite,
  name: string,
  args: readonly Value[],
): Value | undefined {
  const { ir, frame } = run;
  const date = withDates(run, receiver);
  if (date.type !== 'date') return undefined;
  const { time } = date;
  if (name === 'getTime' || name === 'valueOf') return number(time);
  if (name === 'toISOString' || name === 'toJSON')
    return frame.branch(
      ir.kernel('equal', time, time),
      () => string(checked(frame, 'isoString', time)),
      () => (name === 'toJSON' ? NULL : frame.throw()),
    );

  const [, verb, isUtc, part = ''] = /^([gs]et)(UTC)?(\w+)$/.exec(name) ?? [];
  const field = FIELDS.indexOf(part);
  const wall = isUtc ? time : ir.kernel('toWall', time, zoneRef(ir));
  if (name === 'getTimezoneOffset') {
    const minutes = by(ir, 'divide', ir.kernel('subtract', time, wall), 60_000);
    // Versions of V8 differ on an offset with seconds.
    frame.handBack(ir.kernel('less', ir.kernel('roundDown', minutes), minutes));
    return number(minutes);
  }
  if (verb === 'get' && part === 'Day') return number(weekdayOf(ir, wall));
  if (verb === 'get') return field < 0 ? undefined : number(fieldsOf(ir, wall)[field]!);
  if (date !== receiver || (field < 0 && name !== 'setTime')) return undefined;
  const set = field < 0 ? whole(run, args[0] ?? UNDEFINED) : afterSetting(run, wall, field, args);
  const after = clipped(ir, isUtc || field < 0 ? set : ir.kernel('fromWall', set, zoneRef(ir)));
  change(frame, date, { time: after });
  return number(after);
}
