// Runs a stage's tasks from their plain description, on whichever thread this is.

import { revive } from '../../closure/revive.js';
import { plainStep, type Step } from '../../core/graph.js';
import type { Pacer } from '../../core/pacer.js';
import { TIMELESS } from '../../core/time.js';
import { Chain } from '../../exec/chain.js';
import type { Partition } from '../../kernel/batches.js';
import { PartitionReader } from './partition-reader.js';
import type { StageSpec, StepSpec, TaskOutput, TaskResult } from './task.js';

/** A task buffers elements for the main thread in proportion to its input. More are better streamed. */
const BYTES_PER_ELEMENT = 4;
const MAX_SURPLUS = 20_000;

class TooManyElements extends Error {}

/** Copies of the stage's steps, and what one partition has put into them. */
class Workspace {
  readonly #chain: Chain;
  readonly #reader: PartitionReader;
  readonly #deliveries: TaskOutput['deliveries'] = [];
  #turns: number[] = [];
  #allowance = 0;

  constructor(stage: StageSpec) {
    const graph = Array.from({ length: stage.stepCount }, (_, id) =>
      plainStep(id, '', [], { kind: 'flatten' }),
    );
    for (const spec of stage.steps) graph[spec.id] = this.#build(spec);
    this.#chain = new Chain(graph);
    this.#reader = new PartitionReader(stage, this.#chain);
  }

  async run(partition: Partition, pacer?: Pacer): Promise<TaskOutput> {
    const chain = this.#chain;
    this.#allowance =
      MAX_SURPLUS +
      ('values' in partition
        ? partition.values.length
        : (partition.limit - partition.start) / BYTES_PER_ELEMENT);
    const output: TaskOutput = {
      kernel: await this.#reader.read(partition, pacer),
      emittedInJs: [...chain.emitted],
      tables: [...chain.combines].map(([step, table]) => ({ step, ...table.take() })),
      deliveries: this.#deliveries.map((delivery) => ({ ...delivery })),
      turns: Uint32Array.from(this.#turns),
    };
    chain.emitted.fill(0);
    for (const delivery of this.#deliveries) Object.assign(delivery, { elements: [], moments: [] });
    this.#turns = [];
    return output;
  }

  #build({ id, name, inputs, operation, functions, windowing, timeless }: StepSpec): Step {
    if (operation)
      return {
        ...plainStep(id, name, inputs, operation),
        windowing,
        functions: functions.map(revive),
      };
    const delivery = { step: id, elements: [] as unknown[], moments: [] as unknown[] };
    const turn = this.#deliveries.push(delivery) - 1;
    const accept = (element: unknown): undefined => {
      const { elements, moments } = delivery;
      const { moment } = this.#chain.environment.cursor;
      if (!timeless && (moment !== TIMELESS || moments.length > 0)) {
        while (moments.length < elements.length) moments.push(TIMELESS);
        moments.push(moment);
      }
      if (elements.push(element) > this.#allowance) throw new TooManyElements();
      if (this.#deliveries.length > 1) this.#turns.push(turn);
    };
    return plainStep(id, name, inputs, { kind: 'deliver', accept });
  }
}

export class TaskRunner {
  readonly #stage: StageSpec;
  #workspace: Workspace | undefined;

  constructor(stage: StageSpec) {
    this.#stage = stage;
  }

  /** One task at a time. It never rejects. */
  async run(partition: Partition, pacer?: Pacer): Promise<TaskResult> {
    try {
      return await (this.#workspace ??= new Workspace(this.#stage)).run(partition, pacer);
    } catch (error) {
      // It holds half a partition.
      this.#workspace = undefined;
      if (!(error instanceof TooManyElements)) return { dropped: true };
      return {
        dropped: true,
        lasting: 'this stage makes too many elements to pass between threads',
      };
    }
  }
}
