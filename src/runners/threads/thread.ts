// One worker thread. It starts with its first task, and again after it has ended.

import type { Piscina } from 'piscina';
import { require } from '../../core/require.js';
import { kernelModule } from '../../wasm/load.js';
import type { Message, TaskResult } from './messages.js';

/** The second task waits in the worker, which so never waits for a busy main thread. */
export const TASKS_PER_WORKER = 2;

type Options = Pick<Piscina['options'], 'idleTimeout' | 'execArgv' | 'atomics'>;

/** What the tasks of a thread fail with when it is ended on purpose. */
export class ThreadEnded extends Error {}

export class Thread {
  readonly #options: Options;
  readonly #onEnd: ((error: unknown) => void) | undefined;
  /** Each fails a task that has no result yet. */
  readonly #rejects = new Set<(error: unknown) => void>();
  #piscina: Piscina<Message, TaskResult> | undefined;

  constructor(options: Options, onEnd?: (error: unknown) => void) {
    this.#options = options;
    this.#onEnd = onEnd;
  }

  run(message: Message): Promise<TaskResult> {
    return new Promise((resolve, reject) => {
      const running = (this.#piscina ??= this.#create()).run(message);
      this.#rejects.add(reject);
      void running.then(resolve, reject).then(() => this.#rejects.delete(reject));
    });
  }

  /** Stops whatever it is running. The next task starts another worker. */
  end(): void {
    const piscina = this.#piscina;
    this.#fail(new ThreadEnded());
    piscina?.destroy().catch(() => undefined);
  }

  #fail(error: unknown): void {
    this.#piscina = undefined;
    for (const reject of this.#rejects) reject(error);
    this.#rejects.clear();
  }

  async destroy(): Promise<void> {
    await this.#piscina?.destroy();
  }

  #create(): Piscina<Message, TaskResult> {
    const { Piscina } = require('piscina') as typeof import('piscina');
    const piscina = new Piscina<Message, TaskResult>({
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
      if (piscina === this.#piscina && piscina.queueSize > 0 && piscina.threads.length === 0)
        this.#fail(error);
    };
    piscina.on('error', (error: unknown) => (thrown = error));
    // The worker's error, if it had one and no task, follows this event.
    piscina.on('workerDestroy', () => queueMicrotask(ended));
    return piscina;
  }
}
