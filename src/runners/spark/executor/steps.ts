// Copies of a stage's steps in a task's process.

import { register } from 'node:module';

import { BeamfuseError, inStep } from '../../../core/errors.js';
import { plainStep, type Coder, type Graph, type Step } from '../../../core/graph.js';
import { MIB } from '../../../core/memory.js';
import { recording } from '../../../core/metrics.js';
import { isImported, withImportedDoFns } from '../../../core/modules.js';
import { TIMELESS } from '../../../core/time.js';
import { Chain } from '../../../exec/chain.js';
import { withRenewals } from '../../../exec/dofn/instances.js';
import { Lifecycle } from '../../../exec/dofn/lifecycle.js';
import { ViewTable } from '../../../exec/dofn/views.js';
import { Environment, StageSatisfied } from '../../../exec/environment.js';
import type { Spill } from '../../../spill/store.js';
import { BLOCK_BYTES, BlockReader, type Codec } from '../blocks.js';
import { Outbox, isCombinedEarly } from '../outbox.js';
import type { RemoteStage, RemoteStep, Report, Task } from '../task.js';
import { Copies } from './copies.js';
import { Deliveries } from './deliveries.js';
import type { Pipes } from './pipes.js';

const MOST_TABLE_BYTES = 256 * MIB;

export interface Setting {
  stage: RemoteStage;
  task: Task;
  /** It mirrors the driver's file system, as far as that came with the job. */
  folder: string;
  pipes: Pipes;
  spill: Spill;
  report: Report;
}

export class TaskSteps {
  readonly codec: Codec;
  readonly outboxes = new Map<number, Outbox>();
  chain!: Chain;
  root!: Step;
  readonly #setting: Setting;
  readonly #copies: Copies;
  readonly #deliveries: Deliveries;

  private constructor(setting: Setting) {
    const { stage, spill } = setting;
    this.#setting = setting;
    this.#copies = new Copies(stage, setting.report.used);
    this.codec = { known: this.#copies, coders: spill.coders };
    this.#deliveries = new Deliveries(
      setting,
      this.codec,
      () => this.chain.environment.cursor.moment,
    );
  }

  static async open(setting: Setting): Promise<TaskSteps> {
    const { stage, spill } = setting;
    const steps = new TaskSteps(setting);
    // They find the copies of modules, and stand in for the driver's TypeScript loader.
    if (stage.steps.some(isImported))
      register('#cli-hooks', import.meta.url, { data: setting.folder });
    const graph = await withImportedDoFns(steps.#graph());
    const environment = new Environment({
      options: Object.freeze(stage.options),
      spill,
      memoryLimit: stage.settings.memoryLimit,
      retries: stage.settings.retries,
      divert: (step, shared) =>
        step.id === stage.root ? undefined : steps.#outboxFor(step, shared).add,
    });
    steps.root = graph[stage.root]!;
    steps.chain = new Chain(environment.retries > 0 ? withRenewals(graph) : graph, environment);
    steps.#fillViews();
    return steps;
  }

  /** Takes what `feed` gives through the steps, as one bundle. */
  async run(feed: () => Promise<void>): Promise<void> {
    const { chain } = this;
    const lifecycle = new Lifecycle(chain.parDos);
    await recording(chain.environment.metrics, async () => {
      try {
        await lifecycle.startBundle(this.#setting.stage.steps.filter(isImported));
        await this.#feed(feed);
        await this.#finish(lifecycle);
      } catch (error) {
        // The first failure is the one to report.
        await lifecycle.teardown().catch(() => undefined);
        // With the earlier tasks', its elements so far may fill a `take`.
        if ([...this.outboxes.values()].every(({ isSound }) => isSound)) this.#sendAll();
        throw error;
      } finally {
        this.#deliveries.flush();
      }
      await lifecycle.teardown();
      this.#sendAll();
    });
  }

  #sendAll(): void {
    const { report } = this.#setting;
    for (const [id, outbox] of this.outboxes) {
      outbox.flush();
      report.sent.set(id, outbox.consignment);
    }
    report.emittedInJs = [...this.chain.emitted];
    report.metrics = this.chain.environment.metrics.take();
    report.joinKeys = this.chain.joins.get(this.root.id)?.seen;
  }

  async #feed(feed: () => Promise<void>): Promise<void> {
    const { chain, root } = this;
    chain.feeding = root.id;
    try {
      await feed();
    } catch (error) {
      if (!(error instanceof StageSatisfied)) throw error;
      this.#setting.report.isSatisfied = true;
    }
    chain.feeding = undefined;
  }

  async #finish(lifecycle: Lifecycle): Promise<void> {
    const { chain } = this;
    const { stage } = this.#setting;
    chain.environment.cursor.moment = TIMELESS;
    // In graph order, so that a step finishes after all that can still feed it.
    for (const step of stage.steps) {
      const parDo = chain.parDos.get(step.id);
      await parDo?.advance(Infinity, Date.now());
      if (!step.isBundled && !isImported(step)) continue;
      parDo!.isCopied = step.isBundled;
      await parDo!.finishBundle();
      // A copy began as the original was after startBundle, and must end the same.
      if (step.isBundled) await lifecycle.restartBundle(step.id);
    }
    const changed = this.#copies.whyChanged();
    if (changed) throw new BeamfuseError('INVALID_PIPELINE', changed);
  }

  #graph(): Graph {
    const { stage } = this.#setting;
    const graph = Array.from({ length: stage.stepCount }, (_, id) =>
      plainStep(id, '', [], { kind: 'flatten' }),
    );
    for (const step of stage.steps) graph[step.id] = this.#build(step);
    return graph;
  }

  #build(step: RemoteStep): Step {
    const { stage } = this.#setting;
    const { id, name, inputs } = step;
    if (step.isOnDriver || step.operation.kind === 'write')
      return plainStep(id, name, inputs, this.#deliveries.operationFor(step));
    let { operation } = step;
    // The task that sent each element has found its key.
    if (
      operation.kind === 'combine' &&
      id === stage.root &&
      !isCombinedEarly(step) &&
      operation.key !== 'none'
    )
      operation = { ...operation, key: 'pair' };
    const coder =
      step.coder === undefined ? undefined : (this.#copies.objectOf(step.coder) as Coder<unknown>);
    return { ...step, operation, coder, functions: this.#copies.functionsOf(id) };
  }

  #outboxFor(step: Step, environment: Environment): Outbox {
    const { stage, spill, pipes } = this.#setting;
    const tables = stage.steps.filter(isCombinedEarly).length;
    const limits = {
      tableBytes: Math.min(spill.budget.limit / 4 / tables, MOST_TABLE_BYTES),
      firstBlockBytes: BLOCK_BYTES,
    };
    const outbox = new Outbox(step, environment, this.codec, limits, ({ index, body }) =>
      pipes.write(step.id, index, body),
    );
    this.outboxes.set(step.id, outbox);
    return outbox;
  }

  #fillViews(): void {
    const { cursor, views } = this.chain.environment;
    for (const { spec, blocks } of this.#setting.stage.views) {
      // The driver has checked its size.
      const table = new ViewTable(spec, this.root, Infinity);
      const add = table.input(spec.name, cursor);
      views.set(spec, table);
      for (const block of blocks.splice(0)) {
        const reader = new BlockReader(block, this.codec);
        while (reader.next()) {
          const [isFallback, value] = inStep(spec.name, () => [reader.value(), reader.value()]);
          if (isFallback) spec.fallback = { value };
          else void cursor.pushAt(reader.moment, add, value);
        }
      }
    }
  }
}
