// Runs a stage's tasks from their plain description, on whichever thread this is.

import { CannotCross, type Packed } from '../../closure/pack.js';
import { BeamfuseError, StepError, inStep, messageOf } from '../../core/errors.js';
import { Pacer } from '../../core/pacer.js';
import type { Resources } from '../../exec/environment.js';
import type { Partition } from '../../kernel/batches.js';
import { SpillFolder } from '../../spill/files.js';
import { Spill } from '../../spill/store.js';
import { toError, toFailure } from './failure.js';
import { nothingRead } from './partition-reader.js';
import { writePiece } from './pieces.js';
import {
  hasEffects,
  mapValues,
  type Belongings,
  type StageSpec,
  type TaskOutput,
  type TaskResult,
  type WorkerResult,
} from './task.js';
import { Workspace } from './workspace.js';

class TooManyElements extends Error {}

/** It hears of a cancel through shared memory, since a message would wait behind the tasks. */
class StoppablePacer extends Pacer {
  readonly #stop: Int32Array;

  constructor(stop: Int32Array) {
    super(new AbortController().signal);
    this.#stop = stop;
  }

  override throwIfCancelled(): void {
    if (Atomics.load(this.#stop, 0)) throw new BeamfuseError('CANCELLED', 'The run has ended.');
  }
}

/** One task at a time. */
export class TaskRunner {
  readonly #stage: StageSpec;
  readonly #belongings: Belongings;
  readonly #resources: Resources;
  readonly #isOnWorker: boolean;
  #pieces: string[] = [];
  #workspace: Workspace | undefined;
  #hasFailed = false;

  /** Only a worker has `stop`. */
  constructor(stage: StageSpec, belongings: Belongings, stop?: Int32Array) {
    const { own, allowance } = belongings;
    this.#resources = own
      ? {
          pacer: new StoppablePacer(stop!),
          retries: own.retries,
          spill: new Spill(allowance, new SpillFolder(() => own.spillFolder)),
        }
      : {};
    this.#isOnWorker = stop !== undefined;
    this.#stage = stage;
    this.#belongings = belongings;
  }

  /** Imports the stage's DoFns. Nothing has had an effect yet, so the main thread can still take over. */
  async open(): Promise<WorkerResult> {
    try {
      this.#workspace = await this.#openWorkspace();
      return { dropped: true };
    } catch (error) {
      return {
        dropped: true,
        lasting: `a worker cannot load its module: ${messageOf((error as Error).cause ?? error)}`,
      };
    }
  }

  async run(partition: Partition, pacer?: Pacer): Promise<TaskResult<unknown[]>> {
    // The run ends at that failure, so no later result is used.
    if (this.#hasFailed) return { dropped: true };
    try {
      this.#resources.pacer?.throwIfCancelled();
      const workspace = (this.#workspace ??= await this.#openWorkspace());
      const kernel = await workspace.read(partition, pacer ?? this.#resources.pacer);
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

  /** With the pieces that came before it. */
  pack(result: TaskResult<unknown[]>): WorkerResult {
    const folder = this.#resources.spill?.folder;
    if (!folder || 'dropped' in result) return this.#pack(result);
    const spilled = { pieces: this.#pieces.splice(0), spilledBytes: folder.written };
    folder.written = 0;
    return this.#pack({ ...result, ...spilled });
  }

  #openWorkspace(): Promise<Workspace> {
    return Workspace.open(
      this.#stage,
      this.#belongings,
      this.#resources,
      () => this.#overflow(),
      this.#isOnWorker,
    );
  }

  /** A task that holds too much is dropped if it can be, and else spills. */
  #overflow(): void {
    const folder = this.#resources.spill?.folder;
    if (!folder) throw new TooManyElements();
    const piece = this.#pack(this.#workspace!.take(nothingRead())) as TaskOutput<Packed>;
    if (piece.failure) throw toError(piece.failure);
    this.#pieces.push(inStep(this.#lastStep, () => writePiece(folder, piece)));
  }

  get #lastStep(): string {
    return this.#stage.steps.findLast(({ operation }) => operation)!.name;
  }

  #pack(result: TaskResult<unknown[]>): WorkerResult {
    if ('dropped' in result) return result;
    try {
      return mapValues(result, (values) => this.#workspace!.packer.pack(values));
    } catch (error) {
      if (!(error instanceof CannotCross)) throw error;
      const problem = `this stage makes ${error.message}, which cannot be copied between threads`;
      if (!hasEffects(this.#stage)) return { dropped: true, lasting: problem };
      const failure =
        result.failure ??
        toFailure(
          new StepError(
            'INVALID_ELEMENT',
            this.#lastStep,
            `${problem}. Emit plain data, or pass workers: 1.`,
          ),
        );
      this.#hasFailed = true;
      return { ...result, tables: [], deliveries: [], failure };
    }
  }

  #failed(error: unknown): TaskResult<unknown[]> {
    this.#hasFailed = true;
    // A worker that has been restarted may fail to import again.
    if (!this.#workspace) throw error;
    return { ...this.#workspace.take(nothingRead()), tables: [], failure: toFailure(error) };
  }
}
