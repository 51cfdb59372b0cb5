// A user's sink in one run.

import type { CustomSink } from '../core/custom.js';
import { inStep, messageOf } from '../core/errors.js';
import type { Pacer } from '../core/pacer.js';
import type { Push } from '../core/pending.js';
import type { Warnings } from '../core/warnings.js';
import { callThen, settle } from '../exec/call.js';
import type { Scope } from '../io/scope.js';
import { unlessAbandoned } from './abandon.js';

export class UserSink {
  /** Its commit is likelier to fail than a rename is. */
  readonly isRemote = true;
  readonly add: Push;
  readonly #step: string;
  readonly #sink: CustomSink<unknown>;
  readonly #pacer: Pacer;
  readonly #warnings: Warnings;
  #opening: Promise<unknown> | undefined;
  #handle: unknown;
  #isCommitted = false;

  constructor(step: string, sink: CustomSink<unknown>, { pacer, warnings }: Scope) {
    this.#warnings = warnings;
    this.#step = step;
    this.#sink = sink;
    this.#pacer = pacer;
    this.add = callThen(
      step,
      (element) => sink.write(this.#handle, element),
      () => undefined,
    );
  }

  async open(): Promise<void> {
    this.#opening = this.#call(() => this.#sink.open(this.#pacer.signal));
    this.#handle = await unlessAbandoned(this.#opening, this.#pacer);
  }

  finish(): undefined {}

  /** A cancel does not cut it short: the caller could not tell whether it had been done. */
  async publish(): Promise<void> {
    await this.#call(() => this.#sink.commit?.(this.#handle));
    this.#isCommitted = true;
  }

  async cleanUp(error: unknown): Promise<void> {
    const sink = this.#sink;
    const end = async (handle: unknown): Promise<void> => {
      try {
        if (!this.#isCommitted) await sink.abort?.(handle, error);
      } finally {
        await sink.close?.(handle);
      }
    };
    // If the run gave up on `open`, this follows whenever that succeeds.
    const ended = this.#opening
      ?.then(end, () => undefined)
      .catch((cause: unknown) => this.#warn(cause));
    if (ended) await unlessAbandoned(ended, this.#pacer).catch(() => undefined);
  }

  /** The run's outcome is settled by now. */
  #warn(cause: unknown): void {
    this.#warnings.add(
      'SINK_NOT_CLOSED',
      `Step "${this.#step}" failed to close its sink: ${messageOf(cause)}`,
    );
  }

  async #call(act: () => unknown): Promise<unknown> {
    return settle(this.#step, inStep(this.#step, act));
  }
}
