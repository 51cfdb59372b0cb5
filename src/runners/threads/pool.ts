// Worker threads, shared by all runs of the process. Idle ones neither last nor keep it alive.

import { takeSpare } from '../../kernel/spare-buffers.js';
import type { Message, WorkerResult } from './task.js';
import { TASKS_PER_WORKER, Thread } from './thread.js';

const IDLE_MS = 2000;

export interface Workers {
  /** Resolves when a task can be taken, or to the reason why none can. */
  start(): Promise<string | undefined>;
  /** With a signal, the task has a worker to itself, and aborting ends that worker. */
  run(task: Message, signal?: AbortSignal): Promise<WorkerResult>;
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
      const thread = new Thread({ idleTimeout: IDLE_MS, execArgv: [], atomics: 'sync' });
      pool.#lanes.push({ thread, load: 0 });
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
