// Runs tasks ahead of the commit point, on the pool and on this thread, and commits them in order.

import { Pacer } from '../../core/pacer.js';
import type { StageRecord } from '../../plan/stage.js';
import { workerFailure } from '../task/failure.js';
import type { StageSpec } from '../task/spec.js';
import type { Split } from '../task/split-reader.js';
import type { Committer } from './committer.js';
import type { TaskResult } from './messages.js';
import type { Place, Splitter } from './partitions.js';
import type { Workers } from './pool.js';
import { TASKS_PER_WORKER } from './thread.js';
import type { Transport } from './transport.js';

export interface WorkerSet {
  workers: Workers;
  /** The size of the pool. */
  threads: number;
  /** Whether this thread takes tasks as well. */
  mainHelps: boolean;
  /** Whether tasks run users' JavaScript, which may loop for ever on rows it was never meant to see. */
  mayLoop: boolean;
  /** Whether tasks are so long that one which waited behind another would leave the threads uneven. */
  isCoarse: boolean;
}

interface Entry {
  stage: StageSpec;
  split: Split;
  onWorker: boolean;
  stop?: AbortController;
  result?: TaskResult;
}

/** How far tasks may run ahead of the commit point, per thread. It bounds memory. */
const AHEAD_PER_THREAD = 3;
/** The longest that this thread's own task keeps a worker with no second one waiting. */
const COARSE_TURN_MS = 3;

export class Scheduler {
  /** The form of the stage that the next task should run. */
  readonly #stage: () => StageSpec;
  readonly #transport: Transport;
  readonly #splitter: Splitter;
  readonly #set: WorkerSet;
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
    transport: Transport,
    splitter: Splitter,
    set: WorkerSet,
    pacer: Pacer,
  ) {
    this.#transport = transport;
    this.#stage = stage;
    this.#splitter = splitter;
    this.#set = set;
    this.#pacer = pacer;
  }

  /**
   * Commits every split, unless the stage turns out to need the main thread. Then it says why,
   * and leaves the splitter at the first split that it did not commit.
   */
  async run(committer: Committer, record: StageRecord): Promise<string | undefined> {
    // The commit may be waiting for a user's promise, so the workers are stopped from here.
    const wake = (): void => (this.#stop(), this.#wake());
    this.#pacer.signal.addEventListener('abort', wake);
    this.#watch(this.#set.workers.start(), (obstacle) => {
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
        if (head && (head.result || committer.corrected(head.split) !== head.split)) {
          const lasting = await this.#settle(head, committer, record);
          if (lasting !== undefined) return lasting;
        } else if (!(this.#set.mainHelps && (await this.#help())) && (head || !this.#exhausted)) {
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
    const split = committer.corrected(head.split);
    const result = split === head.split ? head.result : undefined;
    const isDropped = result !== undefined && 'dropped' in result;
    const lasting = isDropped ? (result.lasting ?? committer.whyNotHere) : undefined;
    // A record that covered a whole split may cover many more.
    if (lasting !== undefined || ('limit' in split && split.start >= split.limit)) {
      this.#restartAt(split);
      return lasting;
    }
    if (result && !('dropped' in result) && committer.accepts(result)) {
      await committer.commit(head.stage, split, result, this.#transport.spilledOf(result));
      record.partitionsOnWorkers += Number(head.onWorker);
    } else {
      head.stop?.abort();
      await committer.runHere(head.stage, split);
      const changed = this.#transport.whyOutdated();
      if (changed) {
        this.#restartAt(
          committer.reached ?? {
            start: 'values' in split ? split.start + split.values.length : split.limit,
          },
        );
        return changed;
      }
    }
    this.#entries.shift();
    return undefined;
  }

  #restartAt(place: Place): void {
    for (const { stop } of this.#entries.splice(0)) stop?.abort();
    this.#splitter.resumeAt(place);
    this.#exhausted = false;
  }

  #take(onWorker: boolean): Entry | undefined {
    const { threads, mainHelps } = this.#set;
    if (this.#entries.length >= (threads + Number(mainHelps)) * AHEAD_PER_THREAD) return undefined;
    const split = this.#splitter.next(true, !onWorker);
    this.#exhausted = !split && !this.#splitter.isLoading;
    if (!split && !this.#exhausted && !this.#isLoading) {
      this.#isLoading = true;
      this.#watch(this.#splitter.load(), () => (this.#isLoading = false));
    }
    if (!split) return undefined;
    const entry = { stage: this.#stage(), split, onWorker };
    this.#entries.push(entry);
    return entry;
  }

  /** Runs one task on this thread, if there is one to take. */
  async #help(): Promise<boolean> {
    const entry = this.#take(false);
    if (!entry) return false;
    const pacer = this.#set.isCoarse ? new Pacer(this.#pacer.signal, COARSE_TURN_MS) : this.#pacer;
    entry.result = await this.#transport.runHere(entry.stage, entry.split, pacer);
    // The workers' results, and so their next tasks, wait for the event loop.
    await this.#pacer.yieldNow();
    return true;
  }

  #dispatch(): void {
    const { workers, threads, mayLoop, isCoarse } = this.#set;
    const most = threads * (isCoarse ? 1 : TASKS_PER_WORKER);
    while (this.#isUp && !this.#over && this.#onWorkers < most) {
      const entry = this.#take(true);
      if (!entry) return;
      // Only this thread can spill what a task could not hold.
      if ('pieces' in entry.split && !Array.isArray(entry.split.pieces)) {
        entry.result = { dropped: true };
        continue;
      }
      if (mayLoop) entry.stop = new AbortController();
      this.#onWorkers++;
      const task = { run: entry.split, stage: this.#transport.serialize(entry.stage) };
      const running = workers.run(task, entry.stop?.signal).catch((error: unknown) => {
        if (!entry.stop?.signal.aborted) throw error;
        return undefined;
      });
      this.#watch(running, (result) => {
        entry.result = result && this.#transport.receive(result);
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
