// A stage's functions and captured values on their way to other threads, and results on their way back.

import type { Snapshot } from '../../closure/heap.js';
import { Unpacker } from '../../closure/unpack.js';
import { MIB } from '../../core/memory.js';
import type { Pacer } from '../../core/pacer.js';
import { builtin } from '../../core/require.js';
import type { Partition } from '../../kernel/batches.js';
import type { Stage } from '../../plan/stage.js';
import { taskBytes } from '../../spill/budget.js';
import type { SpillFolder } from '../../spill/files.js';
import type { RunContext } from '../runner.js';
import { cloneableFields } from './failure.js';
import { takePiece } from './pieces.js';
import { TaskRunner } from './task-runner.js';
import {
  hasEffects,
  mapValues,
  type Belongings,
  type Parcel,
  type StageSpec,
  type TaskOutput,
  type TaskResult,
  type WorkerResult,
} from './task.js';
import type { Writes } from './writes.js';

const LEAST_ALLOWANCE = 2 * MIB;
const MOST_ALLOWANCE = 32 * MIB;

function shared(value: unknown): SharedArrayBuffer {
  const bytes = builtin('node:v8').serialize(value);
  const memory = new SharedArrayBuffer(bytes.length);
  new Uint8Array(memory).set(bytes);
  return memory;
}

export class Shipment {
  readonly #snapshot: Snapshot;
  readonly #unpacker: Unpacker;
  readonly #belongings: Belongings;
  readonly #packed: SharedArrayBuffer;
  readonly #writes: Writes;
  readonly #folder: SpillFolder;
  readonly #stop = new Int32Array(new SharedArrayBuffer(4));
  readonly #isBundled: boolean;
  readonly #parcels = new Map<StageSpec, Parcel>();
  readonly #helpers = new Map<StageSpec, TaskRunner>();

  constructor(stage: Stage, spec: StageSpec, { settings, chain }: RunContext, writes: Writes) {
    this.#folder = chain.environment.spill!.folder;
    this.#snapshot = stage.snapshot!();
    this.#unpacker = new Unpacker(this.#snapshot.originals);
    this.#belongings = {
      heap: this.#snapshot.heap,
      options: hasEffects(spec) ? cloneableFields(settings.given) : {},
      allowance: Math.min(
        Math.max(taskBytes(settings.budget, settings.workers), LEAST_ALLOWANCE),
        MOST_ALLOWANCE,
      ),
      ...(hasEffects(spec) && {
        own: { retries: settings.retries, spillFolder: this.#folder.reserve() },
      }),
    };
    this.#packed = shared(this.#belongings);
    this.#writes = writes;
    this.#isBundled = spec.steps.some(({ isBundled }) => isBundled);
  }

  parcelOf(stage: StageSpec): Parcel {
    if (!this.#parcels.has(stage)) {
      const { key, compiled } = stage;
      const data = { ...stage, compiled: compiled && { ...compiled, module: undefined } };
      this.#parcels.set(stage, {
        key,
        stage: shared(data),
        belongings: this.#packed,
        module: compiled?.module,
        stop: this.#stop,
      });
    }
    return this.#parcels.get(stage)!;
  }

  receive(result: WorkerResult): TaskResult {
    const { originals } = this.#snapshot;
    if (!('dropped' in result)) return mapValues(result, (packed) => this.#unpacker.unpack(packed));
    if (result.changed === undefined) return result;
    return { dropped: true, lasting: this.#writes.reasonFor(originals[result.changed] as object) };
  }

  /** Each is read when it is due. */
  *piecesOf({ pieces = [] }: TaskOutput): Generator<TaskOutput> {
    for (const path of pieces) yield this.receive(takePiece(this.#folder, path)) as TaskOutput;
  }

  /** Runs a task on this thread, with copies of its own. */
  runHere(stage: StageSpec, partition: Partition, pacer: Pacer): Promise<TaskResult> {
    if (!this.#helpers.has(stage))
      this.#helpers.set(stage, new TaskRunner(stage, this.#belongings));
    return this.#helpers.get(stage)!.run(partition, pacer);
  }

  /** After the original functions have run: why the copies can no longer stand for them. */
  whyOutdated(): string | undefined {
    return this.#isBundled
      ? 'a bundle had to be run again, and its DoFn holds elements until it ends'
      : this.#writes.found();
  }
}
