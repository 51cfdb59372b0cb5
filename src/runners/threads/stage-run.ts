// Decides how to cut up and staff one stage, and sees it through.

import { availableParallelism } from 'node:os';
import { gathersKeys, isPipelined } from '../../core/exchanges.js';
import { hasUsersReducer } from '../../core/graph.js';
import { KIB } from '../../core/memory.js';
import type { Settings } from '../../core/options.js';
import { routeOf } from '../../exchange/route.js';
import { Refusal, orRefusal } from '../../expr/refusal.js';
import type { Reading } from '../../io/reading.js';
import { recordEndFinder } from '../../kernel/record-ends.js';
import { isLight } from '../../kernel/vectors.js';
import { isOptimistic, type Stage, type StageRecord } from '../../plan/stage.js';
import { hasEffects, type StageSpec } from '../task/spec.js';
import type { Split } from '../task/split-reader.js';
import { Committer } from './committer.js';
import { ExchangeSplitter, type ExchangeSource } from './exchange-splitter.js';
import { PARTITIONS_WORTH_A_POOL, type ThreadsRun } from './exchanges.js';
import { keepsObjects } from './feed-objects.js';
import { OwnWorkers, ownThreadsLeft } from './own-workers.js';
import {
  FEWEST_PARTITIONS,
  JS_PARTITION_BYTES,
  KERNEL_PARTITION_BYTES,
  SAMPLE_BYTES,
  bytesToRepay,
  coarseTaper,
  mayBeCoarse,
  partitionBytesFor,
  taperFor,
  type Work,
} from './partition-sizes.js';
import { SourceSplitter, bytesOf, sizeOf, type SharedSource, type Splitter } from './partitions.js';
import { Pool } from './pool.js';
import { Scheduler } from './scheduler.js';
import { ShapeLearner } from './shape-learner.js';
import { Transport } from './transport.js';
import { Variants } from './variants.js';
import { Writes } from './writes.js';

/** An input that is not large goes to the pool only if its functions would take this long. */
const MS_WORTH_A_POOL = 200;

/** With more threads, the main one has enough to do in seeing to an exchange. */
const MOST_THREADS_TO_HELP = 4;

/** A task without effects never waits, so threads past this and past the cores would only take memory. */
const SPARE_THREADS = 8;

/** On less input, a stage is done before calling its functions from a program could repay a trial. */
const LEAST_BYTES_TO_CALL = 256 * KIB;
const SHAPE_SAMPLE_BYTES = 64 * KIB;

const WARM_UP_BYTES = 256 * KIB;
/** The first rows run before V8 has optimised anything. */
const WARM_UP_SLOWNESS = 2;
const MOST_FRUITLESS_COPIES = 3;

/** Whether so many bytes go to the pool whatever a stage does with them. */
export function isWorthAnyPool(
  bytes: number,
  { partitionBytes = KERNEL_PARTITION_BYTES }: Settings,
): boolean {
  return bytes > partitionBytes * PARTITIONS_WORTH_A_POOL;
}

async function nextLoaded(splitter: Splitter): Promise<Split | undefined> {
  let split = splitter.next(false);
  for (; !split && splitter.isLoading; split = splitter.next(false)) await splitter.load();
  return split;
}

export class StageRun {
  readonly #stage: Stage;
  readonly #source: SharedSource | ExchangeSource;
  readonly #run: ThreadsRun;
  readonly #record: StageRecord;
  readonly #size: number;
  readonly #variants: Variants;
  readonly #committer: Committer;
  readonly #writes: Writes;
  /** The form of the stage for tasks that only partition a sort. */
  readonly #partitioning: StageSpec | undefined;
  #splitting: Splitter | undefined;
  #bytesDone = 0;

  constructor(
    stage: Stage,
    source: SharedSource | ExchangeSource,
    run: ThreadsRun,
    record: StageRecord,
  ) {
    this.#stage = stage;
    this.#source = source;
    this.#run = run;
    this.#record = record;
    this.#size = sizeOf(source);
    const variants = (this.#variants = new Variants(stage, run, record, this.#size));
    this.#committer = new Committer(stage, run, record, (spec, partition, outcome) => {
      variants.observe(spec, partition, outcome);
      this.#bytesDone += bytesOf(partition);
      this.#splitting?.release(partition);
    });
    this.#writes = new Writes(stage, run.chain.environment);
    if (source.kind === 'stored' && source.bounds)
      this.#partitioning = { ...variants.prebuilt, steps: [], views: [] };
  }

  async run(): Promise<void> {
    const stage = this.#stage;
    let reason: string | undefined;
    try {
      await this.#variants.prepare();
      const traits = { mayLoop: this.#mayLoop, dependsOnCuts: dependsOnCuts(this.#spec()) };
      if (await keepsObjects(stage, this.#run, traits)) return;
      const splitter = (this.#splitting = this.#splitter());
      if (gathersKeys(stage.root)) reason = await this.#runKeyed(splitter as ExchangeSplitter);
      else {
        if (!isOptimistic(stage)) await this.#learnShapes();
        if (await this.#isWorthAPool(splitter))
          reason = await (isOptimistic(stage)
            ? this.#shareOptimistically(splitter)
            : (this.#writes.found() ?? this.#share(splitter)));
        while (await this.#runNextHere(splitter));
      }
      if (this.#source.kind === 'files' && this.#source.reading.failure)
        throw this.#source.reading.failure.error;
    } finally {
      await this.#variants.settle();
    }
    reason ??= this.#writes.found();
    for (const [id, { backend }] of reason && !this.#partitioning ? stage.placements : []) {
      if (backend === 'js-worker' && id !== stage.root.id)
        stage.placements.set(id, { backend: 'js-main', reason });
    }
  }

  #spec(): StageSpec {
    return this.#partitioning ?? this.#variants.current();
  }

  /**
   * For a DoFn with state. Tasks take its keys in no set order, so if any fails, none counts, and this
   * thread takes all the elements in input order. Returns why, if it did.
   */
  async #runKeyed(splitter: ExchangeSplitter): Promise<string | undefined> {
    const spec = this.#spec();
    const { store } = this.#source as ExchangeSource;
    const canShare =
      !this.#run.isFailing &&
      !this.#stage.whyRootOnMain &&
      spec.steps.every(({ operation }) => operation);
    let reason = splitter.allFit
      ? this.#writes.found()
      : 'one task could not hold all the elements of a key';
    if (canShare && !reason) {
      this.#committer.beginTrial();
      reason = await this.#share(splitter).catch(async (error: unknown) => {
        // What a DoFn from a module had put out by then has gaps.
        await this.#committer.endTrial(false);
        throw error;
      });
      await this.#committer.endTrial(!reason);
      if (!reason) return undefined;
    }
    for (const step of this.#stage.steps)
      if (isPipelined(step) && routeOf(step) === 'range')
        this.#run.exchanges.inputOf(step.id).abandon();
    await this.#committer.runHere(spec, { start: 0, limit: 0, bytes: 0, pieces: store.batches() });
    return reason;
  }

  /** Whether tasks run users' own loops, in JavaScript or compiled. */
  get #mayLoop(): boolean {
    const { compiled, program } = this.#spec();
    const { placements, steps } = this.#stage;
    if (compiled && program!.instructions.some((entry) => entry?.code === 'loop')) return true;
    if (this.#partitioning) return false;
    if (this.#source.kind === 'stored' && !program) return true;
    return steps.some(
      ({ id, operation }) =>
        placements.get(id)!.backend === 'js-worker' &&
        id !== program?.input?.step &&
        !program?.exits.some((exit) => exit.step === id && exit.staysInVectors && !exit.compared) &&
        !['write', 'group', 'hold'].includes(operation.kind),
    );
  }

  get #work(): Work {
    const [stage, size, isStored] = [this.#stage, this.#size, this.#source.kind === 'stored'];
    return { stage, spec: this.#spec(), size, isStored, mayLoop: this.#mayLoop };
  }

  #splitter(): Splitter {
    const [work, { settings }] = [this.#work, this.#run];
    const { spec } = work;
    const bytes = partitionBytesFor(work, settings);
    if (this.#source.kind === 'stored') return new ExchangeSplitter(this.#source, bytes, settings);
    const findEnd =
      hasEffects(spec) && spec.format?.kind === 'csv' ? recordEndFinder(spec.format) : undefined;
    const splitter = new SourceSplitter(this.#source, bytes, findEnd);
    splitter.taper = taperFor(work, settings);
    return splitter;
  }

  async #runNextHere(splitter: Splitter): Promise<boolean> {
    const partition = await nextLoaded(splitter);
    if (!partition) return false;
    await this.#committer.runHere(this.#spec(), partition);
    if (this.#committer.reached) splitter.resumeAt(this.#committer.reached);
    return true;
  }

  async #isWorthAPool(splitter: Splitter): Promise<boolean> {
    const { workers, partitionBytes, forcesWorkers } = this.#run.settings;
    const { bytes } = splitter;
    const isStored = this.#source.kind === 'stored';
    // The stage before an exchange has most likely started the pool.
    const isLarge =
      this.#size >
      (isStored ? Math.min(bytes, JS_PARTITION_BYTES) : bytes) * PARTITIONS_WORTH_A_POOL;
    const spec = this.#spec();
    if (
      workers === 1 ||
      this.#stage.whyRootOnMain ||
      (!['files', 'stored'].includes(this.#source.kind) &&
        !spec.steps.some(({ operation }) => operation))
    )
      return false;
    if (forcesWorkers || (this.#source.kind === 'stored' && this.#source.isSlow)) return true;
    if (this.#source.kind === 'files' && this.#source.reading.isStreamed) {
      if (partitionBytes === undefined && this.#onlyWaitsToInflate(this.#source.reading))
        return false;
      const most = this.#mayLoop ? JS_PARTITION_BYTES / 4 : KERNEL_PARTITION_BYTES;
      return this.#provesLong(splitter, partitionBytes ? bytes * PARTITIONS_WORTH_A_POOL : most);
    }
    if (partitionBytes !== undefined || !this.#mayLoop) return isLarge;
    splitter.bytes = Math.min(bytes, Math.ceil(this.#size / FEWEST_PARTITIONS));
    if (isLarge || (!dependsOnCuts(spec) && (await this.#provesSlow(splitter)))) return true;
    splitter.bytes = bytes;
    return false;
  }

  /** Of two cores, one inflates and this one keeps up with it. A copy to a worker costs as much as a scan. */
  #onlyWaitsToInflate({ locations, documents }: Reading): boolean {
    return (
      this.#run.settings.workers === 2 &&
      locations.every((_, i) => documents[i]?.compression) &&
      !this.#mayLoop &&
      isLight(this.#spec().program!)
    );
  }

  /** Starts on a stream here, since only reading it tells its size. */
  async #provesLong(splitter: Splitter, bytes: number): Promise<boolean> {
    while (this.#bytesDone < bytes) if (!(await this.#runNextHere(splitter))) return false;
    return true;
  }

  /** Starts on a small input here. The first partition pays for warming up, and one slow one may be chance. */
  async #provesSlow(splitter: Splitter): Promise<boolean> {
    for (let i = 0; i < 3; i++) {
      const started = performance.now();
      if (!(await this.#runNextHere(splitter))) return false;
      if (
        (performance.now() - started) * Math.min(FEWEST_PARTITIONS, this.#size / 8) <
        MS_WORTH_A_POOL
      )
        return false;
    }
    return true;
  }

  /** Makes the partitions few and long, if a task over the first rows speaks for it. That task's result is dropped. */
  async #coarsen(splitter: Splitter, transport: Transport): Promise<boolean> {
    const [work, source, { settings, pacer }] = [this.#work, this.#source, this.#run];
    if (!(splitter instanceof SourceSplitter) || source.kind !== 'files') return false;
    if (!splitter.taper || !mayBeCoarse(work)) return false;
    const sample = await nextLoaded(
      new SourceSplitter(source, Math.min(splitter.bytes, SAMPLE_BYTES)),
    );
    const result = sample && (await transport.runHere(work.spec, sample, pacer));
    const taper = result && 'kernel' in result && coarseTaper(work, settings, result.kernel);
    if (taper) splitter.taper = taper;
    return Boolean(taper);
  }

  /** Has the program call the functions that have no translation, if copies of them show results that vectors can hold. */
  async #learnShapes(transport?: Transport): Promise<void> {
    const [stage, source, variants] = [this.#stage, this.#source, this.#variants];
    if (!variants.mayCall || source.kind === 'stored' || this.#size < LEAST_BYTES_TO_CALL) return;
    // A stream's first block may have been let go.
    const isFresh =
      this.#bytesDone === 0 || !(source.kind === 'files' && source.reading.isStreamed);
    const sample = isFresh && (await nextLoaded(new SourceSplitter(source, SHAPE_SAMPLE_BYTES)));
    if (!sample) return;
    transport ??= new Transport(stage, variants.prebuilt, this.#run, this.#writes);
    const learner = new ShapeLearner(stage.calling!.functions);
    await transport.tryHere(variants.prebuilt, sample, this.#run.pacer, learner.replace);
    variants.call(learner.shapes());
  }

  /**
   * For functions that may keep state. Packages fill caches at their first calls, so the originals take the first
   * rows, and are copied anew whenever they have changed. Returns why the rest must run here, if it must.
   */
  async #shareOptimistically(splitter: Splitter): Promise<string | undefined> {
    const { forcesWorkers, partitionBytes, workers } = this.#run.settings;
    const { bytes } = splitter;
    const [started, doneBefore] = [performance.now(), this.#bytesDone];
    // A test's one partition is for the workers.
    if (!forcesWorkers || this.#size > bytes) {
      splitter.bytes = Math.min(bytes, WARM_UP_BYTES);
      await this.#runNextHere(splitter);
    }
    const msPerByte = (performance.now() - started) / (this.#bytesDone - doneBefore);
    const mustShare =
      forcesWorkers ||
      partitionBytes !== undefined ||
      dependsOnCuts(this.#spec()) ||
      this.#size <= this.#bytesDone;
    for (let copies = 1, fruitless = 0; ; copies++) {
      const found = this.#writes.found();
      if (found) return found;
      const left = this.#size - this.#bytesDone;
      const saving = (left * msPerByte) / WARM_UP_SLOWNESS / 2;
      const deadline = mustShare ? Infinity : performance.now() + saving;
      const transport = orRefusal(
        () => new Transport(this.#stage, this.#spec(), this.#run, this.#writes, deadline),
      );
      if (transport instanceof Refusal) return transport.message;
      splitter.bytes =
        partitionBytes ?? Math.max(bytes, bytesToRepay(transport.watched, left, workers));
      if (copies === 1) await this.#learnShapes(transport);
      const before = this.#record.partitionsOnWorkers;
      const reason = await this.#share(splitter, transport);
      const gained = this.#record.partitionsOnWorkers - before;
      fruitless = gained < 2 ? fruitless + 1 : Math.max(0, fruitless - 1);
      if (!reason || !transport.isStale || fruitless === MOST_FRUITLESS_COPIES) return reason;
    }
  }

  /** Returns why the rest must run here, if it must. */
  async #share(splitter: Splitter, given?: Transport): Promise<string | undefined> {
    const [stage, mayLoop] = [this.#stage, this.#mayLoop];
    const { settings, pacer, chain, closings } = this.#run;
    const spec = this.#spec();
    const mainIsBusy = spec.steps.some(({ operation, timeless }) => !operation && !timeless);
    const mainHelps =
      !settings.forcesWorkers &&
      !mayLoop &&
      !mainIsBusy &&
      !(this.#source.kind === 'files' && this.#source.reading.isStreamed) &&
      (settings.workers <= MOST_THREADS_TO_HELP ||
        (this.#source.kind !== 'stored' &&
          spec.steps.every(({ buckets, operation }) => buckets === 1 || !operation)));
    const wanted = mainHelps || mainIsBusy ? settings.workers - 1 : settings.workers;
    const useful = Math.max(availableParallelism(), SPARE_THREADS);
    const threads = hasEffects(spec) ? ownThreadsLeft(wanted) : Math.min(wanted, useful);
    if (threads <= 0) return 'other runs had all the threads for DoFns from modules';
    const transport = given ?? new Transport(stage, spec, this.#run, this.#writes);
    const isCoarse = mainHelps && (await this.#coarsen(splitter, transport));
    const own = hasEffects(spec)
      ? new OwnWorkers(threads, spec, transport.serialize(spec))
      : undefined;
    const abandon = async (): Promise<void> => own?.abandon();
    closings.add(abandon);
    const set = {
      workers: own ?? Pool.withThreads(threads),
      threads,
      mainHelps,
      mayLoop: mayLoop && !own,
      isCoarse,
    };
    let reason: string | undefined;
    try {
      reason = await new Scheduler(() => this.#spec(), transport, splitter, set, pacer).run(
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
export function dependsOnCuts(spec: StageSpec): boolean {
  const usersCombine = spec.steps.some(({ operation }) => operation && hasUsersReducer(operation));
  const sharesKeys = (spec.program?.aggregations.length ?? 0) > 0;
  return (
    usersCombine || sharesKeys || hasEffects(spec) || spec.steps.some(({ isBundled }) => isBundled)
  );
}
