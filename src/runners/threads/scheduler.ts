// Runs tasks ahead of the commit point, on the pool and on this thread, and commits them in order.

import type { Pacer } from '../../core/pacer.js';
import type { Partition, Slice } from '../../kernel/batches.js';
import type { StageRecord } from '../../plan/stage.js';
import type { Committer } from './committer.js';
import { workerFailure } from './failure.js';
import type { Cutter, Place } from './partitions.js';
import type { Workers } from './pool.js';
import { TASKS_PER_WORKER } from './thread.js';
import type { Shipment } from './shipment.js';
import type { StageSpec, TaskResult } from './task.js';

export interface Crew {
  workers: Workers;
  /** The size of the pool. */
  threads: number;
  /** Whether this thread takes tasks as well. */
  mainHelps: boolean;
  /** Whether tasks run users' JavaScript, which may loop for ever on rows it was never meant to see. */
  mayLoop: boolean;
}

interface Entry {
  stage: StageSpec;
  partition: Partition;
  onWorker: boolean;
  stop?: AbortController;
  result?: TaskResult;
}

/** How far tasks may run ahead of the commit point, per thread. It bounds memory. */
const AHEAD_PER_THREAD = 3;

export class Scheduler {
  /** The form of the stage that the next task should run. */
  readonly #stage: () => StageSpec;
  readonly #shipment: Shipment;
  readonly #cutter: Cutter;
  readonly #crew: Crew;
  readonly #pacer: Pacer;
  /** Started and not yet committed, in input order. */
  readonly #entries: Entry[] = [];
  #isUp = false;
  /** Why the workers cannot start. */
  #obstacle: string | undefined;
  #onWorkers = 0;
  #exhausted = false;
  #isLoading = false;
  #over = false;
  #failure: { error: unknown } | undefined;
  #wake: () => void = () => undefined;

  constructor(
    stage: () => StageSpec,
    shipment: Shipment,
    cutter: Cutter,
    crew: Crew,
    pacer: Pacer,
  ) {
    this.#shipment = shipment;
    this.#stage = stage;
    this.#cutter = cutter;
    this.#crew = crew;
    this.#pacer = pacer;
  }

  /**
   * Commits every partition, unless the stage turns out to need the main thread. Then it says why,
   * and leaves the cutter at the first partition that it did not commit.
   */
  async run(committer: Committer, record: StageRecord): Promise<string | undefined> {
    // The commit may be waiting for a user's promise, so the workers are stopped from here.
    const wake = (): void => (this.#stop(), this.#wake());
    this.#pacer.signal.addEventListener('abort', wake);
    this.#watch(this.#crew.workers.start(), (obstacle) => {
      this.#obstacle = obstacle;
      this.#isUp = !obstacle;
    });
    try {
      while (this.#entries.length > 0 || !this.#exhausted) {
        this.#pacer.throwIfCancelled();
        if (this.#failure) throw this.#failure.error;
        if (this.#obstacle) return this.#obstacle;
        this.#dispatch();
        const head = this.#entries[0];
        if (head && (head.result || committer.corrected(head.partition) !== head.partition)) {
          const lasting = await this.#settle(head, committer, record);
          if (lasting !== undefined) return lasting;
        } else if (!(this.#crew.mainHelps && (await this.#help())) && (head || !this.#exhausted)) {
          await new Promise<void>((resolve) => (this.#wake = resolve));
        }
      }
      return undefined;
    } finally {
      this.#pacer.signal.removeEventListener('abort', wake);
      this.#stop();
    }
  }

  #stop(): void {
    this.#over = true;
    for (const { stop } of this.#entries) stop?.abort();
  }

  /** Takes the first entry off the queue, by whichever way gives the reference's result. */
  async #settle(
    head: Entry,
    committer: Committer,
    record: StageRecord,
  ): Promise<string | undefined> {
    const partition = committer.corrected(head.partition);
    const result = partition === head.partition ? head.result : undefined;
    const lasting = result && 'dropped' in result ? result.lasting : undefined;
    // A record that covered a whole partition may cover many more.
    if (lasting !== undefined || ('limit' in partition && partition.start >= partition.limit)) {
      this.#restartAt(partition);
      return lasting;
    }
    if (result && !('dropped' in result) && committer.accepts(result)) {
      await committer.commit(head.stage, partition, result, this.#shipment.piecesOf(result));
      record.partitionsOnWorkers += Number(head.onWorker);
    } else {
      head.stop?.abort();
      await committer.runHere(head.stage, partition);
      const changed = this.#shipment.whyOutdated();
      if (changed) {
        this.#restartAt(
          committer.reached ?? { start: partition.start + (partition as Slice).values.length },
        );
        return changed;
      }
    }
    this.#entries.shift();
    return undefined;
  }

  #restartAt(place: Place): void {
    for (const { stop } of this.#entries.splice(0)) stop?.abort();
    this.#cutter.resumeAt(place);
    this.#exhausted = false;
  }

  #take(onWorker: boolean): Entry | undefined {
    const { threads, mainHelps } = this.#crew;
    if (this.#entries.length >= (threads + Number(mainHelps)) * AHEAD_PER_THREAD) return undefined;
    const partition = this.#cutter.next(true);
    this.#exhausted = !partition && !this.#cutter.isLoading;
    if (!partition && !this.#exhausted && !this.#isLoading) {
      this.#isLoading = true;
      this.#watch(this.#cutter.load(), () => (this.#isLoading = false));
    }
    if (!partition) return undefined;
    const entry = { stage: this.#stage(), partition, onWorker };
    this.#entries.push(entry);
    return entry;
  }

  /** Runs one task on this thread, if there is one to take. */
  async #help(): Promise<boolean> {
    const entry = this.#take(false);
    if (!entry) return false;
    entry.result = await this.#shipment.runHere(entry.stage, entry.partition, this.#pacer);
    // The workers' results, and so their next tasks, wait for the event loop.
    await this.#pacer.yieldNow();
    return true;
  }

  #dispatch(): void {
    const { workers, threads, mayLoop } = this.#crew;
    while (this.#isUp && !this.#over && this.#onWorkers < threads * TASKS_PER_WORKER) {
      const entry = this.#take(true);
      if (!entry) return;
      if (mayLoop) entry.stop = new AbortController();
      this.#onWorkers++;
      const task = { run: entry.partition, parcel: this.#shipment.parcelOf(entry.stage) };
      const running = workers.run(task, entry.stop?.signal).catch((error: unknown) => {
        if (!entry.stop?.signal.aborted) throw error;
        return undefined;
      });
      this.#watch(running, (result) => {
        entry.result = result && this.#shipment.receive(result);
        entry.stop = undefined;
        this.#onWorkers--;
      });
    }
  }

  /** Keeps the workers fed, and wakes `run`, whenever the pool has news. */
  #watch<T>(work: Promise<T>, use: (value: T) => void): void {
    void work
      .then((value) => {
        use(value);
        this.#dispatch();
      })
      .catch((cause: unknown) => {
        this.#failure ??= { error: workerFailure(cause, this.#stage()) };
      })
      .finally(() => this.#wake());
  }
}
