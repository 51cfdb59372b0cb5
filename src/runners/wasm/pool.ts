// Worker threads, shared by all runs of the process. Idle ones neither last nor keep it alive.

import type { Piscina } from 'piscina';
import { require } from '../../core/require.js';
import { kernelModule } from '../../wasm/load.js';
import type { Message, WorkerResult } from './task.js';

const IDLE_MS = 2000;

/** The second task waits in the worker, which so never waits for a busy main thread. */
export const TASKS_PER_WORKER = 2;

export type Threads = Piscina<Message, WorkerResult>;

export interface Workers {
  /** Resolves when a task can be taken, or to the reason why none can. */
  start(): Promise<string | undefined>;
  /** With a signal, the task has a worker to itself, and aborting ends that worker. */
  run(task: Message, signal?: AbortSignal): Promise<WorkerResult>;
}

export function createThreads(
  maxThreads: number,
  idleTimeout: number,
  execArgv: string[],
): Threads {
  const { Piscina } = require('piscina') as typeof import('piscina');
  const threads: Threads = new Piscina({
    filename: require.resolve('#worker'),
    workerData: kernelModule(),
    minThreads: 0,
    maxThreads,
    concurrentTasksPerWorker: TASKS_PER_WORKER,
    idleTimeout,
    // The scheduler bounds the queue.
    maxQueue: Infinity,
    execArgv,
    recordTiming: false,
  });
  // Only an idle worker's failure comes this way, and the next task gets a new one.
  return threads.on('error', () => undefined);
}

const pools = new Map<string, Pool>();

export class Pool implements Workers {
  readonly #piscina: Threads;
  readonly #threads: number;

  private constructor(threads: number) {
    // The host's loaders and flags are of no use here, and some stop a worker from starting.
    this.#piscina = createThreads(threads, IDLE_MS, []);
    this.#threads = threads;
  }

  static withThreads(threads: number): Pool {
    // A worker keeps the time zone that it started with.
    const key = `${threads} ${process.env.TZ}`;
    if (!pools.has(key)) pools.set(key, new Pool(threads));
    return pools.get(key)!;
  }

  async start(): Promise<undefined> {
    await Promise.any(Array.from({ length: this.#threads }, () => this.#piscina.run(null)));
  }

  async run(task: Message, signal?: AbortSignal): Promise<WorkerResult> {
    try {
      return await this.#piscina.run(task, { signal });
    } catch (error) {
      // Piscina starts a worker only for a new task, so losing one would strand those in its queue.
      if (this.#piscina.queueSize > 0) this.#piscina.run(null).catch(() => undefined);
      throw error;
    }
  }
}
