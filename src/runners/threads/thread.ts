// One worker thread. It starts with its first task, and again after it has ended.

import type { Piscina } from 'piscina';
import { require } from '../../core/require.js';
import { kernelModule } from '../../wasm/load.js';
import type { Message, TaskResult } from './messages.js';

/** The second task waits in the worker, which so never waits for a busy main thread. */
export const TASKS_PER_WORKER = 2;

/** `spare` is memory for the task's result. */
export type WorkerMessage = (NonNullable<Message> & { spare?: ArrayBuffer }) | null;

type Options = Pick<Piscina['options'], 'idleTimeout' | 'execArgv' | 'atomics'>;

export class Thread {
  readonly #options: Options;
  readonly #onEnd: ((error: unknown) => void) | undefined;
  /** Each fails a task that has no result yet. */
  readonly #rejects = new Set<(error: unknown) => void>();
  #piscina: Piscina<WorkerMessage, TaskResult> | undefined;

  constructor(options: Options, onEnd?: (error: unknown) => void) {
    this.#options = options;
    this.#onEnd = onEnd;
  }

  run(
    message: WorkerMessage,
    options?: { signal?: AbortSignal; transferList?: ArrayBuffer[] },
  ): Promise<TaskResult> {
    return new Promise((resolve, reject) => {
      const running = (this.#piscina ??= this.#create()).run(message, options);
      this.#rejects.add(reject);
      void running.then(resolve, reject).then(() => this.#rejects.delete(reject));
    });
  }

  async destroy(): Promise<void> {
    await this.#piscina?.destroy();
  }

  #create(): Piscina<WorkerMessage, TaskResult> {
    const { Piscina } = require('piscina') as typeof import('piscina');
    const piscina = new Piscina<WorkerMessage, TaskResult>({
      ...this.#options,
      filename: require.resolve('#worker'),
      workerData: kernelModule(),
      minThreads: 0,
      maxThreads: 1,
      concurrentTasksPerWorker: TASKS_PER_WORKER,
      // The scheduler bounds the queue.
      maxQueue: Infinity,
      recordTiming: false,
    });
    let thrown: unknown;
    const ended = (): void => {
      const error = thrown ?? new Error('it exited');
      thrown = undefined;
      this.#onEnd?.(error);
      // Piscina would leave the tasks of a worker that never started in its queue for ever.
      if (piscina.queueSize === 0 || piscina.threads.length > 0) return;
      this.#piscina = undefined;
      for (const reject of this.#rejects) reject(error);
      this.#rejects.clear();
    };
    piscina.on('error', (error: unknown) => (thrown = error));
    // The worker's error, if it had one and no task, follows this event.
    piscina.on('workerDestroy', () => queueMicrotask(ended));
    return piscina;
  }
}
