// A stateful DoFn's state and timers, per key and window. Past the budget, the oldest cells go to
// the disk, and each comes back when its key does.

import { InvalidElement } from '../../core/errors.js';
import type { Step } from '../../core/graph.js';
import { KeyMap } from '../../core/keys.js';
import { MIB } from '../../core/memory.js';
import type { Pending } from '../../core/pending.js';
import { StateSpec, Timer, type TimerHandle } from '../../core/state.js';
import { describe } from '../../core/text.js';
import { MAX_TIMESTAMP, toTimestamp, windowKey, type TimeWindow } from '../../core/time.js';
import type { Store } from '../../spill/store.js';
import { debitFor, weigh } from '../../spill/weigh.js';
import type { Environment } from '../environment.js';
import { Journal } from '../retry/journal.js';
import { reweigh } from '../scale.js';
import { Agenda } from '../time/agenda.js';
import type { Cell, SetTimer, WindowCells } from './cell.js';
import { stateHandle, type Handle } from './handles.js';
import { pageIn, pageOut, type Field } from './paging.js';
import { Shelf } from './shelf.js';
import { TimerQueue } from './timer-queue.js';
import { Timers } from './timers.js';

const CELL_BYTES = 360;
const TIMER_BYTES = 280;
const WINDOW_BYTES = 600;
/** At a time, so that the event loop is not held up. */
const MOST_EVICTED_BYTES = MIB;

/** An element at the watermark is still on time, so the watermark must pass a timer, not only reach it. */
function justAfter(time: number): number {
  return Math.floor(time) + 1;
}

export class KeyedState {
  readonly #fields: Field[];
  #places: ReadonlyMap<object, number>;
  readonly #allowedLateness: number;
  readonly #environment: Environment;
  readonly #store: Store | undefined;
  readonly #cellBytes: number;
  readonly #windows = new Map<string, WindowCells>();
  readonly #expiries = new Agenda<WindowCells>();
  readonly #timers = { PROCESSING_TIME: new Timers(), EVENT_TIME: new Timers() };
  /** Processing-time timers, by the timestamp of what they will emit. */
  readonly #holds = new Agenda<SetTimer>();
  readonly #journal: Journal | undefined;
  /** The cells that an open bundle has used. */
  readonly #used = new Set<Cell>();
  #recent: WindowCells | undefined;
  #shelf: Shelf | undefined;
  #timersSet = 0;

  constructor(fields: ReadonlyMap<object, string>, { windowing }: Step, environment: Environment) {
    this.#fields = [...fields] as Field[];
    this.#places = new Map(this.#fields.map(([field], place) => [field, place]));
    this.#allowedLateness = windowing.allowedLateness;
    this.#environment = environment;
    this.#store = environment.newStore('state');
    this.#cellBytes =
      CELL_BYTES + TIMER_BYTES * this.#fields.filter(([field]) => field instanceof Timer).length;
    this.#journal = environment.retries > 0 ? new Journal() : undefined;
  }

  /** For a fresh DoFn, whose fields may be other objects. */
  adopt(fields: ReadonlyMap<object, string>): void {
    const names = this.#fields.map(([, name]) => name);
    this.#places = new Map([...fields].map(([field, name]) => [field, names.indexOf(name)]));
  }

  expiryOf(window: TimeWindow): number {
    return window.end + this.#allowedLateness;
  }

  /** Each must be followed by `release`. */
  cell(key: unknown, window: TimeWindow): Cell {
    const owner = this.#ownerOf(window);
    let cell = owner.cells.get(key);
    if (cell) return cell;
    const values = this.#fields.map((): unknown => undefined);
    cell = {
      key,
      owner,
      values,
      timers: this.#fields.map(() => undefined),
      isStored: false,
      weight: 0,
      credit: 0,
    };
    owner.cells.set(key, cell);
    if (this.#shelf) pageIn(cell, this.#fields, this.#shelf);
    this.#store?.account.add(this.#fixedBytes(cell));
    return cell;
  }

  /** After a call that was given `input`. */
  release(cell: Cell, input: unknown): undefined {
    if (this.#journal) {
      this.#used.add(cell);
      cell.credit -= debitFor(input);
    } else if (this.#settle(cell, input)) this.#evict();
  }

  commit(): void {
    this.#journal!.commit();
    let isFull = false;
    for (const cell of this.#used) isFull = this.#settle(cell, undefined) || isFull;
    this.#used.clear();
    if (isFull) this.#evict();
  }

  rollBack(): boolean {
    return this.#journal!.rollBack();
  }

  state(cell: Cell, field: unknown): Handle {
    if (!(field instanceof StateSpec && this.#places.has(field))) throw undeclared('state', field);
    return stateHandle(field, cell.values, this.#places.get(field)!, this.#journal);
  }

  /** `timestamp` is that of the call that uses the handle. */
  timer(cell: Cell, field: unknown, timestamp: number, inOnTimer: boolean): TimerHandle {
    if (!(field instanceof Timer && this.#places.has(field))) throw undeclared('timer', field);
    const place = this.#places.get(field)!;
    const id = this.#fields[place]![1];
    const { timeDomain } = field;
    const inEventTime = timeDomain === 'EVENT_TIME';
    const replace = (timer: SetTimer | undefined): void => {
      const before = cell.timers[place];
      this.#journal?.undo.push(() => this.#put(cell, place, before));
      this.#put(cell, place, timer);
    };
    const set = (when: number | Date): void => {
      // The end of the global window is no timestamp, but a timer may wait for it.
      const time = when === MAX_TIMESTAMP ? when : toTimestamp(when);
      if (inEventTime && inOnTimer && timestamp > this.expiryOf(cell.owner.window)) {
        throw new InvalidElement(
          `the timer ${id} is set again after its window has expired, which might never end. Stop at c.window.end.`,
          'USER_CODE',
        );
      }
      const emitsAt = inEventTime ? Math.min(time, MAX_TIMESTAMP - 1) : timestamp;
      replace({
        cell,
        place,
        id,
        timeDomain,
        time,
        timestamp: emitsAt,
        serial: this.#timersSet++,
        isQueued: false,
      });
    };
    return {
      set,
      setRelative: (milliseconds) =>
        set((inEventTime ? timestamp : this.#environment.clock.now()) + milliseconds),
      clear: () => replace(undefined),
    };
  }

  /** `fire` must release the timer's cell. */
  async fireDue(watermark: number, now: number, fire: (timer: SetTimer) => Pending): Promise<void> {
    const { PROCESSING_TIME: byClock, EVENT_TIME: byWatermark } = this.#timers;
    const cellOf = (key: unknown, window: TimeWindow): Cell => this.cell(key, window);
    for (;;) {
      for (const { queue } of [byClock, byWatermark]) if (queue?.isUnsorted) await queue.sort();
      const due = byClock.takeDue(now, cellOf) ?? byWatermark.takeDue(watermark, cellOf);
      if (!due) return;
      if ('cell' in due) {
        this.#put(due.cell, due.place, undefined);
        const pending = fire(due);
        if (pending) await pending;
      } else if (this.#settle(due, undefined)) this.#evict();
      const pause = this.#environment.pacer?.tick();
      if (pause) await pause;
    }
  }

  /** Frees the windows that have expired, with their processing-time timers. */
  expire(watermark: number): void {
    for (let owner; (owner = this.#expiries.takeDue(watermark));) {
      for (const cell of owner.cells.values()) {
        cell.timers.forEach((_, place) => this.#put(cell, place, undefined));
        this.#forget(cell);
      }
    }
  }

  hold(): number {
    return this.#holds.earliest();
  }

  nextDue(): number {
    return this.#timers.PROCESSING_TIME.earliest();
  }

  #ownerOf(window: TimeWindow): WindowCells {
    // Elements mostly come window by window, and making a key costs more than the rest.
    let owner =
      this.#recent?.window === window ? this.#recent : this.#windows.get(windowKey(window));
    if (!owner) {
      this.#windows.set(windowKey(window), (owner = { window, cells: new KeyMap() }));
      owner.expiry = this.#expiries.add(this.expiryOf(window), owner);
      this.#store?.account.add(WINDOW_BYTES);
    }
    return (this.#recent = owner);
  }

  #put(cell: Cell, place: number, timer: SetTimer | undefined): void {
    const before = cell.timers[place];
    if (before) this.#timers[before.timeDomain].cancel(before);
    this.#holds.cancel(before?.hold);
    cell.timers[place] = timer;
    if (!timer || timer.isQueued) return;
    if (timer.timeDomain === 'EVENT_TIME') {
      // One that is set for its window's expiry, or past it, fires while the state is still there.
      const due = Math.min(justAfter(timer.time), this.expiryOf(cell.owner.window));
      this.#timers.EVENT_TIME.add(timer, due, timer.time);
    } else {
      this.#timers.PROCESSING_TIME.add(timer, timer.time, 0);
      timer.hold = this.#holds.add(timer.timestamp, timer);
    }
  }

  #fixedBytes({ key }: Cell): number {
    return this.#cellBytes + weigh(key);
  }

  /** Forgets a cell that is empty, and weighs any other. Returns whether cells must go to the disk. */
  #settle(cell: Cell, input: unknown): boolean {
    if (cell.values.some((value) => value !== undefined) || cell.timers.some(Boolean))
      return this.#store?.account.add(reweigh(cell, cell.values, debitFor(input))) ?? false;
    if (cell.isStored) this.#shelf!.delete(cell.owner.window, cell.key);
    this.#forget(cell);
    return false;
  }

  #forget(cell: Cell): void {
    const { owner } = cell;
    owner.cells.delete(cell.key);
    this.#store?.account.add(-cell.weight - this.#fixedBytes(cell));
    if (owner.cells.size > 0) return;
    this.#windows.delete(windowKey(owner.window));
    this.#expiries.cancel(owner.expiry);
    this.#store?.account.add(-WINDOW_BYTES);
    this.#recent = undefined;
  }

  #evict(): void {
    const store = this.#store!;
    const { account } = store;
    const shelf = (this.#shelf ??= new Shelf(store));
    const goal = Math.min(
      account.bytes - Math.min(account.bytes / 2, MOST_EVICTED_BYTES),
      account.share.size,
    );
    const newQueue = (): TimerQueue => new TimerQueue(store, this.#environment.pacer);
    for (const { cells } of this.#windows.values()) {
      for (const cell of cells.values()) {
        for (const timer of cell.timers) {
          if (timer) this.#timers[timer.timeDomain].enqueue(timer, newQueue);
          this.#holds.cancel(timer?.hold);
        }
        pageOut(cell, shelf);
        this.#forget(cell);
        if (account.bytes <= goal) return;
      }
    }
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
