import type { Step } from '../../core/graph.js';
import type { ParDoStep } from './pardo.js';

/** Calls the DoFns' optional methods. On the main thread a bundle is a stage, or one event of a stream. */
export class Lifecycle {
  readonly #parDos: ReadonlyMap<number, ParDoStep>;
  readonly #started = new Set<ParDoStep>();

  constructor(parDos: ReadonlyMap<number, ParDoStep>) {
    this.#parDos = parDos;
  }

  /** For a copy that was made after `setup`. */
  async restartBundle(id: number): Promise<void> {
    await this.#parDos.get(id)!.instance.call('startBundle');
  }

  async startBundle(steps: readonly Pick<Step, 'id'>[]): Promise<void> {
    for (const { id } of steps) {
      const parDo = this.#parDos.get(id);
      if (!parDo) continue;
      this.#started.add(parDo);
      await parDo.startBundle();
    }
  }

  /** Tears every DoFn down once, and then throws the first failure. */
  async teardown(): Promise<void> {
    const failures: unknown[] = [];
    for (const { instance } of this.#started)
      await instance.teardown().catch((error: unknown) => failures.push(error));
    if (failures.length > 0) throw failures[0];
  }
}
