// One ParDo step: calls its DoFn for elements, timers and the end of a bundle.

import type { DoFn } from '../../core/dofn.js';
import { InvalidElement, inStep } from '../../core/errors.js';
import type { Step } from '../../core/graph.js';
import { asPair } from '../../core/kv.js';
import type { Pending, Push } from '../../core/pending.js';
import { statefulFields } from '../../core/state.js';
import { TIMELESS, type Moment, type TimeWindow } from '../../core/time.js';
import { assignWindows } from '../../core/windowing.js';
import { toCallable, type Callable } from '../call.js';
import { DROPPED_LATE, type Timed } from '../time/cursor.js';
import { WindowContext, bundleContext, type Surroundings } from './contexts.js';
import { Invocation } from './invocation.js';
import { KeyedState, type SetTimer } from './keyed-state.js';
import { WaitingRoom } from './waiting.js';

export class ParDoStep implements Timed {
  readonly step: Step;
  /** Empty for a plain function. */
  readonly doFn: Partial<DoFn<unknown, unknown>>;
  /** Set when the bundles are those of copies, so that an empty one need not be finished. */
  isCopied = false;
  readonly #process: Callable;
  readonly #surroundings: Surroundings;
  readonly #waiting = new WaitingRoom();
  #watermark = -Infinity;
  #last = TIMELESS;
  #isBundleEmpty = true;

  constructor(step: Step, surroundings: Surroundings) {
    const [user] = step.functions;
    const fields = statefulFields(user!.self);
    const state =
      fields &&
      new KeyedState(fields, step.windowing.allowedLateness, surroundings.environment.clock);
    this.step = step;
    this.doFn = user!.self ?? {};
    this.#process = toCallable(user!);
    this.#surroundings = { ...surroundings, state };
  }

  input(): Push {
    const { cursor } = this.#surroundings.environment;
    if (!this.step.unbounded) return (element) => this.#onElement(element, cursor.moment);
    return (element) => {
      const { moment } = cursor;
      // Behind any that wait, so that the order holds.
      if (!this.#waiting.has(moment.window) && this.#isReady(moment.window))
        return this.#onElement(element, moment);
      this.#waiting.add(element, moment);
      return undefined;
    };
  }

  finishBundle(): Pending {
    const { doFn, step } = this;
    const isSkipped = this.isCopied && this.#isBundleEmpty;
    this.isCopied = false;
    this.#isBundleEmpty = true;
    if (!doFn.finishBundle || isSkipped) return undefined;
    const { windows } = step.windowing;
    const invocation = this.#invocation();
    const context = bundleContext(this.#surroundings, (push, element, given) => {
      if (step.windowing.merged) {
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
    return invocation.run(doFn.finishBundle.bind(doFn) as Callable, context, context);
  }

  async advance(watermark: number, now: number): Promise<void> {
    for (const waited of this.#waiting.release((window) => this.#isReady(window)))
      await this.#onElement(...waited);
    this.#watermark = Math.max(this.#watermark, Math.min(watermark, this.#waiting.earliest()));
    const { state, environment } = this.#surroundings;
    for (let timer; (timer = state?.takeDue(this.#watermark, now));) {
      await this.#onTimer(timer);
      state!.release(timer.cell);
      await environment.pacer?.pause();
    }
    state?.expire(this.#watermark);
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

  #invocation(): Invocation {
    return new Invocation(this.step.name, this.#surroundings.environment.cursor);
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
    const invocation = this.#invocation();
    const context = new WindowContext(this.#surroundings, invocation, moment, cell, element);
    const pending = invocation.run(this.#process, context, element, context);
    if (!cell) return pending;
    if (pending) return pending.then(() => state.release(cell));
    state.release(cell);
    return undefined;
  }

  #onTimer({ cell, field, id, time, timestamp }: SetTimer): Pending {
    const invocation = this.#invocation();
    const context = Object.assign(
      new WindowContext(
        this.#surroundings,
        invocation,
        { timestamp, window: cell.owner.window },
        cell,
      ),
      { timerId: id, key: cell.key, timeDomain: field.timeDomain, fireTimestamp: time },
    );
    return invocation.run(this.doFn.onTimer!.bind(this.doFn) as Callable, context, context);
  }
}
