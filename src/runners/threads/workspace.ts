// Copies of a stage's steps on one thread, and what a partition has put into them.

import { Packer } from '../../closure/pack.js';
import { Revival } from '../../closure/revive.js';
import { watchCopies, type Watch } from '../../closure/watch.js';
import { plainStep, type Graph, type Step } from '../../core/graph.js';
import { recording } from '../../core/metrics.js';
import { withImportedDoFns } from '../../core/modules.js';
import type { Pacer } from '../../core/pacer.js';
import type { BlockTaker } from '../../core/tables.js';
import { TIMELESS } from '../../core/time.js';
import { Chain } from '../../exec/chain.js';
import { withRenewals } from '../../exec/dofn/instances.js';
import { Lifecycle } from '../../exec/dofn/lifecycle.js';
import { Environment, type Resources } from '../../exec/environment.js';
import type { Partition } from '../../kernel/batches.js';
import type { KernelOutcome } from '../../kernel/executor.js';
import { weigh } from '../../spill/weigh.js';
import { PartitionReader } from './partition-reader.js';
import { bytesOf } from './partitions.js';
import { TaskLines } from './task-lines.js';
import {
  hasEffects,
  type Belongings,
  type StageSpec,
  type StepSpec,
  type TaskOutput,
} from './task.js';

/** What a task gathers for the main thread is in proportion to its input. More is better streamed. */
const MOST_GROWTH = 32;
/** One element in so many is weighed, once the first have been. */
const WEIGHED_ONE_IN = 7;
const MOMENT_BYTES = 96;

type Output = TaskOutput<unknown[]>;

export class Workspace {
  readonly packer: Packer;
  readonly #stage: StageSpec;
  readonly #records: boolean;
  readonly #copies: readonly unknown[];
  readonly #watch: Watch;
  readonly #deliveries: Output['deliveries'] = [];
  readonly #lines = new Map<number, TaskLines>();
  #copySet: ReadonlySet<unknown> | undefined;
  #graph: Graph;
  #chain!: Chain;
  #lifecycle!: Lifecycle;
  #reader!: PartitionReader;
  #turns: number[] = [];
  readonly #leastAllowance: number;
  #allowance = 0;
  #gathered = 0;
  readonly #overflow: () => void;

  private constructor(stage: StageSpec, { heap, allowance }: Belongings, overflow: () => void) {
    this.#leastAllowance = allowance;
    this.#overflow = overflow;
    this.#stage = stage;
    const revival = new Revival(heap);
    const copies = (this.#copies = revival.objects);
    const graph = Array.from({ length: stage.stepCount }, (_, id) =>
      plainStep(id, '', [], { kind: 'flatten' }),
    );
    for (const spec of stage.steps) graph[spec.id] = this.#build(spec, revival);
    this.#graph = graph;
    this.#records = heap.usesMetrics || hasEffects(stage);
    this.packer = new Packer(heap, copies, hasEffects(stage));
    this.#watch = watchCopies(heap, revival);
  }

  /**
   * `overflow` is called when a task has gathered too much. It must throw, or `take`. `isCopiedOut`
   * says that all results go to another thread.
   */
  static async open(
    stage: StageSpec,
    belongings: Belongings,
    resources: Resources,
    overflow: () => void,
    isCopiedOut = false,
  ): Promise<Workspace> {
    const workspace = new Workspace(stage, belongings, overflow);
    const graph = await withImportedDoFns(workspace.#graph);
    workspace.#graph = resources.retries ? withRenewals(graph) : graph;
    const environment = new Environment({
      ...resources,
      options: belongings.options,
      gathered: (bytes) => workspace.#gather(bytes),
    });
    const chain = (workspace.#chain = new Chain(workspace.#graph, environment));
    workspace.#lifecycle = new Lifecycle(chain.parDos);
    workspace.#reader = new PartitionReader(stage, chain, isCopiedOut && !hasEffects(stage));
    return workspace;
  }

  /** Takes a partition through the steps, as one bundle of those that have their own here. */
  read(partition: Partition, pacer?: Pacer): Promise<KernelOutcome> {
    const size = bytesOf(partition);
    this.#allowance = this.#leastAllowance + (hasEffects(this.#stage) ? 0 : size * MOST_GROWTH);
    const imported = this.#graph.filter(
      ({ operation }) => operation.kind === 'parDo' && operation.module,
    );
    return this.#recorded(async () => {
      await this.#lifecycle.startBundle(imported);
      const outcome = await this.#reader.read(partition, pacer);
      for (const { id, isBundled } of this.#stage.steps) {
        if (!isBundled && !imported.includes(this.#graph[id]!)) continue;
        const parDo = this.#chain.parDos.get(id)!;
        parDo.isCopied = isBundled;
        await parDo.finishBundle();
        // A copy begins as the original was after startBundle, and must end the same.
        if (isBundled) await this.#lifecycle.restartBundle(id);
      }
      return outcome;
    });
  }

  teardown(): Promise<void> {
    return this.#recorded(() => this.#lifecycle.teardown());
  }

  /** The place in the heap of a captured object that has been changed. */
  changed(): number | undefined {
    const object = this.#watch.changed();
    return object && this.#copies.indexOf(object);
  }

  /** Gives up what has been gathered, and starts afresh. */
  take(kernel: KernelOutcome): Output {
    const chain = this.#chain;
    const output: Output = {
      kernel,
      emittedInJs: [...chain.emitted],
      tables: [...chain.combines].map(([step, table]) => ({ step, ...table.take() })),
      deliveries: this.#deliveries.map((delivery) => this.#formatted(delivery)),
      turns: Uint32Array.from(this.#turns),
      metrics: chain.environment.metrics.take(),
    };
    chain.emitted.fill(0);
    for (const delivery of this.#deliveries)
      Object.assign(delivery, { elements: [], moments: [], blocks: undefined });
    this.#turns = [];
    this.#gathered = 0;
    return output;
  }

  #gather(bytes: number): undefined {
    if ((this.#gathered += bytes) > this.#allowance) this.#overflow();
  }

  #formatted(delivery: Output['deliveries'][number]): Output['deliveries'][number] {
    const lines = this.#lines.get(delivery.step)?.take(delivery.elements);
    return lines ? { ...delivery, elements: [], lines } : { ...delivery };
  }

  #recorded<T>(work: () => Promise<T>): Promise<T> {
    return this.#records ? recording(this.#chain.environment.metrics, work) : work();
  }

  #build(
    { id, name, inputs, operation, windowing, timeless, write, takesBlocks }: StepSpec,
    revival: Revival,
  ): Step {
    if (operation)
      return {
        ...plainStep(id, name, inputs, operation),
        windowing,
        functions: revival.functionsOf(id),
      };
    const delivery: Output['deliveries'][number] = { step: id, elements: [], moments: [] };
    const turn = this.#deliveries.push(delivery) - 1;
    const accept = (element: unknown): undefined => {
      const { elements, moments } = delivery;
      const { moment } = this.#chain.environment.cursor;
      if (!timeless && (moment !== TIMELESS || moments.length > 0)) {
        while (moments.length < elements.length) moments.push(TIMELESS);
        moments.push(moment);
      }
      const count = elements.push(element);
      if (this.#deliveries.length > 1) this.#turns.push(turn);
      if (count <= WEIGHED_ONE_IN) this.#gather(weigh(element));
      else if (count % WEIGHED_ONE_IN === 0)
        this.#gather((weigh(element) + (moments.length > 0 ? MOMENT_BYTES : 0)) * WEIGHED_ONE_IN);
    };
    const canRunAgain = !hasEffects(this.#stage);
    // Lines under the wrong columns are mended by running the task again.
    if (write && (canRunAgain || write.format.kind !== 'csv' || write.format.columns)) {
      const copies = (): ReadonlySet<unknown> => (this.#copySet ??= new Set(this.#copies));
      this.#lines.set(
        id,
        new TaskLines(
          write,
          () => delivery.elements,
          copies,
          (bytes) => this.#gather(bytes),
        ),
      );
    }
    const lines = canRunAgain ? this.#lines.get(id)?.taker : undefined;
    const blocks: BlockTaker = (block) => {
      (delivery.blocks ??= new Map()).set(delivery.elements.push(undefined) - 1, block);
      if (this.#deliveries.length > 1) this.#turns.push(turn);
      return this.#gather(
        block.vectors.reduce((sum, { lanes, bytes }) => sum + lanes.byteLength + bytes.length, 0),
      );
    };
    return plainStep(id, name, inputs, {
      kind: 'deliver',
      accept,
      lines,
      blocks: takesBlocks ? blocks : undefined,
    });
  }
}
