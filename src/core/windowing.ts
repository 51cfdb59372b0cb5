// How a collection is divided in time, and when its groupings emit, as plain data.

import { GLOBAL_WINDOW, type TimeWindow } from './time.js';

/** Fixed windows are those whose period is their size. */
export type WindowSpec =
  | { kind: 'global' }
  | { kind: 'periodic'; size: number; period: number; offset: number }
  | { kind: 'sessions'; gap: number };

export type TriggerSpec =
  | { kind: 'watermark'; early?: TriggerSpec; late?: TriggerSpec }
  | { kind: 'count'; count: number }
  | { kind: 'delay'; delay: number }
  /** `until` is the first child, for as long as the second has not fired. */
  | { kind: 'repeat' | 'first' | 'all' | 'each' | 'until'; children: TriggerSpec[] };

export interface Windowing {
  windows: WindowSpec;
  trigger: TriggerSpec;
  accumulating: boolean;
  allowedLateness: number;
  /** Sessions are merged by the first grouping only. */
  merged?: boolean;
}

/** At the watermark, and then for each late element. */
export const DEFAULT_TRIGGER: TriggerSpec = { kind: 'repeat', children: [{ kind: 'watermark' }] };

export const DEFAULT_WINDOWING: Windowing = {
  windows: { kind: 'global' },
  trigger: DEFAULT_TRIGGER,
  accumulating: false,
  allowedLateness: 0,
};

export function needsMerging({ windows, merged }: Windowing): boolean {
  return windows.kind === 'sessions' && !merged;
}

/** Earliest first. The planner's rule for windows does the same arithmetic. */
export function assignWindows(spec: WindowSpec, timestamp: number): TimeWindow[] {
  if (spec.kind === 'global') return [GLOBAL_WINDOW];
  if (spec.kind === 'sessions') return [{ start: timestamp, end: timestamp + spec.gap }];
  const { size, period, offset } = spec;
  const latest = Math.floor((timestamp - offset) / period) * period + offset;
  const windows: TimeWindow[] = [];
  for (let back = Math.ceil(size / period) - 1; back >= 0; back--) {
    const start = latest - back * period;
    if (timestamp < start + size) windows.push({ start, end: start + size });
  }
  return windows;
}

/** Whether the trigger can finish while its window still takes elements, which would be dropped. */
export function mayLoseData(trigger: TriggerSpec, allowedLateness: number): boolean {
  const loses = (child: TriggerSpec): boolean => mayLoseData(child, allowedLateness);
  switch (trigger.kind) {
    case 'watermark':
      return allowedLateness > 0 && !trigger.late;
    case 'count':
    case 'delay':
      return true;
    case 'repeat':
      return false;
    case 'first':
      return trigger.children.some(loses);
    case 'until': {
      const [main, end] = trigger.children as [TriggerSpec, TriggerSpec];
      // Any firing of `end` finishes it, not only the last.
      return loses(main) || end.kind !== 'watermark' || Boolean(end.early) || allowedLateness > 0;
    }
    default:
      return trigger.children.every(loses);
  }
}

export function firesEarly(trigger: TriggerSpec): boolean {
  if ('children' in trigger) return trigger.children.some(firesEarly);
  return trigger.kind !== 'watermark' || trigger.early !== undefined;
}

/** After one grouping has waited for its trigger, the next passes each pane on at once. */
function continuation(trigger: TriggerSpec): TriggerSpec {
  if ('children' in trigger) return { ...trigger, children: trigger.children.map(continuation) };
  if (trigger.kind !== 'watermark') return { kind: 'count', count: 1 };
  const { early, late } = trigger;
  return {
    kind: 'watermark',
    ...(early && { early: continuation(early) }),
    ...(late && { late: continuation(late) }),
  };
}

export function afterGrouping(windowing: Windowing): Windowing {
  const trigger = continuation(windowing.trigger);
  return { ...windowing, trigger, ...(windowing.windows.kind === 'sessions' && { merged: true }) };
}
