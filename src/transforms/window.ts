import { StepTransform, elementWise, type Passthrough } from '../api/pcollection.js';
import { check, duration, type Rule } from '../core/check.js';
import { invalidArgument } from '../core/errors.js';
import { DEFAULT_WINDOWING, type WindowSpec, type Windowing } from '../core/windowing.js';
import { specOf, type Trigger } from './triggers.js';
import type { Stepwise } from './types.js';

const MAX_WINDOWS_PER_ELEMENT = 100_000;

declare const isWindowFn: unique symbol;

/** Decides which windows an element is in, from its timestamp. */
export abstract class WindowFn {
  /** @internal */
  readonly spec: WindowSpec;
  /** Never set. It keeps other objects from passing for one. */
  declare readonly [isWindowFn]: true;

  /** @internal */
  protected constructor(spec: WindowSpec) {
    this.spec = spec;
  }
}

export class GlobalWindows extends WindowFn {
  constructor() {
    super({ kind: 'global' });
  }
}

export class PeriodicWindows extends WindowFn {
  readonly #size: number;
  readonly #period: number;

  /** @internal */
  constructor(size: number, period: number, offset = 0) {
    check("A window's size", size, duration(1));
    check("A window's period", period, duration(1));
    check("A window's offset", offset, duration(Number.MIN_SAFE_INTEGER));
    if (size / period > MAX_WINDOWS_PER_ELEMENT) {
      throw invalidArgument(
        `Each element would be in over ${MAX_WINDOWS_PER_ELEMENT} windows. Use a longer period.`,
      );
    }
    super({ kind: 'periodic', size, period, offset: ((offset % period) + period) % period });
    this.#size = size;
    this.#period = period;
  }

  /** Windows start this long after each multiple of the period. */
  withOffset(milliseconds: number): WindowFn {
    return new PeriodicWindows(this.#size, this.#period, milliseconds);
  }
}

export const FixedWindows = {
  of: (size: number): PeriodicWindows => new PeriodicWindows(size, size),
};

export const SlidingWindows = {
  of: (size: number): { every(period: number): PeriodicWindows } => ({
    every: (period) => new PeriodicWindows(size, period),
  }),
};

export class Sessions extends WindowFn {
  /** A key's elements that are less than `gap` apart share a window. */
  static withGapDuration(gap: number): Sessions {
    check("A session's gap", gap, duration(1));
    return new Sessions({ kind: 'sessions', gap });
  }
}

export interface WindowTransform extends Passthrough {
  triggering(trigger: Trigger): WindowTransform;
  /** Each pane has all of its window's elements so far. */
  accumulatingFiredPanes(): WindowTransform;
  /** Each pane has only the new elements. This is the default. */
  discardingFiredPanes(): WindowTransform;
  /** How long after its end a window still takes elements. */
  withAllowedLateness(milliseconds: number): WindowTransform;
}

function windowing(spec: Windowing): WindowTransform {
  return Object.assign(
    new StepTransform<unknown, never>('Window', { kind: 'window', windowing: spec }),
    {
      triggering: (trigger: Trigger) => windowing({ ...spec, trigger: specOf(trigger) }),
      accumulatingFiredPanes: () => windowing({ ...spec, accumulating: true }),
      discardingFiredPanes: () => windowing({ ...spec, accumulating: false }),
      withAllowedLateness(allowedLateness: number) {
        check('The allowed lateness', allowedLateness, duration(0));
        return windowing({ ...spec, allowedLateness });
      },
    },
  );
}

const WINDOW_FN: Rule = [
  'FixedWindows.of(…), SlidingWindows.of(…).every(…), Sessions.withGapDuration(…) or new GlobalWindows()',
  (value) => value instanceof WindowFn,
];

export const Window = {
  /** Also resets the trigger, the accumulation and the allowed lateness. */
  into(windows: WindowFn): WindowTransform {
    check('What Window.into takes', windows, WINDOW_FN);
    return windowing({ ...DEFAULT_WINDOWING, windows: windows.spec });
  },
};

export const WithTimestamps = {
  /** Sets each element's timestamp. Its window stays, so apply this before `Window.into`. */
  of<T>(fn: (element: T) => number | Date | PromiseLike<number | Date>): Stepwise<T, T> {
    return elementWise('stamp', { fn });
  },
};
