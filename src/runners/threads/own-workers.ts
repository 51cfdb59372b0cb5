// Threads for one stage that imports DoFns. They are not shared: modules leave state behind, and
// each DoFn must be torn down on the thread that set it up.

import { availableParallelism } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import type { RunMetrics } from '../../core/metrics.js';
import { toError, workerFailure } from '../task/failure.js';
import type { StageSpec } from '../task/spec.js';
import { loaderFlags } from './loader-flags.js';
import type { Message, SerializedStage, TaskResult } from './messages.js';
import type { Workers } from './pool.js';
import { Thread } from './thread.js';

/** How long a failed run waits for its workers to finish their tasks and tear down. */
const GRACE_MS = 400;
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

let threadsInUse = 0;

/** How many a stage may have, so that runs together need no more than the machine, or the greediest, has. */
export function ownThreadsLeft(wanted: number): number {
  return Math.min(wanted, Math.max(wanted, availableParallelism()) - threadsInUse);
}

export class OwnWorkers implements Workers {
  readonly #stage: StageSpec;
  readonly #serialized: SerializedStage;
  readonly #workers: { thread: Thread; tasks: number }[];
  /** Why a worker ended too soon. What its DoFns held is lost, so no new one may take its place. */
  #death: { error: unknown } | undefined;
  #ending: Promise<void> | undefined;
  #abandoning: Promise<void> | undefined;

  constructor(count: number, stage: StageSpec, serialized: SerializedStage) {
    this.#stage = stage;
    this.#serialized = serialized;
    const options = {
      idleTimeout: LONGEST_TIMEOUT_MS,
      execArgv: loaderFlags(),
      // A worker that waited with Atomics would stop its module's timers and sockets between tasks.
      atomics: 'disabled',
    } as const;
    this.#workers = Array.from({ length: count }, () => ({
      thread: new Thread(options, (error) => (this.#death ??= { error })),
      tasks: 0,
    }));
    threadsInUse += count;
  }

  async start(): Promise<string | undefined> {
    return (await this.#tellAll({ open: this.#serialized }))
      .map((result) => ('dropped' in result ? result.lasting : undefined))
      .find(Boolean);
  }

  async run(task: Message): Promise<TaskResult> {
    const worker = this.#workers.reduce((best, other) => (other.tasks < best.tasks ? other : best));
    worker.tasks++;
    try {
      return await this.#send(worker.thread, task);
    } finally {
      worker.tasks--;
    }
  }

  /** Tears the DoFns down and ends the threads. */
  async close(metrics: RunMetrics): Promise<void> {
    try {
      for (const result of await this.#tellAll({ close: true })) {
        if (!result || 'dropped' in result) continue;
        if (result.failure) throw toError(result.failure);
        metrics.merge(result.metrics);
      }
    } catch (error) {
      // The workers that are left still tear down.
      if (this.#death) await this.abandon();
      throw workerFailure(error, this.#stage);
    } finally {
      await this.#end();
    }
  }

  /** The same after a failure: it does not wait long, and reports nothing more. */
  abandon(): Promise<void> {
    Atomics.store(this.#serialized.stop, 0, 1);
    const stop = new AbortController();
    return (this.#abandoning ??= Promise.race([
      this.#ending ??
        Promise.allSettled(this.#workers.map(({ thread }) => thread.run({ close: true }))),
      setTimeout(GRACE_MS, undefined, { signal: stop.signal }),
    ]).then(() => (stop.abort(), this.#end())));
  }

  #tellAll(message: Message): Promise<TaskResult[]> {
    return Promise.all(this.#workers.map(({ thread }) => this.#send(thread, message)));
  }

  async #send(thread: Thread, message: Message): Promise<TaskResult> {
    if (this.#death) throw this.#death.error;
    return thread.run(message);
  }

  #end(): Promise<void> {
    return (this.#ending ??= Promise.allSettled(
      this.#workers.map(({ thread }) => thread.destroy()),
    ).then(() => void (threadsInUse -= this.#workers.length)));
  }
}
