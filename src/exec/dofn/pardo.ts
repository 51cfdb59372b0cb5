// One ParDo step: calls its DoFn for elements, timers and the end of a bundle.

import { InvalidElement, inStep } from '../../core/errors.js';
import type { Step } from '../../core/graph.js';
import { asPair } from '../../core/kv.js';
import { MIB } from '../../core/memory.js';
import type { Pending, Push } from '../../core/pending.js';
import { statefulFields } from '../../core/state.js';
import { TIMELESS, type Moment, type TimeWindow } from '../../core/time.js';
import { assignWindows } from '../../core/windowing.js';
import { Backlog } from '../../spill/backlog.js';
import { weigh } from '../../spill/weigh.js';
import type { Callable } from '../call.js';
import { asStep } from '../grouping/barrier.js';
import { Bundle, notTriedAgain } from '../retry/bundle.js';
import type { SetTimer } from '../state/cell.js';
import { KeyedState } from '../state/keyed-state.js';
import { DROPPED_LATE, type Timed } from '../time/cursor.js';
import { WindowContext, bundleContext, type Surroundings } from './contexts.js';
import { Instance } from './instance.js';
import { Invocation, type Site } from './invocation.js';
import { WaitingRoom } from './waiting.js';

/** Under `retries`, the most in a bundle of a DoFn that has `finishBundle`. Any other has one call in each. */
const BUNDLE = { calls: 1000, bytes: 4 * MIB };

export class ParDoStep implements Timed {
  readonly step: Step;
  readonly instance: Instance;
  /** Set when the bundles are those of copies, so that an empty one need not be finished. */
  isCopied = false;
  readonly #surroundings: Surroundings;
  readonly #site: Site;
  readonly #bundle: Bundle | undefined;
  readonly #waiting = new WaitingRoom();
  #watermark = -Infinity;
  #last = TIMELESS;
  #isBundleEmpty = true;
  #bundleBytes = 0;

  constructor(step: Step, surroundings: Surroundings) {
    const { environment } = surroundings;
    const instance = (this.instance = new Instance(step));
    const fields = statefulFields(instance.doFn);
    const state = fields && new KeyedState(fields, step, environment);
    let backlog: Backlog | undefined;
    this.step = step;
    this.#site = {
      step: step.name,
      environment,
      backlog: () => (backlog ??= new Backlog(environment.newStore())),
    };
    this.#surroundings = { ...surroundings, state };
    if (environment.retries === 0) return;
    const bundle = (this.#bundle = new Bundle(step.name, environment, {
      async reset(failure) {
        if (state?.rollBack() === false)
          throw notTriedAgain(
            failure,
            'it read state that cannot be copied, or a large accumulator, and may have changed it',
          );
        await instance.renew(failure);
        state?.adopt(statefulFields(instance.doFn)!);
      },
      commit: () => state?.commit(),
    }));
    this.#surroundings.emit = bundle.holding(surroundings.emit);
    this.#surroundings.tagged = new Map(
      [...surroundings.tagged].map(([tag, push]) => [tag, bundle.holding(push)]),
    );
  }

  input(): Push {
    const { cursor } = this.#surroundings.environment;
    if (!this.step.unbounded) return (element) => this.#take(element, cursor.moment);
    return (element) => {
      const { moment } = cursor;
      // Behind any that wait, so that the order holds.
      if (!this.#waiting.has(moment.window) && this.#isReady(moment.window))
        return this.#take(element, moment);
      this.#waiting.add(element, moment);
      return undefined;
    };
  }

  startBundle(): Pending {
    const start = (): Pending => this.instance.startBundle();
    return this.#bundle ? this.#bundle.attempt(start) : start();
  }

  finishBundle(): Pending {
    const isSkipped = this.isCopied && this.#isBundleEmpty;
    this.isCopied = false;
    this.#isBundleEmpty = true;
    if (!this.instance.doFn.finishBundle || isSkipped) return this.#bundle?.commit();
    return this.#bundle ? this.#bundle.alone(() => this.#finish()) : this.#finish();
  }

  async advance(watermark: number, now: number): Promise<void> {
    for (const waited of this.#waiting.release((window) => this.#isReady(window)))
      await this.#take(...waited);
    this.#watermark = Math.max(this.#watermark, Math.min(watermark, this.#waiting.earliest()));
    const { state } = this.#surroundings;
    if (!state) return;
    // Running elements again would set anew the timers that have fired since.
    if (this.#bundle?.size) await this.#nextBundle();
    const fire = (timer: SetTimer): Pending => this.#onTimer(timer);
    await asStep(this.step.name, () =>
      state.fireDue(this.#watermark, now, this.#bundle ? (timer) => this.#fireAlone(timer) : fire),
    );
    state.expire(this.#watermark);
  }

  /** Fires the timers of the keys so far, which have had all their elements. Other keys may follow. */
  async endKeys(): Promise<void> {
    if (!this.#surroundings.state) return;
    await this.advance(Infinity, this.#surroundings.environment.clock.now());
    this.#watermark = -Infinity;
  }

  /** For an element that the kernels hand back, with what they have for its key in the global window. */
  setState(key: unknown, values: readonly unknown[]): void {
    const state = this.#surroundings.state!;
    const cell = state.cell(key, TIMELESS.window);
    cell.values.splice(0, values.length, ...values);
    state.release(cell, undefined);
  }

  hold(): number {
    return Math.min(this.#waiting.earliest(), this.#surroundings.state?.hold() ?? Infinity);
  }

  nextDue(): number {
    return this.#surroundings.state?.nextDue() ?? Infinity;
  }

  #isReady(window: TimeWindow): boolean {
    const { operation, environment } = this.#surroundings;
    return operation.views.every((view) => environment.views.get(view)!.isReady(window));
  }

  #take(element: unknown, moment: Moment): Pending {
    const bundle = this.#bundle;
    if (!bundle) return this.#onElement(element, moment);
    const act = (): Pending => this.#onElement(element, moment);
    if (!this.instance.doFn.finishBundle) return bundle.alone(act);
    const isFull =
      bundle.size === BUNDLE.calls || (bundle.size > 0 && this.#bundleBytes > BUNDLE.bytes);
    this.#bundleBytes = weigh(element) + (isFull || bundle.size === 0 ? 0 : this.#bundleBytes);
    return isFull ? this.#nextBundle().then(() => bundle.add(act)) : bundle.add(act);
  }

  async #fireAlone(timer: SetTimer): Promise<void> {
    const act = (): Pending => this.#onTimer(timer);
    if (!this.instance.doFn.finishBundle) return this.#bundle!.alone(act);
    await this.#bundle!.add(act);
    await this.#nextBundle();
  }

  async #nextBundle(): Promise<void> {
    await this.finishBundle();
    await this.startBundle();
  }

  #finish(): Pending {
    const { windows, merged } = this.step.windowing;
    const { doFn } = this.instance;
    const invocation = new Invocation(this.#site);
    const context = bundleContext(this.#surroundings, (push, element, given) => {
      if (merged) {
        throw new InvalidElement(
          'finishBundle cannot emit into merged sessions. Emit from process.',
          'USER_CODE',
        );
      }
      if (given === undefined && windows.kind !== 'global') {
        throw new InvalidElement(
          'under windows, finishBundle must emit with c.outputWithTimestamp.',
          'USER_CODE',
        );
      }
      const timestamp = given ?? this.#last.timestamp;
      for (const window of assignWindows(windows, timestamp))
        invocation.output(push, element, { timestamp, window });
    });
    return invocation.run(doFn.finishBundle!.bind(doFn) as Callable, context, context);
  }

  #onElement(element: unknown, moment: Moment): Pending {
    const { state, environment } = this.#surroundings;
    if (state && state.expiryOf(moment.window) <= this.#watermark) {
      environment.metrics.increment(DROPPED_LATE, 1);
      return undefined;
    }
    this.#last = moment;
    this.#isBundleEmpty = false;
    const cell =
      state && inStep(this.step.name, () => state.cell(asPair(element).key, moment.window));
    const invocation = new Invocation(this.#site);
    const context = new WindowContext(this.#surroundings, invocation, moment, cell, element);
    const pending = invocation.run(this.instance.process, context, element, context);
    if (!cell) return pending;
    const release = (): undefined => inStep(this.step.name, () => state.release(cell, element));
    return pending ? pending.then(release) : release();
  }

  #onTimer({ cell, timeDomain, id, time, timestamp }: SetTimer): Pending {
    const { doFn } = this.instance;
    const { cursor } = this.#surroundings.environment;
    // One that a timer has set for an earlier time still fires after it.
    if (cursor.position !== undefined)
      cursor.position = Math.max(
        cursor.position,
        Math.min(time, this.#surroundings.state!.expiryOf(cell.owner.window)),
      );
    const invocation = new Invocation(this.#site);
    const context = Object.assign(
      new WindowContext(
        this.#surroundings,
        invocation,
        { timestamp, window: cell.owner.window },
        cell,
      ),
      { timerId: id, key: cell.key, timeDomain, fireTimestamp: time },
    );
    const release = (): undefined => this.#surroundings.state!.release(cell, undefined);
    return (
      invocation.run(doFn.onTimer!.bind(doFn) as Callable, context, context)?.then(release) ??
      release()
    );
  }
}
