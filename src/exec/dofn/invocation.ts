import { StepError, stepFailure } from '../../core/errors.js';
import { isThenable, type Pending, type Push } from '../../core/pending.js';
import type { Moment } from '../../core/time.js';
import { pushAll, settle, type Callable } from '../call.js';
import { StageSatisfied } from '../environment.js';
import type { Cursor } from '../time/cursor.js';

/** The part of `c` that a returned iterable's items go to. */
interface Outputting {
  output(element: unknown): void;
}

/**
 * One call of a DoFn's method. `output` cannot wait, and a DoFn may catch what it throws, so this
 * queues outputs behind an asynchronous step and remembers a later step's failure.
 */
export class Invocation {
  readonly #step: string;
  readonly #cursor: Cursor;
  /** Set while a later step is busy. */
  #queue: [Moment, Push, unknown][] | undefined;
  #draining: Pending;
  #failure: { error: unknown } | undefined;
  #over = false;

  constructor(step: string, cursor: Cursor) {
    this.#step = step;
    this.#cursor = cursor;
  }

  output(push: Push, element: unknown, moment: Moment): void {
    if (this.#over) {
      const problem =
        'c.output was called after process had finished. Await the work that calls it.';
      throw new StepError('USER_CODE', this.#step, problem);
    }
    if (this.#queue) this.#queue.push([moment, push, element]);
    else if (!this.#failure) {
      try {
        const pending = this.#cursor.pushAt(moment, push, element);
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
      return this.#queue && this.#draining?.then(() => this.#throwIfFailed());
    });
  }

  async #drain(first: Promise<void>): Promise<void> {
    const queue: [Moment, Push, unknown][] = (this.#queue = []);
    try {
      await first;
      for (const output of queue) await this.#cursor.pushAt(...output);
    } catch (error) {
      this.#failure ??= { error };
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
