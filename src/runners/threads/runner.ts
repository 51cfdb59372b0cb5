// The default runner, for one run.

import { availableParallelism } from 'node:os';
import {
  isBarrier,
  isLowered,
  type Graph,
  type LogicalGraph,
  type Step,
} from '../../core/graph.js';
import type { LaneTaker } from '../../batch/lanes.js';
import { KIB } from '../../core/memory.js';
import { isImported } from '../../core/modules.js';
import type { Settings } from '../../core/options.js';
import { whyNoWebAssembly } from '../../core/webassembly.js';
import { haveOrder } from '../../exchange/bucket-keys.js';
import { KEY, routeOf } from '../../exchange/route.js';
import { layoutIn, shapeOf } from '../../exchange/shape.js';
import { ExchangeStore } from '../../exchange/store.js';
import { CombineTable } from '../../exec/grouping/combine.js';
import { isWindowed } from '../../exec/grouping/groups.js';
import type { Location } from '../../io/locations.js';
import { THREADS, needsExchange, type Site } from '../../plan/functions.js';
import { handView } from '../../plan/handed.js';
import { largeSteps } from '../../plan/large-steps.js';
import { orderJoins } from '../../plan/order-joins.js';
import { mayBeOutdated, place } from '../../plan/place.js';
import type { Stage, StageRecord, StageSource } from '../../plan/stage.js';
import { feedSource } from '../feed-source.js';
import type { RunContext, Runner } from '../runner.js';
import { describeStage, hasEffects } from '../task/spec.js';
import { Exchanges, gainsFromExchange, isLarge, type ThreadsRun } from './exchanges.js';
import { feedRestOfObjects } from './feed-objects.js';
import { Lookups } from './lookups.js';
import { lowerBySize } from './lower-by-size.js';
import { isShared, sizeOf, type SharedSource } from './partitions.js';
import { Pool } from './pool.js';
import { afterHold, drainUntilSlow } from './share-results.js';
import { StageRun, dependsOnCuts, isWorthAnyPool } from './stage-run.js';

/** A thread keeps the kernels of a few stages, or of a stage and its tables, and those that partition. */
const MEMORIES_PER_THREAD = 5;
/** What an element of an array counts as. */
const ELEMENT_BYTES = 8;
/** A sort's ranges are this large, until it has as many as there are buckets. */
const RANGE_BYTES = 256 * KIB;
/** More classes and captured objects than this are not worth copying. */
const MOST_REFERENCES = 4096;

/** A stage's own tasks can be dropped, whatever their functions turn out to do. */
const SITE: Site = { ...THREADS, isOptimistic: true, mayWithhold: true };

/** Planning with one captured record takes as long as sharing out so many bytes of input saves. */
const BYTES_PER_RECORD = 400;
const FEW_RECORDS = 10_000;

export async function threadsRunner(settings: Settings): Promise<Runner> {
  const obstacle = whyNoWebAssembly(settings.workers * MEMORIES_PER_THREAD);
  return obstacle
    ? (await import('./without-webassembly.js')).withoutWebAssembly(obstacle)
    : new ThreadsRunner(settings);
}

/** Gives each lookup in the program's own objects its final function, and returns whether there was one. The chain keeps the first. */
function refine({ steps }: Stage): boolean {
  const refinable = steps.filter(({ functions }) => functions[0]?.refine);
  for (const { functions } of refinable) functions[0] = functions[0]!.refine!();
  return refinable.length > 0;
}

class ThreadsRunner implements Runner {
  readonly #exchanges = new Exchanges();
  readonly divert = this.#exchanges.divert;
  readonly laneTakerOf = (step: number): LaneTaker | undefined =>
    this.#exchanges.inputOf(step).laneTaker;
  readonly #settings: Settings;
  #lookups = new Lookups([]);
  /** The names of the steps that a large source leads to. */
  #large: ReadonlySet<string> = new Set();

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Workers that are likely to be needed start while this thread samples the files and plans. */
  warmUp(graph: LogicalGraph, locations: readonly Location[]): void {
    // A compressed file may need no pool.
    const plain = locations.filter(({ name }) => !/\.(?:gz|zst)$/i.test(name));
    const bytes = plain.reduce((sum, { file }) => sum + (file?.size ?? 0), 0);
    const threads = Math.min(this.#settings.workers, availableParallelism()) - 1;
    const hasOwnWorkers = graph.some((step) => isLowered(step) && isImported(step));
    if (threads < 1 || hasOwnWorkers || !isWorthAnyPool(bytes, this.#settings)) return;
    // The stage that needs them meets the same failure.
    Pool.withThreads(threads)
      .start()
      .catch(() => undefined);
  }

  async improve(given: LogicalGraph, sources: ReadonlyMap<number, StageSource>): Promise<Graph> {
    const settings = this.#settings;
    const sizes = new Map(
      [...sources].map(([id, source]) => [given[id]!.operation, sizeOf(source as SharedSource)]),
    );
    const hasMuch = ({ operation }: Step): boolean => {
      const bytes =
        operation.kind === 'create'
          ? operation.array && operation.array.length * ELEMENT_BYTES
          : sizes.get(operation);
      return bytes !== undefined && isLarge(bytes, settings);
    };
    let graph = await lowerBySize(given, sources, settings);
    const large = largeSteps(graph, hasMuch);
    if (
      graph.some(
        (step) =>
          large.has(step.id) && (needsExchange(step) || (isBarrier(step) && isWindowed(step))),
      )
    ) {
      const { insertExchanges } = await import('../../plan/insert-exchanges.js');
      graph = insertExchanges(graph, { isLarge: hasMuch, hasThreads: settings.workers > 1 });
    }
    this.#large = this.#exchanges.mayReorderWindows = new Set(
      [...largeSteps(graph, hasMuch)].map((id) => graph[id]!.name),
    );
    return graph;
  }

  arrange(given: readonly Stage[]): Stage[] {
    const stages = orderJoins(given);
    this.#lookups = new Lookups(stages);
    return stages;
  }

  /** Whether an exchange opens is known only when it is fed. This shows what is likely. */
  async place(stages: readonly Stage[]): Promise<void> {
    const likely = new Set<Step>();
    for (const stage of stages) {
      const isGrouping = isBarrier(stage.root) && routeOf(stage.root) === 'hash';
      if (isGrouping && stage.steps.some(({ operation }) => operation.kind === 'take'))
        this.#exchanges.beforeTake.add(stage.root);
      if (likely.has(stage.root)) stage.source = { kind: 'exchange' };
      await this.#plan(stage, false);
      for (const step of stage.steps)
        if (
          isBarrier(step) &&
          this.#large.has(step.name) &&
          routeOf(step) !== 'all' &&
          gainsFromExchange(step, stage)
        )
          likely.add(step);
    }
  }

  async feed(stage: Stage, context: RunContext, record: StageRecord): Promise<void> {
    const exchanges = this.#exchanges;
    const run = { ...context, exchanges };
    const { root } = stage;
    await exchanges.beginStage();
    if (this.#lookups.begin(stage)) return;
    const store = exchanges.storeOf(root);
    const wasWrong =
      isBarrier(root) && (stage.source.kind === 'exchange') !== (store !== undefined);
    if (wasWrong) stage.source = { kind: store ? 'exchange' : 'main' };
    if (stage.source.kind === 'main') {
      if (wasWrong) await this.#plan(stage, true);
      const barrier = run.chain.barriers.get(root.id);
      if (!(barrier instanceof CombineTable)) return feedSource(root, run);
      return this.#feedResults(stage, run, record);
    }
    const isHandedAny = this.#hand(stage, run, store);
    const isOutdated = refine(stage) || wasWrong || isHandedAny || mayBeOutdated(stage, run.hasFed);
    if (store) return this.#feedExchange(stage, run, record, isOutdated);
    const inputBytes = isShared(stage.source) ? sizeOf(stage.source) : 0;
    await this.#planAgain(stage, run, inputBytes, isOutdated);
    // Planning again may have given an array of objects another source.
    const { source } = stage;
    if (!isShared(source)) return feedSource(root, run);
    exchanges.openFor(stage, sizeOf(source), this.#settings);
    await new StageRun(stage, source, run, record).run();
    if (source.kind === 'table' && source.failure) throw source.failure.error;
    await feedRestOfObjects(stage, run);
  }

  async #feedResults(stage: Stage, run: ThreadsRun, record: StageRecord): Promise<void> {
    const { root, steps } = stage;
    const hasWork = steps.some(({ functions }) => functions.length > 0);
    if (this.#settings.workers === 1 || !hasWork || !this.#large.has(root.name))
      return feedSource(root, run);
    const shared = afterHold(stage);
    const replan = (store?: ExchangeStore): void => {
      this.#hand(shared, run, store);
      place(shared, true, SITE);
    };
    const store = await drainUntilSlow(stage, run, () => {
      replan();
      const spec = describeStage(shared, shared, { stepCount: 0, bucketsOf: () => 1 });
      const hasFunctions = spec.steps.some(
        ({ id }) =>
          shared.portable.has(id) &&
          steps.some((step) => step.id === id && step.functions.length > 0),
      );
      return hasEffects(spec) || (hasFunctions && !dependsOnCuts(spec));
    });
    if (!store) return;
    replan(store);
    await new StageRun(
      shared,
      { kind: 'stored', store, by: 'batch', isSlow: true },
      run,
      record,
    ).run();
    stage.placements = shared.placements;
  }

  async #feedExchange(
    stage: Stage,
    run: ThreadsRun,
    record: StageRecord,
    isOutdated: boolean,
  ): Promise<void> {
    const input = run.exchanges.inputOf(stage.root.id);
    const route = routeOf(stage.root);
    if ('onlyChecks' in stage.root.operation && haveOrder(layoutIn(input.store!, KEY)))
      return input.store!.free();
    if (route === 'range') {
      if (isOutdated) await this.#plan(stage, true);
      const source = input.startPartitioning(
        Math.min(this.#settings.partitionBytes ?? Infinity, RANGE_BYTES),
      );
      await new StageRun(stage, { kind: 'stored', by: 'batch', ...source }, run, record).run();
    }
    const store = input.store!;
    const shape = shapeOf(store, stage.root);
    if (shape) stage.source = { kind: 'exchange', shape };
    const bytes = sizeOf({ kind: 'stored', store, by: 'batch' });
    await this.#planAgain(stage, run, bytes, isOutdated || shape !== undefined);
    run.exchanges.openFor(stage, bytes, this.#settings);
    await new StageRun(
      stage,
      {
        kind: 'stored',
        store,
        step: stage.root,
        by: route === 'spread' ? 'batch' : 'bucket',
        hasProgram: stage.program !== undefined && stage.root.operation.kind !== 'combine',
      },
      run,
      record,
    ).run();
    store.free();
  }

  /** Tells the planner what the stage's steps will be handed. Returns whether that is anything. */
  #hand(stage: Stage, { chain }: RunContext, store: ExchangeStore | undefined): boolean {
    const { views, options, spill } = chain.environment;
    const specs = stage.steps.flatMap(({ operation }) =>
      operation.kind === 'parDo' ? operation.views : [],
    );
    const { source } = stage;
    const size = store
      ? sizeOf({ kind: 'stored', store, by: 'batch' })
      : isShared(source)
        ? sizeOf(source)
        : 0;
    const bytes = this.#settings.workers > 1 ? size : 0;
    const references = [...(store?.references ?? [])];
    const stray =
      store?.stray ??
      (references.length > MOST_REFERENCES
        ? 'many captured objects'
        : references.length > 0 && spill!.coders.areInUse
          ? 'values with a coder'
          : undefined);
    stage.handed = {
      views: new Map(
        [...new Set(specs)].map((spec) => [
          spec,
          { ...handView(views.get(spec)!.toList(), bytes), global: views.get(spec)!.global },
        ]),
      ),
      options,
      referenced: references.map((id) => this.#exchanges.known.objectOf(id)),
      stray,
      hasUnusual: store?.hasUnusual ?? false,
    };
    return (
      specs.length + references.length > 0 ||
      stray !== undefined ||
      [...stage.portable.values()].some(({ readsOptions }) => readsOptions)
    );
  }

  /** For a stage whose turn has come, with the joins that it can look up. */
  async #planAgain(
    stage: Stage,
    run: ThreadsRun,
    inputBytes: number,
    isOutdated: boolean,
  ): Promise<void> {
    const plan = (): Promise<void> => {
      refine(stage);
      return this.#plan(stage, true);
    };
    if (!(await this.#lookups.extend(stage, run, inputBytes, plan)) && isOutdated) await plan();
  }

  #mostItems({ source, root: { operation } }: Stage): number | undefined {
    const { forcesWorkers, partitionBytes } = this.#settings;
    if (forcesWorkers || partitionBytes !== undefined) return undefined;
    const isSized = isShared(source) && !(source.kind === 'files' && source.reading.isStreamed);
    const bytes = isSized
      ? sizeOf(source)
      : operation.kind === 'create' && operation.array && operation.array.length * ELEMENT_BYTES;
    return typeof bytes === 'number' ? Math.max(FEW_RECORDS, bytes / BYTES_PER_RECORD) : undefined;
  }

  async #plan(stage: Stage, isSetUp: boolean): Promise<void> {
    const settings = this.#settings;
    place(stage, isSetUp, { ...SITE, mostItems: this.#mostItems(stage) });
    if (settings.compile === 'always' || settings.showSource)
      (await import('./compiling.js')).preview(stage, settings);
  }
}
