// Worker threads, shared by all runs of the process. Idle ones neither last nor keep it alive.

import type { Piscina } from 'piscina';
import { unpack } from '../../closure/pack.js';
import { require } from '../../core/require.js';
import { kernelModule } from '../../wasm/load.js';
import { mapValues, type Task, type TaskResult, type WorkerResult } from './task.js';

const IDLE_MS = 2000;

/** The second task waits in the worker, which so never waits for a busy main thread. */
export const TASKS_PER_WORKER = 2;

const pools = new Map<string, Pool>();

export class Pool {
  readonly #piscina: Piscina<Task | null, WorkerResult>;
  readonly #threads: number;

  private constructor(piscina: Piscina<Task | null, WorkerResult>, threads: number) {
    this.#piscina = piscina;
    this.#threads = threads;
    // Only an idle worker's failure comes this way, and the next task gets a new one.
    piscina.on('error', () => undefined);
  }

  static withThreads(threads: number): Pool {
    const { Piscina } = require('piscina') as typeof import('piscina');
    // A worker keeps the time zone that it started with.
    const key = `${threads} ${process.env.TZ}`;
    if (!pools.has(key)) {
      const piscina = new Piscina<Task | null, WorkerResult>({
        filename: require.resolve('#worker'),
        workerData: kernelModule(),
        minThreads: 0,
        maxThreads: threads,
        concurrentTasksPerWorker: TASKS_PER_WORKER,
        idleTimeout: IDLE_MS,
        // The scheduler bounds the queue.
        maxQueue: Infinity,
        // The host's loaders and flags are of no use here, and some stop a worker from starting.
        execArgv: [],
        recordTiming: false,
      });
      pools.set(key, new Pool(piscina, threads));
    }
    return pools.get(key)!;
  }

  /** Starts the workers, and resolves when one can take a task. */
  async start(): Promise<void> {
    const pings = Array.from({ length: this.#threads }, () => this.#piscina.run(null));
    await Promise.any(pings);
  }

  /** With a signal, the task has a worker to itself, and aborting ends that worker. */
  async run(task: Task, signal?: AbortSignal): Promise<TaskResult> {
    try {
      const result = await this.#piscina.run(task, { signal });
      return 'dropped' in result ? result : mapValues(result, unpack);
    } catch (error) {
      // Piscina starts a worker only for a new task, so losing one would strand those in its queue.
      if (this.#piscina.queueSize > 0) this.#piscina.run(null).catch(() => undefined);
      throw error;
    }
  }
}
