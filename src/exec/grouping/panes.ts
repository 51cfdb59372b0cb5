// A grouping that follows the watermark: for streams, and for sessions, which merge as they grow.

import { stepFailure } from '../../core/errors.js';
import type { Step } from '../../core/graph.js';
import { KeyMap } from '../../core/keys.js';
import type { Push } from '../../core/pending.js';
import { GLOBAL_WINDOW, closing, type Pane, type TimeWindow } from '../../core/time.js';
import { DEFAULT_TRIGGER, needsMerging, type Windowing } from '../../core/windowing.js';
import type { Environment } from '../environment.js';
import { Agenda, type Appointment } from '../time/agenda.js';
import { DROPPED_LATE, type Timed } from '../time/cursor.js';
import { TriggerState, type Situation } from '../time/trigger.js';
import { accumulationOf, type Accumulation } from './accumulation.js';

/** One key's window. */
interface Slot {
  key: unknown;
  window: TimeWindow;
  content: unknown;
  trigger: TriggerState;
  /** Whether it has elements that no pane has shown. */
  unseen: boolean;
  /** Whether the first pane after its end would be on time. */
  owesOnTime: boolean;
  panes: number;
  byWatermark?: Appointment<Slot>;
  byClock?: Appointment<Slot>;
  hold?: Appointment<Slot>;
}

/** The first of a key's slots, which are sorted by end and then by start, that is not before this. */
function placeOf(slots: readonly Slot[], end: number, start: number): number {
  let [low, high] = [0, slots.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    const { window } = slots[middle]!;
    if (window.end < end || (window.end === end && window.start < start)) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class PaneGrouping implements Timed {
  readonly #step: Step;
  readonly #windowing: Windowing;
  readonly #accumulation: Accumulation;
  readonly #environment: Environment;
  readonly #emit: Push;
  readonly #slots = new KeyMap<unknown, Slot[]>();
  readonly #byWatermark = new Agenda<Slot>();
  readonly #byClock = new Agenda<Slot>();
  readonly #holds = new Agenda<Slot>();
  #watermark = -Infinity;
  #owesDefault: boolean;
  /** A binary function has no result for no elements. */
  readonly #hasEmptyPanes: boolean;

  constructor(step: Step, environment: Environment, emit: Push) {
    this.#step = step;
    // Bounded input gives one pane, whatever the trigger.
    this.#windowing = step.unbounded
      ? step.windowing
      : { ...step.windowing, trigger: DEFAULT_TRIGGER };
    this.#accumulation = accumulationOf(step);
    this.#environment = environment;
    this.#emit = emit;
    const isBinary =
      step.operation.kind === 'combine' && step.operation.parts[0]!.kind === 'reduce';
    this.#hasEmptyPanes = !isBinary || step.windowing.accumulating;
    this.#owesDefault = step.operation.kind === 'combine' && step.operation.emitWhenEmpty;
  }

  input(): Push {
    return async (element) => {
      const slot = await this.#guard(() =>
        this.#add(element, this.#environment.cursor.moment.window),
      );
      if (slot) await this.#review(slot);
      else this.#environment.metrics.increment(DROPPED_LATE, 1);
    };
  }

  async advance(watermark: number, now: number): Promise<void> {
    for (let slot; (slot = this.#byClock.takeDue(now));) await this.#review(slot);
    this.#watermark = Math.max(this.#watermark, watermark);
    for (let slot; (slot = this.#byWatermark.takeDue(this.#watermark));) {
      await this.#review(slot);
      await this.#environment.pacer?.pause();
    }
    if (this.#owesDefault && watermark === Infinity) {
      const slot = await this.#guard(() => this.#open(undefined, GLOBAL_WINDOW));
      await this.#fire({ ...slot, owesOnTime: true }, true);
    }
  }

  hold(): number {
    return this.#holds.earliest();
  }

  nextDue(): number {
    return this.#byClock.earliest();
  }

  #situation({ window }: Slot): Situation {
    return { pastEnd: this.#watermark >= window.end, now: this.#environment.clock.now() };
  }

  #expiry(window: TimeWindow): number {
    return window.end + this.#windowing.allowedLateness;
  }

  async #open(key: unknown, window: TimeWindow): Promise<Slot> {
    const content = await this.#accumulation.create();
    const trigger = new TriggerState(this.#windowing.trigger);
    return {
      key,
      window,
      content,
      trigger,
      unseen: false,
      owesOnTime: this.#watermark < window.end,
      panes: 0,
    };
  }

  /** The slot that took the element; undefined if it came too late. */
  async #add(element: unknown, own: TimeWindow): Promise<Slot | undefined> {
    const { key, value } = await this.#accumulation.split(element);
    const slots = this.#slots.get(key) ?? [];
    const merging = needsMerging(this.#windowing);
    // Sessions do not overlap one another, so those that touch this one's inside are consecutive.
    const first = merging
      ? placeOf(slots, own.start, Infinity)
      : placeOf(slots, own.end, own.start);
    const joins = (other?: TimeWindow): boolean =>
      other !== undefined &&
      (merging ? other.start < own.end : other.start === own.start && other.end === own.end);
    let last = first;
    while (joins(slots[last]?.window)) last++;
    const joined = slots.slice(first, last);
    const window = {
      start: Math.min(own.start, joined[0]?.window.start ?? Infinity),
      end: Math.max(own.end, joined.at(-1)?.window.end ?? -Infinity),
    };
    if (this.#expiry(window) <= this.#watermark) return undefined;

    const slot = await this.#merge(key, window, joined);
    slots.splice(first, joined.length, slot);
    this.#slots.set(key, slots);
    slot.content = await this.#accumulation.add(slot.content, value);
    slot.unseen = true;
    slot.trigger.onElement(this.#situation(slot));
    return slot;
  }

  /** One slot for `window`, out of those that it covers. A window that has grown starts its panes anew. */
  async #merge(key: unknown, window: TimeWindow, [slot, ...others]: Slot[]): Promise<Slot> {
    if (!slot) return this.#open(key === 0 ? 0 : key, window);
    if (slot.window.start === window.start && slot.window.end === window.end) return slot;
    for (const other of others) {
      this.#unschedule(other);
      slot.content = await this.#accumulation.merge(slot.content, other.content);
      slot.trigger.absorb(other.trigger);
    }
    const owesOnTime = this.#watermark < window.end;
    if (owesOnTime) slot.trigger.reopen();
    return Object.assign(slot, { window, owesOnTime, panes: 0 });
  }

  /** Emits the pane that is due, if one is, and then frees the slot or books its next review. */
  async #review(slot: Slot): Promise<void> {
    const { trigger, window } = slot;
    const situation = this.#situation(slot);
    const expired = this.#expiry(window) <= this.#watermark;
    const fires = trigger.shouldFire(situation);
    if (fires) trigger.onFire(situation);
    // The on-time pane is emitted even if it has nothing new.
    const isOnTime = fires && situation.pastEnd && slot.owesOnTime;
    if (slot.unseen ? fires || expired : isOnTime && this.#hasEmptyPanes) {
      await this.#fire(slot, expired || trigger.finished);
    }
    if (situation.pastEnd) slot.owesOnTime &&= slot.unseen;

    this.#unschedule(slot);
    if (expired) return this.#remove(slot);
    slot.byWatermark = this.#byWatermark.add(
      situation.pastEnd ? this.#expiry(window) : window.end,
      slot,
    );
    const due = trigger.nextDue(situation.now);
    if (due < Infinity) slot.byClock = this.#byClock.add(due, slot);
    if (situation.pastEnd && slot.owesOnTime) slot.hold = this.#holds.add(window.end - 1, slot);
  }

  async #fire(slot: Slot, isLast: boolean): Promise<void> {
    const { accumulating } = this.#windowing;
    const early = this.#watermark < slot.window.end;
    const timing = early ? 'EARLY' : slot.owesOnTime ? 'ON_TIME' : 'LATE';
    const pane: Pane = { timing, index: slot.panes, isFirst: slot.panes === 0, isLast };
    const [result] = await this.#guard(async () => {
      const value = await this.#accumulation.result(
        slot.key,
        slot.content,
        accumulating && !isLast,
      );
      if (!accumulating && !isLast) slot.content = await this.#accumulation.create();
      return [value];
    });
    slot.panes++;
    slot.unseen = this.#owesDefault = false;
    await this.#environment.cursor.pushAt(closing(slot.window, pane), this.#emit, result);
  }

  #unschedule(slot: Slot): void {
    this.#byWatermark.cancel(slot.byWatermark);
    this.#byClock.cancel(slot.byClock);
    this.#holds.cancel(slot.hold);
  }

  #remove({ key, window }: Slot): void {
    // At the end everything goes, and removing from the front one by one would be quadratic.
    const slots = this.#watermark === Infinity ? [] : this.#slots.get(key)!;
    slots.splice(placeOf(slots, window.end, window.start), 1);
    if (slots.length === 0) this.#slots.delete(key);
  }

  async #guard<T>(act: () => Promise<T>): Promise<T> {
    try {
      return await act();
    } catch (error) {
      throw stepFailure(this.#step.name, error);
    }
  }
}
