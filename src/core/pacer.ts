import { setImmediate } from 'node:timers/promises';
import { BeamfuseError } from './errors.js';
import type { Pending } from './pending.js';

const TURN_MS = 20;
/** Reading the clock for every element would cost more than many steps do. */
const MOST_TICKS_PER_LOOK = 16;
const SLOW_MS = 2;

export function cancelled({ reason }: AbortSignal): BeamfuseError {
  return new BeamfuseError('CANCELLED', 'The run was cancelled.', { cause: reason });
}

/** Shares the thread with its host during long loops, and is where a cancelled run stops. */
export class Pacer {
  readonly signal: AbortSignal;
  readonly #turnMs: number;
  #turnEnds: number;
  #lastLook = 0;
  #stride = 1;
  #ticksLeft = 1;

  constructor(signal: AbortSignal, turnMs = TURN_MS) {
    this.signal = signal;
    this.#turnMs = turnMs;
    this.#turnEnds = performance.now() + turnMs;
  }

  throwIfCancelled(): void {
    if (this.signal.aborted) throw cancelled(this.signal);
  }

  /** Lets the event loop run if this turn has lasted long enough. */
  pause(): Pending {
    this.throwIfCancelled();
    return performance.now() < this.#turnEnds ? undefined : this.yieldNow();
  }

  /** The same, for a loop over elements. It looks less often while they are quick. */
  tick(): Pending {
    if (--this.#ticksLeft > 0) return undefined;
    const now = performance.now();
    this.#stride =
      now - this.#lastLook > SLOW_MS ? 1 : Math.min(this.#stride + 1, MOST_TICKS_PER_LOOK);
    this.#ticksLeft = this.#stride;
    this.#lastLook = now;
    this.throwIfCancelled();
    return now < this.#turnEnds ? undefined : this.yieldNow();
  }

  /** Ticks once `pending` is done. */
  after(pending: Pending): Pending {
    return pending ? pending.then(() => this.tick()) : this.tick();
  }

  async yieldNow(): Promise<void> {
    await setImmediate();
    this.#turnEnds = performance.now() + this.#turnMs;
    this.throwIfCancelled();
  }
}
