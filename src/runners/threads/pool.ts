// Worker threads, shared by all runs of the process. Idle ones neither last nor keep it alive.

import { takeSpare } from '../../kernel/spare-buffers.js';
import type { Message, TaskResult } from './messages.js';
import { TASKS_PER_WORKER, Thread } from './thread.js';

const IDLE_MS = 2000;

export interface Workers {
  /** Resolves when a task can be taken, or to the reason why none can. */
  start(): Promise<string | undefined>;
  /** With a signal, the task has a worker to itself, and aborting ends that worker. */
  run(task: Message, signal?: AbortSignal): Promise<TaskResult>;
}

export function isOutOfMemory(error: unknown): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === 'ERR_WORKER_OUT_OF_MEMORY';
}

interface Member {
  thread: Thread;
  load: number;
}

interface Waiter {
  threads: number;
  load: number;
  begin(member: Member): void;
}

const pools = new Map<string | undefined, Pool>();

/** A run that wants so many threads has the first so many, so that runs together need no more than the greediest. */
export class Pool {
  readonly #members: Member[] = [];
  #waiters: Waiter[] = [];

  static withThreads(threads: number): Workers {
    // A worker keeps the time zone that it started with.
    const pool = pools.get(process.env.TZ) ?? new Pool();
    pools.set(process.env.TZ, pool);
    while (pool.#members.length < threads) {
      // The host's loaders and flags are of no use here, and some stop a worker from starting.
      const thread = new Thread({ idleTimeout: IDLE_MS, execArgv: [], atomics: 'sync' });
      pool.#members.push({ thread, load: 0 });
    }
    const run = (task: Message, signal?: AbortSignal): Promise<TaskResult> =>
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

  async #run(threads: number, task: Message, signal?: AbortSignal): Promise<TaskResult> {
    const load = signal ? TASKS_PER_WORKER : 1;
    const member = await new Promise<Member>((begin) => {
      this.#waiters.push({ threads, load, begin });
      this.#assign();
    });
    try {
      signal?.throwIfAborted();
      const spare = task && takeSpare();
      if (!spare) return await member.thread.run(task, { signal });
      return await member.thread.run({ ...task, spare }, { signal, transferList: [spare] });
    } finally {
      member.load -= load;
      this.#assign();
    }
  }

  /** First come, first served: no task takes a member that an earlier one is waiting for. */
  #assign(): void {
    let reserved = 0;
    this.#waiters = this.#waiters.filter((waiter) => {
      const [member] = this.#members
        .slice(reserved, waiter.threads)
        .sort((a, b) => a.load - b.load);
      if (!member || member.load + waiter.load > TASKS_PER_WORKER) {
        reserved = Math.max(reserved, waiter.threads);
        return true;
      }
      member.load += waiter.load;
      waiter.begin(member);
      return false;
    });
  }
}
