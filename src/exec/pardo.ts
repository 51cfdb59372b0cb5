import type { ProcessContext } from '../core/dofn.js';
import { StepError, stepFailure } from '../core/errors.js';
import { isThenable, type Pending, type Push } from '../core/pending.js';
import { pushAll, settle, type Callable } from './call.js';

/**
 * One call of `process` or `finishBundle`. `output` cannot wait, and a DoFn may catch what it
 * throws, so this queues outputs behind an asynchronous step and remembers a later step's failure.
 */
class Invocation {
  readonly #step: string;
  readonly #emit: Push;
  /** Set while a later step is busy. */
  #queue: unknown[] | undefined;
  #draining: Pending;
  #failure: { error: unknown } | undefined;
  #over = false;

  constructor(step: string, emit: Push) {
    this.#step = step;
    this.#emit = emit;
  }

  output(element: unknown): void {
    this.#throwIfFailed();
    if (this.#over) {
      const problem =
        'c.output was called after process had finished. Await the work that calls it.';
      throw new StepError('USER_CODE', this.#step, problem);
    }
    if (this.#queue) {
      this.#queue.push(element);
      return;
    }
    try {
      const pending = this.#emit(element);
      if (pending) this.#draining = this.#drain(pending);
    } catch (error) {
      this.#failure = { error };
      throw error;
    }
  }

  run(fn: Callable, first: unknown, second?: unknown): Pending {
    let pending: Pending;
    try {
      const result = this.#call(fn, first, second);
      pending = isThenable(result)
        ? settle(this.#step, result).then((outputs) => this.#outputAll(outputs))
        : this.#outputAll(result);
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

  #outputAll(outputs: unknown): Pending {
    if (outputs === undefined) return undefined;
    return pushAll(this.#step, outputs, (element) => {
      this.output(element);
      return this.#queue && this.#draining?.then(() => this.#throwIfFailed());
    });
  }

  async #drain(first: Promise<void>): Promise<void> {
    const queue: unknown[] = (this.#queue = []);
    try {
      await first;
      for (const element of queue) await this.#emit(element);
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

export function processEach(step: string, process: Callable, emit: Push): Push {
  return (element) => {
    const invocation = new Invocation(step, emit);
    // An arrow, so that `output` may be destructured.
    const c: ProcessContext<unknown> = { element, output: (value) => invocation.output(value) };
    return invocation.run(process, element, c);
  };
}

export function finishBundle(step: string, finish: Callable, emit: Push): Pending {
  const invocation = new Invocation(step, emit);
  return invocation.run(finish, { output: (value: unknown) => invocation.output(value) });
}
