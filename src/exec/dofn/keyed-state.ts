// A stateful DoFn's state and timers, per key and window.

import { InvalidElement } from '../../core/errors.js';
import { KeyMap } from '../../core/keys.js';
import { StateSpec, Timer, type TimerHandle } from '../../core/state.js';
import { describe } from '../../core/text.js';
import { MAX_TIMESTAMP, toTimestamp, windowKey, type TimeWindow } from '../../core/time.js';
import { Agenda, type Appointment } from '../time/agenda.js';
import type { Clock } from '../time/cursor.js';
import { stateHandle, type Handle } from './state-handles.js';

interface WindowCells {
  window: TimeWindow;
  cells: KeyMap<unknown, Cell>;
}

export interface Cell {
  key: unknown;
  owner: WindowCells;
  /** By the place of the field: a state's content or a set timer, else undefined. */
  values: unknown[];
}

export interface SetTimer {
  cell: Cell;
  field: Timer;
  id: string;
  time: number;
  /** Of what it emits. */
  timestamp: number;
  due?: Appointment<SetTimer>;
  hold?: Appointment<SetTimer>;
}

/** An element at the watermark is still on time, so the watermark must pass a timer, not only reach it. */
function justAfter(time: number): number {
  return Math.floor(time) + 1;
}

export class KeyedState {
  readonly #fields: ReadonlyMap<object, string>;
  readonly #places: ReadonlyMap<object, number>;
  readonly #allowedLateness: number;
  readonly #clock: Clock;
  readonly #windows = new Map<string, WindowCells>();
  readonly #expiries = new Agenda<WindowCells>();
  readonly #timers = {
    EVENT_TIME: new Agenda<SetTimer>(),
    PROCESSING_TIME: new Agenda<SetTimer>(),
  };
  /** Processing-time timers, by the timestamp of what they will emit. */
  readonly #holds = new Agenda<SetTimer>();
  #recent: WindowCells | undefined;

  constructor(fields: ReadonlyMap<object, string>, allowedLateness: number, clock: Clock) {
    this.#fields = fields;
    this.#places = new Map([...fields.keys()].map((field, place) => [field, place]));
    this.#allowedLateness = allowedLateness;
    this.#clock = clock;
  }

  expiryOf(window: TimeWindow): number {
    return window.end + this.#allowedLateness;
  }

  cell(key: unknown, window: TimeWindow): Cell {
    // Elements mostly come window by window, and making a key costs more than the rest.
    let owner =
      this.#recent?.window === window ? this.#recent : this.#windows.get(windowKey(window));
    if (!owner) {
      this.#windows.set(windowKey(window), (owner = { window, cells: new KeyMap() }));
      this.#expiries.add(this.expiryOf(window), owner);
    }
    this.#recent = owner;
    let cell = owner.cells.get(key);
    if (!cell)
      owner.cells.set(
        key,
        (cell = { key, owner, values: Array.from(this.#fields, () => undefined) }),
      );
    return cell;
  }

  /** Forgets a cell that a call has left empty. */
  release({ key, owner, values }: Cell): void {
    if (values.every((value) => value === undefined)) owner.cells.delete(key);
  }

  state(cell: Cell, field: unknown): Handle {
    if (!(field instanceof StateSpec && this.#fields.has(field))) throw undeclared('state', field);
    return stateHandle(field, cell.values, this.#places.get(field)!);
  }

  /** `timestamp` is that of the call that uses the handle. */
  timer(cell: Cell, field: unknown, timestamp: number, inOnTimer: boolean): TimerHandle {
    if (!(field instanceof Timer && this.#fields.has(field))) throw undeclared('timer', field);
    const place = this.#places.get(field)!;
    const expiry = this.expiryOf(cell.owner.window);
    const inEventTime = field.timeDomain === 'EVENT_TIME';
    const set = (when: number | Date): void => {
      // The end of the global window is no timestamp, but a timer may wait for it.
      const time = when === MAX_TIMESTAMP ? when : toTimestamp(when);
      this.#clear(cell.values[place] as SetTimer | undefined);
      const timer: SetTimer = { cell, field, id: this.#fields.get(field)!, time, timestamp };
      cell.values[place] = timer;
      if (inEventTime) {
        timer.timestamp = Math.min(time, MAX_TIMESTAMP - 1);
        if (inOnTimer && timestamp > expiry) {
          throw new InvalidElement(
            `the timer ${timer.id} is set again after its window has expired, which might never end. Stop at c.window.end.`,
            'USER_CODE',
          );
        }
        // One that is set for its window's expiry, or past it, fires while the state is still there.
        timer.due = this.#timers.EVENT_TIME.add(Math.min(justAfter(time), expiry), timer, time);
      } else {
        timer.due = this.#timers.PROCESSING_TIME.add(time, timer);
        timer.hold = this.#holds.add(timestamp, timer);
      }
    };
    return {
      set,
      setRelative: (milliseconds) =>
        set((inEventTime ? timestamp : this.#clock.now()) + milliseconds),
      clear: () => this.#clear(cell.values[place] as SetTimer | undefined),
    };
  }

  takeDue(watermark: number, now: number): SetTimer | undefined {
    const timer =
      this.#timers.PROCESSING_TIME.takeDue(now) ?? this.#timers.EVENT_TIME.takeDue(watermark);
    this.#clear(timer);
    return timer;
  }

  /** Frees the windows that have expired, with their processing-time timers. */
  expire(watermark: number): void {
    for (let owner; (owner = this.#expiries.takeDue(watermark));) {
      this.#windows.delete(windowKey(owner.window));
      this.#recent = undefined;
      for (const [field, place] of this.#places) {
        if (!(field instanceof Timer)) continue;
        for (const { values } of owner.cells.values())
          this.#clear(values[place] as SetTimer | undefined);
      }
    }
  }

  hold(): number {
    return this.#holds.earliest();
  }

  nextDue(): number {
    return this.#timers.PROCESSING_TIME.earliest();
  }

  #clear(timer: SetTimer | undefined): void {
    if (!timer) return;
    timer.cell.values[this.#places.get(timer.field)!] = undefined;
    this.#timers[timer.field.timeDomain].cancel(timer.due);
    this.#holds.cancel(timer.hold);
  }
}

export function undeclared(method: 'state' | 'timer', field: unknown): InvalidElement {
  const example = method === 'state' ? 'State.bag()' : 'Timer.eventTime()';
  return new InvalidElement(
    `c.${method} got ${describe(field)}, which is no ${method} field of the DoFn. ` +
      `Declare one, without #, as in \`readonly field = ${example}\`.`,
    'USER_CODE',
  );
}
