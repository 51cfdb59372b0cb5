// Runs a stage's tasks from their plain description, on whichever thread this is.

import { CannotCross } from '../../closure/pack.js';
import { StepError, messageOf } from '../../core/errors.js';
import type { Pacer } from '../../core/pacer.js';
import type { Partition } from '../../kernel/batches.js';
import { toFailure } from './failure.js';
import { nothingRead } from './partition-reader.js';
import {
  hasEffects,
  mapValues,
  type Belongings,
  type StageSpec,
  type TaskResult,
  type WorkerResult,
} from './task.js';
import { TooManyElements, Workspace } from './workspace.js';

/** One task at a time. No method rejects. */
export class TaskRunner {
  readonly #stage: StageSpec;
  readonly #belongings: Belongings;
  #workspace: Workspace | undefined;
  #hasFailed = false;

  constructor(stage: StageSpec, belongings: Belongings) {
    this.#stage = stage;
    this.#belongings = belongings;
  }

  /** Imports the stage's DoFns. Nothing has had an effect yet, so the main thread can still take over. */
  async open(): Promise<WorkerResult> {
    try {
      this.#workspace = await Workspace.open(this.#stage, this.#belongings);
      return { dropped: true };
    } catch (error) {
      return {
        dropped: true,
        lasting: `a worker cannot load its module: ${messageOf((error as Error).cause ?? error)}`,
      };
    }
  }

  async run(partition: Partition, pacer?: Pacer): Promise<TaskResult> {
    // The run ends at that failure, so no later result is used.
    if (this.#hasFailed) return { dropped: true };
    try {
      const workspace = (this.#workspace ??= await Workspace.open(this.#stage, this.#belongings));
      const kernel = await workspace.read(partition, pacer);
      const changed = hasEffects(this.#stage) ? undefined : workspace.changed();
      if (changed === undefined) return workspace.take(kernel);
      this.#workspace = undefined;
      return { dropped: true, changed };
    } catch (error) {
      if (hasEffects(this.#stage)) return this.#failed(error);
      // It holds half a partition.
      this.#workspace = undefined;
      if (!(error instanceof TooManyElements)) return { dropped: true };
      return {
        dropped: true,
        lasting: 'this stage makes too many elements to pass between threads',
      };
    }
  }

  async close(): Promise<WorkerResult> {
    const workspace = this.#workspace;
    if (!workspace) return { dropped: true };
    const ending = workspace.teardown().then(
      () => workspace.take(nothingRead()),
      (error: unknown) => this.#failed(error),
    );
    return this.pack(await ending);
  }

  pack(result: TaskResult): WorkerResult {
    if ('dropped' in result) return result;
    try {
      return mapValues(result, (values) => this.#workspace!.packer.pack(values));
    } catch (error) {
      if (!(error instanceof CannotCross)) throw error;
      const problem = `this stage makes ${error.message}, which cannot be copied between threads`;
      if (!hasEffects(this.#stage)) return { dropped: true, lasting: problem };
      const { name } = this.#stage.steps.findLast(({ operation }) => operation)!;
      const failure =
        result.failure ??
        toFailure(
          new StepError(
            'INVALID_ELEMENT',
            name,
            `${problem}. Emit plain data, or pass workers: 1.`,
          ),
        );
      this.#hasFailed = true;
      return { ...result, tables: [], deliveries: [], failure };
    }
  }

  #failed(error: unknown): TaskResult {
    this.#hasFailed = true;
    return { ...this.#workspace!.take(nothingRead()), tables: [], failure: toFailure(error) };
  }
}
