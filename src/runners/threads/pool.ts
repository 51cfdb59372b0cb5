// Worker threads, shared by all runs of the process. Idle ones neither last nor keep it alive.

import type { Message, TaskResult } from './messages.js';
import { TASKS_PER_WORKER, Thread, ThreadEnded } from './thread.js';

const IDLE_MS = 2000;

export interface Workers {
  /** Resolves when a task can be taken, or to the reason why none can. */
  start(): Promise<string | undefined>;
  /** Aborting ends the task's worker. That worker has no other caller's task, and one of this caller's is dropped. */
  run(task: Message, signal?: AbortSignal): Promise<TaskResult>;
}

export function isOutOfMemory(error: unknown): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === 'ERR_WORKER_OUT_OF_MEMORY';
}

interface Member {
  thread: Thread;
  load: number;
  /** The caller who may end it, while it has tasks. */
  owner?: object | undefined;
}

interface Waiter {
  threads: number;
  owner: object | undefined;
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
    const caller = {};
    const run = async (task: Message, signal?: AbortSignal): Promise<TaskResult> => {
      for (let failures = 0; ;) {
        try {
          return await pool.#run(threads, task, signal && caller, signal);
        } catch (error) {
          if (signal?.aborted || isOutOfMemory(error)) throw error;
          // If it ran again, it could wait for ever behind a later task that loops on misread rows.
          if (error instanceof ThreadEnded) return { dropped: true };
          // A task has no effects, and may not be what its worker died of.
          if (++failures > 1) throw error;
        }
      }
    };
    return {
      start: () =>
        Promise.any(Array.from({ length: threads }, () => run(null))).then(() => undefined),
      run,
    };
  }

  async #run(
    threads: number,
    task: Message,
    owner: object | undefined,
    signal?: AbortSignal,
  ): Promise<TaskResult> {
    const member = await new Promise<Member>((begin) => {
      this.#waiters.push({ threads, owner, begin });
      this.#assign();
    });
    const end = (): void => member.thread.end();
    try {
      signal?.throwIfAborted();
      signal?.addEventListener('abort', end);
      return await member.thread.run(task);
    } finally {
      signal?.removeEventListener('abort', end);
      member.load--;
      this.#assign();
    }
  }

  /** First come, first served: no task takes a member that an earlier one is waiting for. */
  #assign(): void {
    let reserved = 0;
    this.#waiters = this.#waiters.filter((waiter) => {
      const [member] = this.#members
        .slice(reserved, waiter.threads)
        .filter(
          ({ load, owner }) => load === 0 || (load < TASKS_PER_WORKER && owner === waiter.owner),
        )
        .sort((a, b) => a.load - b.load);
      if (!member) {
        reserved = Math.max(reserved, waiter.threads);
        return true;
      }
      member.load++;
      member.owner = waiter.owner;
      waiter.begin(member);
      return false;
    });
  }
}
