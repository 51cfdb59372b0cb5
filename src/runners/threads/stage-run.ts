// Decides how to cut up and staff one stage, and sees it through.

import { KIB, MIB } from '../../core/memory.js';
import type { Reading } from '../../io/reading.js';
import { recordEndFinder } from '../../kernel/record-ends.js';
import { isLight } from '../../kernel/vectors.js';
import type { Stage, StageRecord } from '../../plan/stage.js';
import { taskBytes } from '../../spill/budget.js';
import type { RunContext } from '../runner.js';
import { Committer } from './committer.js';
import { keepsObjects } from './feed-objects.js';
import { OwnWorkers, ownThreadsLeft } from './own-workers.js';
import { Cutter, bytesOf, sizeOf, type SharedSource } from './partitions.js';
import { Pool } from './pool.js';
import { Scheduler } from './scheduler.js';
import { Shipment } from './shipment.js';
import { hasEffects, type StageSpec } from './task.js';
import { Variants } from './variants.js';
import { Writes } from './writes.js';

/** Each takes a few milliseconds: long enough to repay a message, short enough to share evenly. */
const KERNEL_PARTITION_BYTES = 8 * MIB;
const WRITE_PARTITION_BYTES = 4 * MIB;
const JS_PARTITION_BYTES = MIB;
/** Where tasks return only tables, which are no smaller for a smaller partition. */
const COMBINING_PARTITION_BYTES = 4 * MIB;

/** What a byte of input may come to, as a table's keys or as elements. A tight limit makes partitions smaller, down to a floor. */
const GROWTH = { kernel: 3, js: 12 };
const LEAST_PARTITION_BYTES = 64 * KIB;

/** Keeps one partition's tables within WebAssembly's address space. */
const MAX_PARTITION_BYTES = 64 * MIB;

/** Less input than this is done before a pool would be up, unless its functions are slow. */
const PARTITIONS_WORTH_A_POOL = 4;
const MS_WORTH_A_POOL = 200;
/** Where functions may be slow, an input is cut into at least this many, so that threads share it evenly. */
const FEWEST_PARTITIONS = 64;

export class StageRun {
  readonly #stage: Stage;
  readonly #source: SharedSource;
  readonly #run: RunContext;
  readonly #record: StageRecord;
  readonly #size: number;
  readonly #variants: Variants;
  readonly #committer: Committer;
  readonly #writes: Writes;
  #cutting: Cutter | undefined;
  #bytesDone = 0;

  constructor(stage: Stage, source: SharedSource, run: RunContext, record: StageRecord) {
    this.#stage = stage;
    this.#source = source;
    this.#run = run;
    this.#record = record;
    this.#size = sizeOf(source);
    const variants = (this.#variants = new Variants(stage, run, record, this.#size));
    this.#committer = new Committer(stage, run, record, (spec, partition, outcome) => {
      variants.observe(spec, partition, outcome);
      this.#bytesDone += bytesOf(partition);
      this.#cutting?.release(partition);
    });
    this.#writes = new Writes(stage);
  }

  async run(): Promise<void> {
    const stage = this.#stage;
    let reason: string | undefined;
    try {
      await this.#variants.prepare();
      const traits = {
        mayLoop: this.#mayLoop,
        dependsOnCuts: dependsOnCuts(this.#variants.current()),
      };
      if (await keepsObjects(stage, this.#run, traits)) return;
      const cutter = (this.#cutting = this.#cutter());
      if (await this.#isWorthAPool(cutter))
        reason = this.#writes.found() ?? (await this.#share(cutter));
      while (await this.#runNextHere(cutter));
      if (this.#source.kind === 'files' && this.#source.reading.failure)
        throw this.#source.reading.failure.error;
    } finally {
      await this.#variants.settle();
    }
    reason ??= this.#writes.found();
    for (const [id, { backend }] of reason ? stage.placements : []) {
      if (backend === 'js-worker' && id !== stage.root.id)
        stage.placements.set(id, { backend: 'js-main', reason });
    }
  }

  /** Whether tasks run users' own loops, in JavaScript or compiled. */
  get #mayLoop(): boolean {
    const { compiled, program } = this.#variants.current();
    const { placements, steps } = this.#stage;
    if (compiled && program!.instructions.some((entry) => entry?.code === 'loop')) return true;
    return steps.some(
      ({ id, operation }) =>
        placements.get(id)!.backend === 'js-worker' && operation.kind !== 'write',
    );
  }

  #cutter(): Cutter {
    const spec = this.#variants.current();
    const isAllKernels = spec.program?.exits.length === 0 && !this.#mayLoop;
    const { partitionBytes, budget, workers } = this.#run.settings;
    const affordable = Math.floor(
      taskBytes(budget, workers) / (isAllKernels ? GROWTH.kernel : GROWTH.js),
    );
    const onlyWrites =
      !this.#mayLoop &&
      spec.program?.exits.every(
        ({ step }) => spec.steps.find(({ id }) => id === step)?.write?.format.kind === 'csv',
      );
    const onlyCombines =
      this.#size > COMBINING_PARTITION_BYTES * FEWEST_PARTITIONS &&
      !dependsOnCuts(spec) &&
      spec.steps.every(({ operation }) => operation);
    const inJs = onlyCombines ? COMBINING_PARTITION_BYTES : JS_PARTITION_BYTES;
    const tuned = Math.min(
      isAllKernels ? KERNEL_PARTITION_BYTES : onlyWrites ? WRITE_PARTITION_BYTES : inJs,
      Math.max(affordable, LEAST_PARTITION_BYTES),
    );
    const bytes = Math.min(partitionBytes ?? tuned, MAX_PARTITION_BYTES);
    const findEnd =
      hasEffects(spec) && spec.format?.kind === 'csv' ? recordEndFinder(spec.format) : undefined;
    return new Cutter(this.#source, bytes, findEnd);
  }

  async #runNextHere(cutter: Cutter): Promise<boolean> {
    let partition = cutter.next(false);
    for (; !partition && cutter.isLoading; partition = cutter.next(false)) await cutter.load();
    if (!partition) return false;
    await this.#committer.runHere(this.#variants.current(), partition);
    if (this.#committer.reached) cutter.resumeAt(this.#committer.reached);
    return true;
  }

  async #isWorthAPool(cutter: Cutter): Promise<boolean> {
    const { workers, partitionBytes, forcesWorkers } = this.#run.settings;
    const { bytes } = cutter;
    const isLarge = this.#size > bytes * PARTITIONS_WORTH_A_POOL;
    const spec = this.#variants.current();
    if (
      workers === 1 ||
      (this.#source.kind !== 'files' && !spec.steps.some(({ operation }) => operation))
    )
      return false;
    if (forcesWorkers) return true;
    if (this.#source.kind === 'files' && this.#source.reading.isStreamed) {
      if (partitionBytes === undefined && this.#onlyWaitsToInflate(this.#source.reading))
        return false;
      const most = this.#mayLoop ? JS_PARTITION_BYTES / 4 : KERNEL_PARTITION_BYTES;
      return this.#provesLong(cutter, partitionBytes ? bytes * PARTITIONS_WORTH_A_POOL : most);
    }
    if (partitionBytes !== undefined || !this.#mayLoop) return isLarge;
    cutter.bytes = Math.min(bytes, Math.ceil(this.#size / FEWEST_PARTITIONS));
    if (isLarge || (!dependsOnCuts(spec) && (await this.#provesSlow(cutter)))) return true;
    cutter.bytes = bytes;
    return false;
  }

  /** Of two cores, one inflates and this one keeps up with it. A copy to a worker costs as much as a scan. */
  #onlyWaitsToInflate({ locations, documents }: Reading): boolean {
    return (
      this.#run.settings.workers === 2 &&
      locations.every((_, i) => documents[i]?.compression) &&
      !this.#mayLoop &&
      isLight(this.#variants.current().program!)
    );
  }

  /** Starts on a stream here, since only reading it tells its size. */
  async #provesLong(cutter: Cutter, bytes: number): Promise<boolean> {
    while (this.#bytesDone < bytes) if (!(await this.#runNextHere(cutter))) return false;
    return true;
  }

  /** Starts on a small input here. The first partition pays for warming up, and one slow one may be chance. */
  async #provesSlow(cutter: Cutter): Promise<boolean> {
    for (let i = 0; i < 3; i++) {
      const started = performance.now();
      if (!(await this.#runNextHere(cutter))) return false;
      if (
        (performance.now() - started) * Math.min(FEWEST_PARTITIONS, this.#size / 8) <
        MS_WORTH_A_POOL
      )
        return false;
    }
    return true;
  }

  /** Returns why the rest must run here, if it must. */
  async #share(cutter: Cutter): Promise<string | undefined> {
    const [stage, variants, mayLoop] = [this.#stage, this.#variants, this.#mayLoop];
    const { settings, pacer, chain, closings } = this.#run;
    const spec = variants.current();
    const mainIsBusy = spec.steps.some(({ operation, timeless }) => !operation && !timeless);
    // What a task here emits is not packed, so it must not be able to hold a copy of a captured object.
    const mainHelps =
      !settings.forcesWorkers &&
      !mayLoop &&
      !mainIsBusy &&
      !(this.#source.kind === 'files' && this.#source.reading.isStreamed) &&
      [...stage.portable.values()].every(({ reach }) => reach.exposed.size === 0);
    const wanted = mainHelps || mainIsBusy ? settings.workers - 1 : settings.workers;
    const threads = hasEffects(spec) ? ownThreadsLeft(wanted) : wanted;
    if (threads <= 0) return 'other runs had all the threads for DoFns from modules';
    const shipment = new Shipment(stage, spec, this.#run, this.#writes);
    const own = hasEffects(spec)
      ? new OwnWorkers(threads, spec, shipment.parcelOf(spec))
      : undefined;
    const abandon = async (): Promise<void> => own?.abandon();
    closings.add(abandon);
    const crew = {
      workers: own ?? Pool.withThreads(threads),
      threads,
      mainHelps,
      mayLoop: mayLoop && !own,
    };
    let reason: string | undefined;
    try {
      reason = await new Scheduler(() => variants.current(), shipment, cutter, crew, pacer).run(
        this.#committer,
        this.#record,
      );
    } catch (error) {
      await abandon();
      throw error;
    }
    await own?.close(chain.environment.metrics);
    closings.delete(abandon);
    return reason;
  }
}

/** Whether where the input is cut could show: in bundles, in the order of keys, or in a user's rounding. */
function dependsOnCuts(spec: StageSpec): boolean {
  const usersCombine = spec.steps.some(
    ({ operation }) =>
      operation?.kind === 'combine' &&
      operation.parts.some(({ kind }) => kind === 'reduce' || kind === 'custom'),
  );
  const sharesKeys = (spec.program?.aggregations.length ?? 0) > 0;
  return (
    usersCombine || sharesKeys || hasEffects(spec) || spec.steps.some(({ isBundled }) => isBundled)
  );
}
