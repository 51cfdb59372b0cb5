// The steps that change only an element's place in time.

import { inStep } from '../../core/errors.js';
import { inOrder, type Push } from '../../core/pending.js';
import { toTimestamp } from '../../core/time.js';
import { assignWindows, type WindowSpec } from '../../core/windowing.js';
import { callThen, type Callable } from '../call.js';
import type { Cursor } from './cursor.js';

export function stampEach(step: string, fn: Callable, cursor: Cursor, emit: Push): Push {
  return callThen(step, fn, (time, element) => {
    const timestamp = inStep(step, () => toTimestamp(time));
    return cursor.pushAt({ ...cursor.moment, timestamp }, emit, element);
  });
}

/** An element goes on once for each of its windows. */
export function windowEach(spec: WindowSpec, cursor: Cursor, emit: Push): Push {
  return (element) => {
    const { moment } = cursor;
    const windows = assignWindows(spec, moment.timestamp);
    return inOrder(windows.length, (i) =>
      cursor.pushAt({ ...moment, window: windows[i]! }, emit, element),
    );
  };
}
