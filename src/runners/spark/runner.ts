// The Spark runner, for one run. Each stage is a Spark job, whose tasks each run it in Node.

import type { Graph, Step } from '../../core/graph.js';
import { MIB } from '../../core/memory.js';
import type { Settings } from '../../core/options.js';
import type { Push } from '../../core/pending.js';
import type { Environment } from '../../exec/environment.js';
import { withFile } from '../../io/files.js';
import type { Scope } from '../../io/scope.js';
import { checkPlacements, distribute, isExchange } from '../../plan/distribute.js';
import type { Site } from '../../plan/functions.js';
import { mayBeOutdated, place } from '../../plan/place.js';
import type { Stage, StageRecord, StageSource } from '../../plan/stage.js';
import { feedSource } from '../feed-source.js';
import type { RunContext, Runner } from '../runner.js';
import { Compiling, noteNotCompiled, preview } from '../threads/compiling.js';
import { isShared, sizeOf } from '../threads/partitions.js';
import { mayRepay } from '../threads/variants.js';
import { Cluster } from './driver/cluster.js';
import { Exchange } from './driver/exchange.js';
import { Originals } from './driver/originals.js';
import { describeRemotely, siteOf } from './driver/remote-stage.js';
import { splitSource, type TaskSplit } from './driver/splits.js';
import { StageJob } from './driver/stage-job.js';
import { checkUpload } from './driver/uploads.js';
import type { RemoteStage } from './task.js';

/** The most input for one task: a second or so of the kernels, or several of JavaScript. */
const TASK_BYTES = { kernel: 512 * MIB, js: 128 * MIB };

/** After its stage: whether all of it was read, and from one version of each file. */
function checkSource(source: StageSource): void {
  const failure =
    source.kind === 'files' ? source.reading.failure : source.kind === 'table' && source.failure;
  if (failure) throw failure.error;
  const files =
    source.kind === 'table'
      ? source.table.files.map(({ stored }) => stored)
      : source.kind === 'files'
        ? source.reading.locations.map(({ file }) => file)
        : [];
  // An executor cannot compare them as closely.
  for (const file of files) if (file) withFile(file, (open) => open.checkUnchanged());
}

export class SparkRunner implements Runner {
  readonly #settings: Settings;
  readonly #scope: Scope;
  readonly #site: Site;
  readonly #exchanges = new Map<number, Exchange>();
  #originals!: Originals;
  #cluster: Cluster | undefined;

  constructor(settings: Settings, scope: Scope) {
    this.#settings = settings;
    this.#scope = scope;
    this.#site = siteOf(settings);
  }

  rewrite(graph: Graph): Graph {
    return distribute(graph, this.#site);
  }

  place(stages: readonly Stage[]): void {
    for (const stage of stages) {
      if (isExchange(stage.root)) stage.source = { kind: 'exchange' };
      this.#plan(stage, false);
    }
    this.#originals = new Originals(stages);
  }

  readonly divert = (step: Step, environment: Environment): Push | undefined => {
    if (!isExchange(step)) return undefined;
    const exchange = new Exchange(
      step,
      environment,
      this.#originals.codec(environment.spill!.coders),
      this.#settings.partitionBytes,
    );
    this.#exchanges.set(step.id, exchange);
    return exchange.add;
  };

  async feed(stage: Stage, run: RunContext, record: StageRecord): Promise<void> {
    if (stage.source.kind === 'main') return feedSource(stage.root, run);
    if (mayBeOutdated(stage, run.hasFed)) this.#plan(stage, true);
    for (const exchange of this.#exchanges.values()) exchange.flush();
    await this.#distribute(stage, run, record);
    checkSource(stage.source);
  }

  #plan(stage: Stage, isSetUp: boolean): void {
    place(stage, isSetUp, this.#site);
    checkPlacements(stage);
    if (this.#settings.compile === 'always' || this.#settings.showSource)
      preview(stage, this.#settings);
  }

  async #distribute(stage: Stage, run: RunContext, record: StageRecord): Promise<void> {
    const [cluster, compiled] = await run.progress.during(
      Promise.all([
        this.#cluster ?? Cluster.open(this.#settings, this.#scope),
        this.#compile(stage),
      ]),
    );
    this.#cluster = cluster;
    const runJob = async (splits: TaskSplit[], shuffle?: number): Promise<void> => {
      const remote = await describeRemotely(stage, run, this.#originals, compiled);
      if (splits[0]?.bounds) Object.assign(remote.spec, { steps: [], views: [] });
      await new StageJob(
        {
          stage,
          remote,
          splits,
          shuffle,
          cluster,
          originals: this.#originals,
          exchanges: this.#exchanges,
        },
        run,
      ).run(record);
    };
    const [splits, shuffle] = await this.#split(stage, cluster);
    await runJob(splits, shuffle);
    if (splits[0]?.bounds) await runJob(...(await this.#split(stage, cluster)));
  }

  async #split(
    { root, source, program }: Stage,
    cluster: Cluster,
  ): Promise<[TaskSplit[], shuffle?: number]> {
    const sizing = { cores: await cluster.cores(), partitionBytes: this.#settings.partitionBytes };
    if (isShared(source)) {
      const mostBytes = program?.exits.length === 0 ? TASK_BYTES.kernel : TASK_BYTES.js;
      const check = (bytes: number): void => checkUpload(root.name, bytes, this.#settings.budget);
      return [await splitSource(source, { ...sizing, mostBytes }, this.#scope, check)];
    }
    const { shuffle, reducers, bounds } = await this.#exchanges.get(root.id)!.open(cluster, sizing);
    return [
      Array.from({ length: reducers }, () => ({ parts: [], storedBytes: 0, bounds })),
      shuffle,
    ];
  }

  /** Here, since executors have no compiler. */
  async #compile(stage: Stage): Promise<RemoteStage['compiled']> {
    const { compile = 'auto' } = this.#settings;
    const { source } = stage;
    stage.shown = undefined;
    if (!stage.forCompiler || !isShared(source) || compile === 'never') return undefined;
    if (compile === 'auto' && !mayRepay(stage, sizeOf(source))) return undefined;
    const compiling = new Compiling(stage, this.#settings);
    await compiling.wait(this.#scope.pacer);
    this.#scope.pacer.throwIfCancelled();
    if (!compiling.code) {
      noteNotCompiled(stage, compiling.failure!);
      return undefined;
    }
    Object.assign(stage, compiling.layout);
    const { bindings, columns, aggregations } = compiling.code;
    return { bindings, columns, aggregations, bytes: compiling.bytes! };
  }
}
