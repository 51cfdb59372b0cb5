// What a stateful DoFn has for one key and window.

import type { KeyMap } from '../../core/keys.js';
import type { TimeDomain } from '../../core/state.js';
import type { TimeWindow } from '../../core/time.js';
import type { Weighed } from '../scale.js';
import type { Appointment } from '../time/agenda.js';

export interface WindowCells {
  window: TimeWindow;
  cells: KeyMap<unknown, Cell>;
  expiry?: Appointment<WindowCells>;
}

export interface Cell extends Weighed {
  key: unknown;
  owner: WindowCells;
  /** By the place of the field: a state's content, else undefined. */
  values: unknown[];
  /** The same for its timers. */
  timers: (SetTimer | undefined)[];
  /** Whether the disk has an earlier form of it. */
  isStored: boolean;
}

export interface SetTimer {
  cell: Cell;
  place: number;
  id: string;
  timeDomain: TimeDomain;
  time: number;
  /** Of what it emits. */
  timestamp: number;
  /** Counts the settings of all timers. */
  serial: number;
  /** Whether it waits in the queue of those whose cells went to the disk, and not in an agenda. */
  isQueued: boolean;
  due?: Appointment<SetTimer>;
  hold?: Appointment<SetTimer>;
}
