// A grouping that follows the watermark: for streams, and for sessions, which merge as they grow.

import { inStep } from '../../core/errors.js';
import type { Step } from '../../core/graph.js';
import { KeyMap } from '../../core/keys.js';
import type { KV } from '../../core/kv.js';
import { after, isThenable, type Eventually, type Pending, type Push } from '../../core/pending.js';
import { GLOBAL_WINDOW, closing, type Pane, type TimeWindow } from '../../core/time.js';
import { DEFAULT_TRIGGER, needsMerging, type Windowing } from '../../core/windowing.js';
import type { Store } from '../../spill/store.js';
import { debitFor, weigh } from '../../spill/weigh.js';
import { settle } from '../call.js';
import type { Environment } from '../environment.js';
import { reweigh, type Weighed } from '../scale.js';
import { Agenda, type Appointment } from '../time/agenda.js';
import { DROPPED_LATE, type Timed } from '../time/cursor.js';
import { TriggerState, type Situation } from '../time/trigger.js';
import { accumulationOf, type Accumulation } from './accumulation.js';
import { asStep } from './barrier.js';
import { SessionOverflow } from './session-overflow.js';
import { tableOf } from './tables.js';
import { WindowList } from './window-list.js';

/** With its trigger, its appointments and its share of a key's list. */
const SLOT_BYTES = 600;

/** One key's window. */
interface Slot extends Weighed {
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

export class PaneGrouping implements Timed {
  readonly #step: Step;
  readonly #windowing: Windowing;
  readonly #accumulation: Accumulation;
  readonly #environment: Environment;
  readonly #emit: Push;
  #slots = new KeyMap<unknown, WindowList<Slot>>();
  readonly #byWatermark = new Agenda<Slot>();
  readonly #byClock = new Agenda<Slot>();
  readonly #holds = new Agenda<Slot>();
  readonly #store: Store | undefined;
  #overflow: SessionOverflow | undefined;
  /** What it has grown by since that was last booked. */
  #growth = 0;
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
    this.#accumulation = accumulationOf(step, environment);
    this.#store = environment.newStore(step.operation.kind === 'combine' ? 'state' : 'elements');
    this.#environment = environment;
    this.#emit = emit;
    const isBinary =
      step.operation.kind === 'combine' && step.operation.parts[0]!.kind === 'reduce';
    this.#hasEmptyPanes = !isBinary || step.windowing.accumulating;
    this.#owesDefault = step.operation.kind === 'combine' && step.operation.emitWhenEmpty;
  }

  input(): Push {
    return (element) => {
      const { window } = this.#environment.cursor.moment;
      const added = this.#guard(() =>
        after(this.#accumulation.split(element), (pair) => this.#add(pair, window)),
      );
      return after(added, (slot) => this.#afterElement(slot)) as Pending;
    };
  }

  get isEmpty(): boolean {
    return this.#slots.size === 0 && !this.#overflow;
  }

  /** For an element whose key has been found. */
  add(pair: KV<unknown, unknown>, window: TimeWindow): Pending {
    const added = this.#guard(() => this.#add(pair, window));
    return after(added, (slot) => this.#afterElement(slot)) as Pending;
  }

  async advance(watermark: number, now: number): Promise<void> {
    if (this.#overflow) {
      await this.#flush();
      const table = tableOf(this.#step, this.#environment);
      return asStep(this.#step.name, () => this.#overflow!.drain(table, this.#emit));
    }
    for (let slot; (slot = this.#byClock.takeDue(now));) await this.#review(slot);
    this.#watermark = Math.max(this.#watermark, watermark);
    if (!this.#step.unbounded)
      for (const slot of [...this.#slots.values()].flatMap((slots) => slots.toArray())) {
        this.#schedule(slot, this.#situation(slot));
        await this.#environment.pacer?.tick();
      }
    for (let slot; (slot = this.#byWatermark.takeDue(this.#watermark));) {
      await this.#review(slot);
      await this.#environment.pacer?.pause();
    }
    this.#store?.account.clear();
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

  #situation({ window }: Pick<Slot, 'window'>): Situation {
    return {
      pastEnd: this.#watermark >= window.end,
      now: this.#environment.clock.now(),
      mayMerge: needsMerging(this.#windowing),
    };
  }

  #expiry(window: TimeWindow): number {
    return window.end + this.#windowing.allowedLateness;
  }

  #open(key: unknown, window: TimeWindow): Eventually<Slot> {
    const trigger = new TriggerState(this.#windowing.trigger);
    const owesOnTime = this.#watermark < window.end;
    return after(this.#accumulation.create(), (content) => ({
      key,
      window,
      content,
      trigger,
      unseen: false,
      owesOnTime,
      panes: 0,
      weight: 0,
      credit: 0,
    }));
  }

  #afterElement(slot: Slot | undefined): Pending {
    if (!slot) this.#environment.metrics.increment(DROPPED_LATE, 1);
    // Bounded input has nothing to emit, or to book, before its end.
    if (!slot) return undefined;
    if (!this.#step.unbounded) {
      const growth = this.#growth;
      this.#growth = 0;
      return this.#store?.outgrows(growth) ? this.#flush() : undefined;
    }
    const situation = this.#situation(slot);
    slot.trigger.onElement(situation);
    if (slot.trigger.shouldFire(situation)) return this.#review(slot);
    this.#schedule(slot, situation);
    return undefined;
  }

  /** The slot that took the value; undefined if it came too late. */
  #add({ key, value }: KV<unknown, unknown>, own: TimeWindow): Eventually<Slot | undefined> {
    const slots = this.#slots.get(key) ?? new WindowList<Slot>();
    const merging = needsMerging(this.#windowing);
    // Sessions do not overlap one another, so those that touch this one's inside are consecutive.
    const joined = merging
      ? slots.takeWhile({ start: Infinity, end: own.start }, ({ start }) => start < own.end)
      : slots.takeWhile(own, ({ start, end }) => start === own.start && end === own.end);
    const window = {
      start: Math.min(own.start, joined[0]?.window.start ?? Infinity),
      end: Math.max(own.end, joined.at(-1)?.window.end ?? -Infinity),
    };
    if (this.#expiry(window) <= this.#watermark) return undefined;
    if (merging && this.#step.unbounded) {
      const [trigger, ...others] = joined.map((slot) => slot.trigger);
      trigger?.merge(others, this.#situation({ window }));
    }

    for (const absorbed of joined.slice(1)) slots.remove(absorbed);
    return after(
      joined.length > 0 ? this.#merge(window, joined) : this.#open(key === 0 ? 0 : key, window),
      (slot) => {
        if (slots.isEmpty) this.#slots.set(key, slots);
        if (joined.length === 0) slots.insert(slot);
        return after(this.#accumulation.add(slot.content, value), (content) => {
          slot.content = content;
          slot.unseen = true;
          if (!this.#store) return slot;
          this.#growth +=
            reweigh(slot, content, debitFor(value)) +
            (joined.length > 0 ? 0 : SLOT_BYTES + weigh(key));
          return slot;
        });
      },
    );
  }

  /** One slot for `window`, out of those that it covers. A window that has grown starts its panes anew. */
  #merge(window: TimeWindow, [first, other, ...rest]: Slot[]): Eventually<Slot> {
    const slot = first!;
    if (other) {
      this.#unschedule(other);
      slot.weight += other.weight;
      this.#growth -= SLOT_BYTES;
      return after(this.#accumulation.merge(slot.content, other.content), (content) => {
        slot.content = content;
        return this.#merge(window, [slot, ...rest]);
      });
    }
    if (slot.window.start === window.start && slot.window.end === window.end) return slot;
    slot.window = window;
    slot.panes = 0;
    slot.owesOnTime = this.#watermark < window.end;
    return slot;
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

    if (expired) this.#remove(slot);
    else this.#schedule(slot, situation);
  }

  #schedule(slot: Slot, { pastEnd, now }: Situation): void {
    const { window } = slot;
    const review = pastEnd ? this.#expiry(window) : window.end;
    this.#unschedule(slot);
    slot.byWatermark = this.#byWatermark.add(review, slot);
    const due = slot.trigger.nextDue(now);
    if (due < Infinity) slot.byClock = this.#byClock.add(due, slot);
    if (pastEnd && slot.owesOnTime) slot.hold = this.#holds.add(window.end - 1, slot);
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

  #remove(slot: Slot): void {
    this.#unschedule(slot);
    // At the end everything goes.
    const slots = this.#watermark === Infinity ? undefined : this.#slots.get(slot.key)!;
    slots?.remove(slot);
    if (slots?.isEmpty ?? true) this.#slots.delete(slot.key);
  }

  /** Only bounded input has a store, and so no slot is on an agenda yet. */
  #flush(): Promise<void> {
    const { pacer } = this.#environment;
    const overflow = (this.#overflow ??= new SessionOverflow(this.#store!, pacer));
    const all = this.#slots.values();
    this.#slots = new KeyMap();
    this.#store!.account.clear();
    return asStep(this.#step.name, async () => {
      for (const slots of all)
        for (const { key, window, content } of slots.toArray())
          for (const [serial, piece] of this.#accumulation.pieces(content)) {
            overflow.add(key, window, serial, piece);
            await pacer?.tick();
          }
    });
  }

  #guard<T>(act: () => Eventually<T>): Eventually<T> {
    const result = inStep(this.#step.name, act);
    return isThenable(result) ? settle(this.#step.name, result as PromiseLike<T>) : result;
  }
}
