import { setImmediate } from 'node:timers/promises';
import { BeamfuseError } from './errors.js';
import type { Pending } from './pending.js';

const TURN_MS = 20;

/** Shares the thread with its host during long loops, and is where a cancelled run stops. */
export class Pacer {
  readonly signal: AbortSignal;
  #turnEnds = performance.now() + TURN_MS;

  constructor(signal: AbortSignal) {
    this.signal = signal;
  }

  throwIfCancelled(): void {
    if (!this.signal.aborted) return;
    throw new BeamfuseError('CANCELLED', 'The run was cancelled.', { cause: this.signal.reason });
  }

  /** Lets the event loop run if this turn has lasted long enough. */
  pause(): Pending {
    this.throwIfCancelled();
    return performance.now() < this.#turnEnds ? undefined : this.yieldNow();
  }

  async yieldNow(): Promise<void> {
    await setImmediate();
    this.#turnEnds = performance.now() + TURN_MS;
    this.throwIfCancelled();
  }
}
