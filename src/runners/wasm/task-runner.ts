// Runs a stage's tasks from their plain description, on whichever thread this is.

import { revive } from '../../closure/revive.js';
import type { Step } from '../../core/graph.js';
import type { Pacer } from '../../core/pacer.js';
import { Chain } from '../../exec/chain.js';
import type { Partition } from '../../kernel/batches.js';
import { PartitionReader } from './partition-reader.js';
import type { StageSpec, StepSpec, TaskOutput, TaskResult } from './task.js';

/** Copies of the stage's steps, and what one partition has put into them. */
class Workspace {
  readonly #chain: Chain;
  readonly #reader: PartitionReader;
  readonly #deliveries: TaskOutput['deliveries'] = [];
  #turns: number[] = [];

  constructor(stage: StageSpec) {
    const graph = Array.from({ length: stage.stepCount }, (_, id): Step => {
      return { id, name: '', inputs: [], operation: { kind: 'flatten' }, functions: [] };
    });
    for (const spec of stage.steps) graph[spec.id] = this.#build(spec);
    this.#chain = new Chain(graph);
    this.#reader = new PartitionReader(stage, this.#chain);
  }

  async run(partition: Partition, pacer?: Pacer): Promise<TaskOutput> {
    const chain = this.#chain;
    const output: TaskOutput = {
      kernel: await this.#reader.read(partition, pacer),
      emittedInJs: [...chain.emitted],
      tables: [...chain.combines].map(([step, table]) => ({ step, ...table.take() })),
      deliveries: this.#deliveries.map((delivery) => ({ ...delivery })),
      turns: Uint32Array.from(this.#turns),
    };
    chain.emitted.fill(0);
    for (const delivery of this.#deliveries) delivery.elements = [];
    this.#turns = [];
    return output;
  }

  #build({ id, name, inputs, operation, functions }: StepSpec): Step {
    if (operation) return { id, name, inputs, operation, functions: functions.map(revive) };
    const delivery = { step: id, elements: [] as unknown[] };
    const turn = this.#deliveries.push(delivery) - 1;
    const accept = (element: unknown): undefined => {
      delivery.elements.push(element);
      if (this.#deliveries.length > 1) this.#turns.push(turn);
    };
    return { id, name, inputs, operation: { kind: 'deliver', accept }, functions: [] };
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
    } catch {
      // It holds half a partition.
      this.#workspace = undefined;
      return { dropped: true };
    }
  }
}
