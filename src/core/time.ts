// Where in event time an element stands. Times are milliseconds since the epoch.

import { types } from 'node:util';
import { InvalidElement } from './errors.js';
import { describe } from './text.js';

/** The timestamp of an element that was given none: the earliest Date. */
export const MIN_TIMESTAMP = -8.64e15;

/** The end of the global window. Every timestamp is before it. */
export const MAX_TIMESTAMP = 8.64e15;

/** It holds `start` and not `end`. */
export interface TimeWindow {
  readonly start: number;
  readonly end: number;
}

/** Which of a key and window's results an element is. It is `UNKNOWN` before any grouping. */
export interface Pane {
  readonly timing: 'EARLY' | 'ON_TIME' | 'LATE' | 'UNKNOWN';
  readonly index: number;
  readonly isFirst: boolean;
  readonly isLast: boolean;
}

export interface Moment {
  readonly timestamp: number;
  readonly window: TimeWindow;
  /** Absent before any grouping. */
  readonly pane?: Pane;
}

export const GLOBAL_WINDOW: TimeWindow = Object.freeze({
  start: MIN_TIMESTAMP,
  end: MAX_TIMESTAMP,
});

export const UNKNOWN_PANE: Pane = Object.freeze({
  timing: 'UNKNOWN',
  index: 0,
  isFirst: true,
  isLast: true,
});

export const ONLY_PANE: Pane = Object.freeze({ ...UNKNOWN_PANE, timing: 'ON_TIME' });

/** That of a source's elements. */
export const TIMELESS: Moment = { timestamp: MIN_TIMESTAMP, window: GLOBAL_WINDOW };

/** That of a grouping's result. */
export function closing(window: TimeWindow, pane = ONLY_PANE): Moment {
  return { timestamp: window.end - 1, window, pane };
}

export function windowKey({ start, end }: TimeWindow): string {
  return `${start} ${end}`;
}

export function toTimestamp(time: unknown): number {
  const value = types.isDate(time) ? time.getTime() : time;
  if (typeof value === 'number' && value >= MIN_TIMESTAMP && value < MAX_TIMESTAMP) return value;
  throw new InvalidElement(
    `a timestamp must be a Date, or milliseconds within a Date's range, but is ${describe(value)}.`,
  );
}
