// Decides how to cut up and staff one stage, and sees it through.

import { recordEndFinder } from '../../kernel/record-ends.js';
import type { Stage, StageRecord } from '../../plan/stage.js';
import type { RunContext } from '../runner.js';
import { Committer } from './committer.js';
import { OwnWorkers } from './own-workers.js';
import { Cutter, sizeOf, type SharedSource } from './partitions.js';
import { Pool } from './pool.js';
import { Scheduler } from './scheduler.js';
import { Shipment } from './shipment.js';
import { hasEffects, type StageSpec } from './task.js';
import { Variants } from './variants.js';
import { Writes } from './writes.js';

const MIB = 1024 * 1024;

/** Each takes a few milliseconds: long enough to repay a message, short enough to share evenly. */
const KERNEL_PARTITION_BYTES = 8 * MIB;
const JS_PARTITION_BYTES = MIB;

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

  constructor(stage: Stage, source: SharedSource, run: RunContext, record: StageRecord) {
    this.#stage = stage;
    this.#source = source;
    this.#run = run;
    this.#record = record;
    this.#size = sizeOf(source);
    const variants = (this.#variants = new Variants(stage, run, record, this.#size));
    this.#committer = new Committer(run, record, variants.observe.bind(variants));
    this.#writes = new Writes(stage);
  }

  async run(): Promise<void> {
    const stage = this.#stage;
    let reason: string | undefined;
    try {
      await this.#variants.prepare();
      const cutter = this.#cutter();
      if (await this.#isWorthAPool(cutter))
        reason = this.#writes.found() ?? (await this.#share(cutter));
      while (await this.#runNextHere(cutter));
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
    return steps.some(({ id }) => placements.get(id)!.backend === 'js-worker');
  }

  #cutter(): Cutter {
    const spec = this.#variants.current();
    const isLight = spec.program?.exits.length === 0 && !this.#mayLoop;
    const tuned = isLight ? KERNEL_PARTITION_BYTES : JS_PARTITION_BYTES;
    const bytes = Math.min(this.#run.settings.partitionBytes ?? tuned, MAX_PARTITION_BYTES);
    const findEnd =
      hasEffects(spec) && spec.format?.kind === 'csv' ? recordEndFinder(spec.format) : undefined;
    return new Cutter(this.#source, bytes, findEnd);
  }

  async #runNextHere(cutter: Cutter): Promise<boolean> {
    const partition = cutter.next(false);
    if (!partition) return false;
    await this.#committer.runHere(this.#variants.current(), partition);
    if (this.#committer.reached) cutter.resumeAt(this.#committer.reached);
    return true;
  }

  async #isWorthAPool(cutter: Cutter): Promise<boolean> {
    const { workers, partitionBytes } = this.#run.settings;
    const { bytes } = cutter;
    const isLarge = this.#size > bytes * PARTITIONS_WORTH_A_POOL;
    const spec = this.#variants.current();
    if (
      workers === 1 ||
      (this.#source.kind !== 'files' && !spec.steps.some(({ operation }) => operation))
    )
      return false;
    if (partitionBytes !== undefined || !this.#mayLoop) return isLarge;
    cutter.bytes = Math.min(bytes, Math.ceil(this.#size / FEWEST_PARTITIONS));
    if (isLarge || (!dependsOnCuts(spec) && (await this.#provesSlow(cutter)))) return true;
    cutter.bytes = bytes;
    return false;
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
    const { settings, pacer, chain } = this.#run;
    const spec = variants.current();
    const mainIsBusy = stage.steps.some(
      ({ id, operation }) =>
        stage.placements.get(id)!.backend === 'js-main' && operation.kind !== 'deliver',
    );
    // What a task here emits is not packed, so it must not be able to hold a copy of a captured object.
    const mainHelps =
      !mayLoop &&
      !mainIsBusy &&
      [...stage.portable.values()].every(({ reach }) => reach.exposed.size === 0);
    const threads = mainHelps || mainIsBusy ? settings.workers - 1 : settings.workers;
    const shipment = new Shipment(stage, spec, settings.given, this.#writes);
    const own = hasEffects(spec) ? new OwnWorkers(threads, shipment.parcelOf(spec)) : undefined;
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
      await own?.close();
      throw error;
    }
    await own?.close(chain.environment.metrics);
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
