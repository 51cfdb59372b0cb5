// Worker threads, shared by all runs of the process. Idle ones neither last nor keep it alive.

import type { Piscina } from 'piscina';
import { require } from '../../core/require.js';
import { takeSpare } from '../../kernel/spare-buffers.js';
import { kernelModule } from '../../wasm/load.js';
import type { Message, WorkerResult } from './task.js';

const IDLE_MS = 2000;

/** The second task waits in the worker, which so never waits for a busy main thread. */
export const TASKS_PER_WORKER = 2;

/** `spare` is memory for the task's result. */
export type Letter = (NonNullable<Message> & { spare?: ArrayBuffer }) | null;

export type Thread = Piscina<Letter, WorkerResult>;

type ThreadOptions = Pick<Piscina['options'], 'idleTimeout' | 'execArgv' | 'atomics'>;

export interface Workers {
  /** Resolves when a task can be taken, or to the reason why none can. */
  start(): Promise<string | undefined>;
  /** With a signal, the task has a worker to itself, and aborting ends that worker. */
  run(task: Message, signal?: AbortSignal): Promise<WorkerResult>;
}

/** It starts with its first task, and again after it has died. */
export function createThread(options: ThreadOptions): Thread {
  const { Piscina } = require('piscina') as typeof import('piscina');
  return new Piscina({
    ...options,
    filename: require.resolve('#worker'),
    workerData: kernelModule(),
    minThreads: 0,
    maxThreads: 1,
    concurrentTasksPerWorker: TASKS_PER_WORKER,
    // The scheduler bounds the queue.
    maxQueue: Infinity,
    recordTiming: false,
  });
}

export function isOutOfMemory(error: unknown): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === 'ERR_WORKER_OUT_OF_MEMORY';
}

interface Lane {
  thread: Thread;
  load: number;
}

interface Waiter {
  threads: number;
  load: number;
  begin(lane: Lane): void;
}

const pools = new Map<string | undefined, Pool>();

/** A run that wants so many threads has the first so many, so that runs together need no more than the greediest. */
export class Pool {
  readonly #lanes: Lane[] = [];
  #waiters: Waiter[] = [];

  static withThreads(threads: number): Workers {
    // A worker keeps the time zone that it started with.
    const pool = pools.get(process.env.TZ) ?? new Pool();
    pools.set(process.env.TZ, pool);
    while (pool.#lanes.length < threads) {
      // The host's loaders and flags are of no use here, and some stop a worker from starting.
      const thread = createThread({ idleTimeout: IDLE_MS, execArgv: [], atomics: 'sync' });
      // Only an idle worker's failure comes this way, and the next task gets a new one.
      pool.#lanes.push({ thread: thread.on('error', () => undefined), load: 0 });
    }
    const run = (task: Message, signal?: AbortSignal): Promise<WorkerResult> =>
      pool.#run(threads, task, signal).catch((error: unknown) => {
        if (signal?.aborted || isOutOfMemory(error)) throw error;
        // A task has no effects, and may not be what its worker died of.
        return pool.#run(threads, task, signal);
      });
    return {
      start: () =>
        Promise.any(Array.from({ length: threads }, () => run(null))).then(() => undefined),
      run,
    };
  }

  async #run(threads: number, task: Message, signal?: AbortSignal): Promise<WorkerResult> {
    const load = signal ? TASKS_PER_WORKER : 1;
    const lane = await new Promise<Lane>((begin) => {
      this.#waiters.push({ threads, load, begin });
      this.#assign();
    });
    try {
      signal?.throwIfAborted();
      const spare = task && takeSpare();
      if (!spare) return await lane.thread.run(task, { signal });
      return await lane.thread.run({ ...task, spare }, { signal, transferList: [spare] });
    } finally {
      lane.load -= load;
      this.#assign();
    }
  }

  /** First come, first served: no task takes a lane that an earlier one is waiting for. */
  #assign(): void {
    let reserved = 0;
    this.#waiters = this.#waiters.filter((waiter) => {
      const [lane] = this.#lanes.slice(reserved, waiter.threads).sort((a, b) => a.load - b.load);
      if (!lane || lane.load + waiter.load > TASKS_PER_WORKER) {
        reserved = Math.max(reserved, waiter.threads);
        return true;
      }
      lane.load += waiter.load;
      waiter.begin(lane);
      return false;
    });
  }
}
