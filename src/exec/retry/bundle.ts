// One step's bundle under `retries`. Nothing that it does counts until all of it has succeeded.

import { StepError, inStep } from '../../core/errors.js';
import { RunMetrics } from '../../core/metrics.js';
import type { Pending, Push } from '../../core/pending.js';
import { Backlog } from '../../spill/backlog.js';
import type { Environment } from '../environment.js';

type Act = () => Pending;

export interface Recovery {
  /** Undoes the bundle's changes and readies a fresh DoFn. It throws `error` if there can be none. */
  reset(error: StepError): Promise<void>;
  commit(): void;
}

function threw(error: unknown): error is StepError {
  return error instanceof StepError && error.code === 'USER_CODE' && 'cause' in error;
}

export class Bundle {
  readonly #step: string;
  readonly #environment: Environment;
  readonly #recovery: Recovery | undefined;
  readonly #outputs: Backlog;
  readonly #ways: Push[] = [];
  readonly #metrics = new RunMetrics();
  #acts: Act[] = [];
  #failures = 0;

  constructor(step: string, environment: Environment, recovery?: Recovery) {
    this.#step = step;
    this.#environment = environment;
    this.#recovery = recovery;
    this.#outputs = new Backlog(environment.newStore());
  }

  /** How many calls it has had. */
  get size(): number {
    return this.#acts.length;
  }

  /** A push that keeps its elements for `push` until the bundle is committed. */
  holding(push: Push): Push {
    const way = this.#ways.push(this.#environment.paced(push)) - 1;
    const { cursor } = this.#environment;
    return (element) => inStep(this.#step, () => this.#outputs.push(element, cursor.moment, way));
  }

  /** Makes a call. If it fails, the whole bundle runs again. */
  add(act: Act): Pending {
    this.#acts.push(act);
    return this.attempt(act);
  }

  /** The same for what `reset` itself does again. */
  attempt(act: Act): Pending {
    try {
      return this.#inTrial(act)?.catch((error: unknown) => this.#recover(error));
    } catch (error) {
      return this.#recover(error);
    }
  }

  commit(): Pending {
    this.#acts = [];
    this.#failures = 0;
    this.#environment.metrics.beginTrial(this.#metrics);
    this.#environment.metrics.endTrial(true);
    inStep(this.#step, () => this.#recovery?.commit());
    const pending = this.#release();
    return pending && this.#releaseRest(pending);
  }

  /** Adds a call that is a bundle by itself. */
  alone(act: Act): Pending {
    return this.add(act)?.then(() => this.commit()) ?? this.commit();
  }

  #release(): Pending {
    const { cursor } = this.#environment;
    for (let held; (held = inStep(this.#step, () => this.#outputs.shift()));) {
      const pending = cursor.pushAt(held.moment, this.#ways[held.way]!, held.element);
      if (pending) return pending;
    }
    return undefined;
  }

  async #releaseRest(first: Promise<void>): Promise<void> {
    for (let pending: Pending = first; pending; pending = this.#release()) await pending;
  }

  #inTrial(act: Act): Pending {
    const { metrics } = this.#environment;
    let pending: Pending;
    metrics.beginTrial(this.#metrics);
    try {
      pending = act();
    } finally {
      if (!pending) metrics.beginTrial(undefined);
    }
    return pending?.finally(() => metrics.beginTrial(undefined));
  }

  async #recover(first: unknown): Promise<void> {
    const { retries, pacer } = this.#environment;
    for (let error = first; ;) {
      if (!threw(error) || ++this.#failures > retries) throw error;
      await pacer?.pause();
      this.#outputs.clear();
      this.#metrics.take();
      const failure = error;
      try {
        await this.#inTrial(() => this.#recovery?.reset(failure));
        for (const act of this.#acts) await (this.#inTrial(act) ?? pacer?.tick());
        return;
      } catch (next) {
        if (next === failure) throw next;
        error = next;
      }
    }
  }
}

export function notTriedAgain(failure: StepError, why: string): StepError {
  failure.message += `\nIt was not tried again: ${why}.`;
  return failure;
}
