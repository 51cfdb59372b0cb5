import type { Pending, Push } from '../../core/pending.js';
import { TIMELESS, type Moment } from '../../core/time.js';

/**
 * The timestamp, window and pane of the element in flight. A chain has one element in flight, so
 * elements need no wrapper, and steps that do not care about time pay nothing.
 */
export class Cursor {
  moment: Moment = TIMELESS;
  /** Where an exchange has taken elements out of order: a number by which they can be put back. */
  position: number | undefined;

  /** Pushes an element at another moment, and puts the old one back for the branches still to come. */
  pushAt(moment: Moment, push: Push, element: unknown): Pending {
    const outer = this.moment;
    if (moment === outer) return push(element);
    this.moment = moment;
    let pending: Pending;
    try {
      pending = push(element);
    } finally {
      if (!pending) this.moment = outer;
    }
    return pending?.finally(() => (this.moment = outer));
  }
}

/** A step that acts when time passes. */
export interface Timed {
  /** `watermark` is that of its input, and `now` is processing time. */
  advance(watermark: number, now: number): Promise<void>;
  /** The earliest timestamp that it may still emit on time, if that is behind its input's watermark. */
  hold(): number;
  /** The processing time at which it next has something to do. */
  nextDue(): number;
}

/** Processing time: the wall clock, unless a scripted stream has taken it over. */
export class Clock {
  scripted: number | undefined;

  now(): number {
    return this.scripted ?? Date.now();
  }
}

/** The counter of elements that came after their window had expired. */
export const DROPPED_LATE = 'droppedDueToLateness';
