import { StepError, inStep, stepFailure } from '../../core/errors.js';
import { isThenable, type Pending, type Push } from '../../core/pending.js';
import type { Moment } from '../../core/time.js';
import type { Backlog, Waiting } from '../../spill/backlog.js';
import { pushAll, settle, type Callable } from '../call.js';
import { StageSatisfied, type Environment } from '../environment.js';

/** The part of `c` that a returned iterable's items go to. */
interface Outputting {
  output(element: unknown): void;
}

/** What the calls of one step share. */
export interface Site {
  step: string;
  environment: Environment;
  backlog(): Backlog;
}

/** What a task counts for each output that waits. */
const QUEUED_BYTES = 64;

/**
 * One call of a DoFn's method. `output` cannot wait, and a DoFn may catch what it throws, so this
 * queues outputs behind an asynchronous step and remembers a later step's failure.
 */
export class Invocation {
  readonly #step: string;
  readonly #site: Site;
  /** Set while a later step is busy. It has the ways that the outputs in the backlog are to go. */
  #queue: Push[] | undefined;
  #draining: Pending;
  #failure: { error: unknown } | undefined;
  #over = false;

  constructor(site: Site) {
    this.#step = site.step;
    this.#site = site;
  }

  output(push: Push, element: unknown, moment: Moment): void {
    if (this.#over) {
      const problem =
        'c.output was called after process had finished. Await the work that calls it.';
      throw new StepError('USER_CODE', this.#step, problem);
    }
    if (!this.#failure) {
      try {
        const pending = this.#queue
          ? this.#enqueue(this.#queue, push, element, moment)
          : this.#site.environment.cursor.pushAt(moment, push, element);
        if (pending) this.#draining = this.#drain(pending);
      } catch (error) {
        this.#failure = { error };
      }
    }
    // Being told to stop is no error, so the DoFn's catch blocks must not see it.
    if (this.#failure && !(this.#failure.error instanceof StageSatisfied))
      throw this.#failure.error;
  }

  /** Calls `fn(first, second)`. One of the two is `context`. */
  run(fn: Callable, context: Outputting, first: unknown, second?: unknown): Pending {
    let pending: Pending;
    try {
      const result = this.#call(fn, first, second);
      pending = isThenable(result)
        ? settle(this.#step, result).then((outputs) => this.#outputAll(outputs, context))
        : this.#outputAll(result, context);
    } catch (error) {
      if (this.#queue) pending = Promise.reject(error as Error);
      else this.#failure ??= { error };
    }
    return pending || this.#queue ? this.#endLater(pending) : this.#end();
  }

  #call(fn: Callable, first: unknown, second: unknown): unknown {
    try {
      return fn(first, second);
    } catch (error) {
      throw stepFailure(this.#step, error);
    }
  }

  #outputAll(outputs: unknown, context: Outputting): Pending {
    if (outputs === undefined) return undefined;
    return pushAll(this.#step, outputs, (element) => {
      try {
        context.output(element);
      } catch (error) {
        throw stepFailure(this.#step, error);
      }
      this.#throwIfFailed();
      if (!this.#queue) return this.#site.environment.pacer?.tick();
      return this.#draining?.then(
        () => (this.#throwIfFailed(), this.#site.environment.pacer?.tick()),
      );
    });
  }

  #enqueue(ways: Push[], push: Push, element: unknown, moment: Moment): undefined {
    const way = ways.includes(push) ? ways.indexOf(push) : ways.push(push) - 1;
    inStep(this.#step, () => this.#site.backlog().push(element, moment, way));
    this.#site.environment.gathered?.(QUEUED_BYTES);
  }

  async #drain(first: Promise<void>): Promise<void> {
    const ways: Push[] = (this.#queue = []);
    const { cursor, pacer } = this.#site.environment;
    const next = (): Waiting | undefined =>
      ways[0] && inStep(this.#step, () => this.#site.backlog().shift());
    try {
      await first;
      for (let held; (held = next());) {
        await cursor.pushAt(held.moment, ways[held.way]!, held.element);
        await pacer?.tick();
      }
    } catch (error) {
      this.#failure ??= { error };
      this.#site.backlog().clear();
    }
    this.#queue = undefined;
  }

  /** Outputs that came before the DoFn's own failure go first, and so does a failure of theirs. */
  async #endLater(pending: Pending): Promise<void> {
    const own = await pending?.then(undefined, (error: unknown) => ({ error }));
    while (this.#queue) await this.#draining;
    if (own) this.#failure ??= own;
    this.#end();
  }

  #end(): undefined {
    this.#over = true;
    this.#throwIfFailed();
  }

  #throwIfFailed(): void {
    if (this.#failure) throw this.#failure.error;
  }
}
