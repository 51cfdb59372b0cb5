import type { Step } from '../../core/graph.js';
import { stepFailure } from '../../core/errors.js';
import type { ParDoStep } from './pardo.js';

async function call(
  { step, doFn }: ParDoStep,
  hook: 'setup' | 'startBundle' | 'teardown',
): Promise<void> {
  try {
    await doFn[hook]?.();
  } catch (error) {
    throw stepFailure(step.name, error);
  }
}

/** Calls the DoFns' optional methods. On the main thread a bundle is a stage, or one event of a stream. */
export class Lifecycle {
  readonly #parDos: ReadonlyMap<number, ParDoStep>;
  readonly #ready = new Set<ParDoStep>();

  constructor(parDos: ReadonlyMap<number, ParDoStep>) {
    this.#parDos = parDos;
  }

  /** For a copy that was made after `setup`. */
  async restartBundle(id: number): Promise<void> {
    await call(this.#parDos.get(id)!, 'startBundle');
  }

  async startBundle(steps: readonly Pick<Step, 'id'>[]): Promise<void> {
    for (const { id } of steps) {
      const parDo = this.#parDos.get(id);
      if (!parDo) continue;
      if (!this.#ready.has(parDo)) await call(parDo, 'setup');
      this.#ready.add(parDo);
      await call(parDo, 'startBundle');
    }
  }

  /** Tears every DoFn down once, and then throws the first failure. */
  async teardown(): Promise<void> {
    const failures: unknown[] = [];
    for (const parDo of this.#ready) {
      await call(parDo, 'teardown').catch((error: unknown) => failures.push(error));
    }
    this.#ready.clear();
    if (failures.length > 0) throw failures[0];
  }
}
