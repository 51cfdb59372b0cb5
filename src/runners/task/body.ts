// The body of every task: copies of a stage's steps, and what splits have put into them. The main
// thread, a worker and a Spark executor differ only in their `TaskHost`.

import type { Batch } from '../../batch/batch.js';
import type { Codec } from '../../batch/references.js';
import {
  plainStep,
  type Coder,
  type Graph,
  type Step,
  type UserFunction,
} from '../../core/graph.js';
import { MIB } from '../../core/memory.js';
import { recording } from '../../core/metrics.js';
import { withImportedDoFns } from '../../core/modules.js';
import { Pacer } from '../../core/pacer.js';
import { TIMELESS } from '../../core/time.js';
import { BatchReaders } from '../../batch/reader.js';
import { testFor } from '../../batch/writer.js';
import type { Push } from '../../core/pending.js';
import { Prober } from '../../exchange/prober.js';
import { blocksOf } from '../../exchange/slot-batch.js';
import { ExchangeWriter, type WriterOptions } from '../../exchange/writer.js';
import { Chain } from '../../exec/chain.js';
import { withRenewals } from '../../exec/dofn/instances.js';
import { Lifecycle } from '../../exec/dofn/lifecycle.js';
import { Environment, StageSatisfied, type Resources } from '../../exec/environment.js';
import type { Writing } from '../../io/write/lines.js';
import type { KernelOutcome } from '../../kernel/executor.js';
import type { TableContent } from '../../kernel/tables.js';
import { Coders } from '../../spill/codec/coders.js';
import { Copies, type StageData } from './copies.js';
import { Outlets } from './outlets.js';
import type { Counts, TaskOutput } from './output.js';
import { hasEffects, type StageSpec, type StepSpec } from './spec.js';
import { SplitReader, type Split } from './split-reader.js';

const BATCH_BYTES = 4 * MIB;

export interface TaskHost extends Pick<Resources, 'pacer' | 'spill' | 'retries' | 'memoryLimit'> {
  /** What a combine's partial table may come to. */
  tableBytes: number;
  /** Whether all that steps keep of a split is copied or dropped when it ends. */
  keepsNothing: boolean;
  mayRunAgain: boolean;
  isTimed?: boolean;
  numbersRows: WriterOptions['numbersRows'];
  isLenient: Codec['isLenient'];
  /** Throws for a value that cannot leave the task. */
  refuse(this: void, what: string): never;
  /** Called when the task has gathered more than its allowance. It must throw, or `take`. */
  overflow(): void;
  /** Gives the function that is to run in place of a copy. */
  replace?: ((user: UserFunction, step: number, index: number) => UserFunction) | undefined;
}

export class TaskBody {
  readonly copies: Copies;
  chain!: Chain;
  /** The bytes that it may gather before `overflow`. */
  allowance = 0;
  readonly #stage: StageSpec;
  readonly #host: TaskHost;
  readonly #environment: Environment;
  readonly #outlets: Outlets;
  readonly #writers = new Map<number, ExchangeWriter>();
  readonly #recordsMetrics: boolean;
  #lifecycle!: Lifecycle;
  #reader!: SplitReader;
  #batches: TaskOutput['batches'] = [];
  #gathered = 0;

  private constructor(stage: StageSpec, data: StageData, host: TaskHost) {
    const { pacer, spill, retries, memoryLimit, isLenient, refuse } = host;
    this.#stage = stage;
    this.#host = host;
    this.copies = new Copies(stage, data, {
      coders: spill?.coders ?? new Coders(),
      isLenient,
      refuse,
    });
    this.#recordsMetrics = data.heap.usesMetrics || hasEffects(stage);
    this.#environment = new Environment({
      pacer,
      spill,
      retries,
      memoryLimit,
      options: this.copies.options,
      isTimed: host.isTimed,
      // With a spill folder, outputs that wait can go there.
      gathered: spill ? undefined : (bytes) => this.#gather(bytes),
      divert: (step) => this.#diverted(step),
      laneTakerOf: (step) => this.#writers.get(step),
    });
    this.#outlets = new Outlets(this.copies, this.#environment.cursor, (bytes) =>
      this.#gather(bytes),
    );
  }

  static async open(stage: StageSpec, data: StageData, host: TaskHost): Promise<TaskBody> {
    const body = new TaskBody(stage, data, host);
    const imported = await withImportedDoFns(body.#graph());
    const graph = host.retries ? withRenewals(imported) : imported;
    const root = graph[stage.root.id]!;
    const chain = (body.chain = new Chain(graph, body.#environment));
    body.copies.fillViews(stage.views, root, chain.environment);
    body.#lifecycle = new Lifecycle(chain.parDos);
    body.#reader = new SplitReader(stage, {
      chain,
      root,
      codec: body.copies.codec,
      partitioned: (batch) => body.#addBatch(root.id, batch),
      keepsNothing: host.keepsNothing,
      isOrdinary: testFor(body.copies.codec),
    });
    return body;
  }

  /**
   * One task, which is one bundle of the DoFns that have their own here. `feed` calls `read`. Returns
   * whether it stopped early, since a `take` was full.
   */
  run(feed: () => Promise<void>, names?: ReadonlyMap<number, readonly string[]>): Promise<boolean> {
    const { chain } = this;
    const { root, steps } = this.#stage;
    this.#outlets.reset(names);
    return this.#recorded(async () => {
      await this.#lifecycle.startBundle(steps.filter((step) => hasEffects({ steps: [step] })));
      let isSatisfied = false;
      chain.feeding = root.id;
      await feed().catch((error: unknown) => {
        if (!(isSatisfied = error instanceof StageSatisfied)) throw error;
      });
      chain.feeding = undefined;
      chain.environment.cursor.moment = TIMELESS;
      // In graph order, so that a step finishes after all that can still feed it.
      for (const step of steps) await this.#finish(step);
      return isSatisfied;
    });
  }

  read(split: Split, pacer?: Pacer): Promise<KernelOutcome> {
    return this.#reader.read(split, pacer);
  }

  /** Adds a table of the kernels to its combine's, so that it leaves as a batch. */
  async mergeSlots(...[step, slots]: TableContent): Promise<void> {
    for (const block of blocksOf(slots)) await this.#writers.get(step)!.table!.mergeSlots(block);
  }

  teardown(): Promise<void> {
    return this.#recorded(() => this.#lifecycle.teardown());
  }

  /** Turns what the barriers' writers hold into batches, for `take`. */
  flush(hasFailed = false): void {
    for (const writer of this.#writers.values()) writer.flush(hasFailed);
  }

  /** Gives up what has been gathered. */
  take(): TaskOutput {
    this.#gathered = 0;
    return { batches: this.#batches.splice(0), ...this.#outlets.take() };
  }

  /** Since the last call. */
  takeCounts(): Counts {
    const { emitted, environment, joins, times } = this.chain;
    const milliseconds = environment.isTimed ? [...times.milliseconds] : undefined;
    times.milliseconds.fill(0);
    const emittedInJs = [...emitted];
    emitted.fill(0);
    return {
      emittedInJs,
      milliseconds,
      metrics: environment.metrics.take(),
      joinKeys: new Map([...joins].map(([step, keys]) => [step, keys.take()])),
    };
  }

  async #finish(step: StepSpec): Promise<void> {
    const parDo = this.chain.parDos.get(step.id);
    await parDo?.endKeys();
    if (!parDo || !(step.isBundled || hasEffects({ steps: [step] }))) return;
    parDo.isCopied = step.isBundled;
    await parDo.finishBundle();
    // A copy begins as the original was after startBundle, and must end the same.
    if (step.isBundled) await this.#lifecycle.restartBundle(step.id);
  }

  #gather(bytes: number): undefined {
    if ((this.#gathered += bytes) > this.allowance) this.#host.overflow();
  }

  #addBatch(step: number, batch: Batch): void {
    this.#batches.push([step, batch]);
    this.#gather(batch.bytes.length);
  }

  #recorded<T>(work: () => Promise<T>): Promise<T> {
    return this.#recordsMetrics ? recording(this.#environment.metrics, work) : work();
  }

  #diverted(step: Step): Push {
    const { id } = step;
    if (id === this.#stage.root.id) return () => undefined;
    const pieces = this.#stage.broadcasts?.get(id);
    if (!pieces) return this.#writerFor(step).add;
    const readers = new BatchReaders(this.copies.codec);
    // The chain is still being made.
    let prober: Prober | undefined;
    return (element) =>
      (prober ??= new Prober(
        step,
        pieces,
        readers,
        this.chain.joins.get(id)!,
        this.chain.outputs[id]!,
      )).add(element);
  }

  #writerFor(step: Step): ExchangeWriter {
    const writer = new ExchangeWriter(step, this.#environment, {
      codec: this.copies.codec,
      buckets: this.#stage.steps.find(({ id }) => id === step.id)!.buckets,
      numbersRows: this.#host.numbersRows,
      tableBytes: this.#host.tableBytes,
      batchBytes: Math.min(BATCH_BYTES, this.#host.tableBytes),
      send: (batch) => this.#addBatch(step.id, batch),
    });
    this.#writers.set(step.id, writer);
    return writer;
  }

  #graph(): Graph {
    const { stepCount, root, steps } = this.#stage;
    const graph = Array.from({ length: stepCount }, (_, id) =>
      plainStep(id, '', [], { kind: 'flatten' }),
    );
    for (const spec of [root, ...steps]) {
      const { id, name, inputs, windowing, coder } = spec;
      const operation =
        spec.operation ??
        (spec === root ? graph[id]!.operation : this.#outlets.add(spec, this.#writingOf(spec)));
      graph[id] = {
        ...plainStep(id, name, inputs, operation),
        windowing,
        functions: this.copies
          .functionsOf(id)
          .map((user, index) => this.#host.replace?.(user, id, index) ?? user),
        coder:
          coder === undefined ? undefined : (this.copies.codec.objectOf(coder) as Coder<unknown>),
      };
    }
    return graph;
  }

  /** Lines under the wrong columns are mended by running the task again. */
  #writingOf({ write }: StepSpec): Writing | undefined {
    return this.#host.mayRunAgain || write?.format.kind !== 'csv' || write.format.columns
      ? write
      : undefined;
  }
}
