// Threads for one stage that imports DoFns. They are not shared: modules leave state behind, and
// each DoFn must be torn down on the thread that set it up.

import { setTimeout } from 'node:timers/promises';
import type { RunMetrics } from '../../core/metrics.js';
import { toError } from './failure.js';
import { createThreads, type Threads, type Workers } from './pool.js';
import type { Message, Parcel, WorkerResult } from './task.js';

/** How long a failed run waits for its workers to finish their tasks and tear down. */
const GRACE_MS = 500;
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

const LOADS_MODULES = /^(?:-r|-C|--(?:require|import|conditions|(?:experimental-)?loader))$/;
const CHANGES_LOADING =
  /^--(?:require=|import=|conditions=|loader=|experimental-(?!permission)|enable-source-maps)/;

/** The host's flags that decide how modules load. Some others stop a worker from starting. */
function loadingFlags(): string[] {
  return process.execArgv.filter(
    (flag, i, all) =>
      CHANGES_LOADING.test(flag) ||
      LOADS_MODULES.test(flag) ||
      LOADS_MODULES.test(all[i - 1] ?? ''),
  );
}

export class OwnWorkers implements Workers {
  readonly #parcel: Parcel;
  readonly #workers: { threads: Threads; tasks: number }[];

  constructor(count: number, parcel: Parcel) {
    this.#parcel = parcel;
    this.#workers = Array.from({ length: count }, () => ({
      threads: createThreads(1, LONGEST_TIMEOUT_MS, loadingFlags()),
      tasks: 0,
    }));
  }

  async start(): Promise<string | undefined> {
    const results = await Promise.all(
      this.#workers.map(({ threads }) => threads.run({ open: this.#parcel })),
    );
    return results
      .map((result) => ('dropped' in result ? result.lasting : undefined))
      .find(Boolean);
  }

  async run(task: Message): Promise<WorkerResult> {
    const worker = this.#workers.reduce((best, other) => (other.tasks < best.tasks ? other : best));
    worker.tasks++;
    try {
      return await worker.threads.run(task);
    } finally {
      worker.tasks--;
    }
  }

  /** Tears the DoFns down and ends the threads. After a failure, `metrics` is absent and nothing more is reported. */
  async close(metrics?: RunMetrics): Promise<void> {
    const closing = Promise.all(this.#workers.map(({ threads }) => threads.run({ close: true })));
    try {
      if (!metrics) {
        await Promise.race([
          closing.catch(() => undefined),
          setTimeout(GRACE_MS, undefined, { ref: false }),
        ]);
        return;
      }
      for (const result of await closing) {
        if (!result || 'dropped' in result) continue;
        if (result.failure) throw toError(result.failure);
        metrics.merge(result.metrics);
      }
    } finally {
      await Promise.all(this.#workers.map(({ threads }) => threads.destroy()));
    }
  }
}
