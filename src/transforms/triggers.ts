// When a grouping on a stream emits. On bounded input there is one pane, whatever the trigger.

import { check, duration, wholeNumber, type Rule } from '../core/check.js';
import { invalidArgument } from '../core/errors.js';
import type { TriggerSpec } from '../core/windowing.js';

export class Trigger {
  /** @internal */
  readonly spec: TriggerSpec;

  /** @internal */
  constructor(spec: TriggerSpec) {
    this.spec = spec;
  }

  /** Fires as this does, and once more and for the last time when `until` does. */
  orFinally(until: Trigger): Trigger {
    return new Trigger({ kind: 'until', children: [this.spec, specOf(until)] });
  }
}

const TRIGGER: Rule = [
  'a trigger, such as AfterPane.elementCountAtLeast(1)',
  (value) => value instanceof Trigger,
];

/** @internal */
export function specOf(trigger: Trigger): TriggerSpec {
  check('The trigger', trigger, TRIGGER);
  return trigger.spec;
}

export class WatermarkTrigger extends Trigger {
  /** Before the window's end, fires each time that `early` does. */
  withEarlyFirings(early: Trigger): WatermarkTrigger {
    return new WatermarkTrigger({ ...this.spec, kind: 'watermark', early: specOf(early) });
  }

  /** After the on-time pane, fires each time that `late` does. */
  withLateFirings(late: Trigger): WatermarkTrigger {
    return new WatermarkTrigger({ ...this.spec, kind: 'watermark', late: specOf(late) });
  }
}

export class DelayTrigger extends Trigger {
  plusDelayOf(milliseconds: number): DelayTrigger {
    check('The delay', milliseconds, duration(0));
    return new DelayTrigger({
      kind: 'delay',
      delay: (this.spec as { delay: number }).delay + milliseconds,
    });
  }
}

function compound(kind: 'repeat' | 'first' | 'all' | 'each'): (...triggers: Trigger[]) => Trigger {
  return (...triggers) => {
    if (triggers.length === 0)
      throw invalidArgument('A trigger made of others needs at least one.');
    return new Trigger({ kind, children: triggers.flat().map(specOf) });
  };
}

export const AfterWatermark = {
  pastEndOfWindow: (): WatermarkTrigger => new WatermarkTrigger({ kind: 'watermark' }),
};

export const AfterPane = {
  elementCountAtLeast(count: number): Trigger {
    check('The element count', count, wholeNumber(1));
    return new Trigger({ kind: 'count', count });
  },
};

export const AfterProcessingTime = {
  pastFirstElementInPane: (): DelayTrigger => new DelayTrigger({ kind: 'delay', delay: 0 }),
};

export const Repeatedly = { forever: (trigger: Trigger): Trigger => compound('repeat')(trigger) };

export const AfterFirst = { of: compound('first') };

export const AfterAll = { of: compound('all') };

/** Each in turn, until it finishes. */
export const AfterEach = { inOrder: compound('each') };
