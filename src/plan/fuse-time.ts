// Rule: timestamps and windows are vectors like any other, so setting them does not end a fusion.

import { MAX_TIMESTAMP, MIN_TIMESTAMP } from '../core/time.js';
import type { WindowSpec } from '../core/windowing.js';
import type { Ir, Ref } from '../expr/ir.js';
import { Refusal } from '../expr/refusal.js';
import { fold, number, record, type Masked, type Value } from '../expr/values.js';

export interface Time {
  timestamp: Ref;
  /** Absent in the global window. */
  windows?: { starts: Ref; size: number };
}

export interface TimedValue extends Masked {
  /** Absent until a step sets a timestamp or a window. */
  time?: Time;
}

export function stamp(
  ir: Ir,
  result: Value,
  { mask, value, time }: TimedValue,
  handBack: (mask: Ref) => void,
): TimedValue {
  const timestamp = fold(ir, result, (option) =>
    option.type === 'number' ? option.ref : option.type === 'date' ? option.time : ir.constant(NaN),
  );
  const valid = ir.and(
    ir.kernel('lessOrEqual', ir.constant(MIN_TIMESTAMP), timestamp),
    ir.kernel('less', timestamp, ir.constant(MAX_TIMESTAMP)),
  );
  handBack(ir.and(mask, ir.not(valid)));
  return { mask, value, time: { ...time, timestamp } };
}

/** The same arithmetic, in the same order, as `assignWindows` in core. */
export function assignWindows(
  ir: Ir,
  spec: WindowSpec,
  { mask, value, time }: TimedValue,
  maxLanes: number,
): TimedValue[] {
  const timestamp = time?.timestamp ?? ir.constant(MIN_TIMESTAMP);
  const lane = (rows: Ref, windows: Time['windows']): TimedValue => ({
    mask: rows,
    value,
    time: { timestamp, windows },
  });
  if (spec.kind === 'global') return [lane(mask, undefined)];
  if (spec.kind === 'sessions') return [lane(mask, { starts: timestamp, size: spec.gap })];

  const { size, period, offset } = spec;
  const count = Math.ceil(size / period);
  if (count > maxLanes) throw new Refusal(`an element is in more than ${maxLanes} windows`);
  const withConstant = (name: 'add' | 'subtract' | 'multiply' | 'divide', a: Ref, b: number): Ref =>
    ir.kernel(name, a, ir.constant(b));
  const periods = ir.kernel(
    'roundDown',
    withConstant('divide', withConstant('subtract', timestamp, offset), period),
  );
  const latest = withConstant('add', withConstant('multiply', periods, period), offset);
  return Array.from({ length: count }, (_, index) => {
    const starts = withConstant('subtract', latest, (count - 1 - index) * period);
    return lane(ir.and(mask, ir.kernel('less', timestamp, withConstant('add', starts, size))), {
      starts,
      size,
    });
  });
}

/** What the cursor is set to for a row that leaves WebAssembly. */
export function momentValue(ir: Ir, { timestamp, windows }: Time): Value {
  const [start, end] = windows
    ? [windows.starts, ir.kernel('add', windows.starts, ir.constant(windows.size))]
    : [ir.constant(MIN_TIMESTAMP), ir.constant(MAX_TIMESTAMP)];
  return record({
    timestamp: number(timestamp),
    window: record({ start: number(start), end: number(end) }),
  });
}
