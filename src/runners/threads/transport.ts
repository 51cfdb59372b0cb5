// A stage's functions and captured values on their way to other threads, and results on their way back.

import { batchesOf } from '../../batch/writer.js';
import type { Snapshot } from '../../closure/heap.js';
import { MIB } from '../../core/memory.js';
import type { Pacer } from '../../core/pacer.js';
import { builtin } from '../../core/require.js';
import type { Program } from '../../kernel/program.js';
import { withSharedLists } from '../../kernel/shared-lists.js';
import type { Stage } from '../../plan/stage.js';
import { taskBytes } from '../../spill/budget.js';
import type { SpillFolder } from '../../spill/files.js';
import type { TaskHost } from '../task/body.js';
import { cloneableFields } from '../task/failure.js';
import type { TaskOutput } from '../task/output.js';
import { hasEffects, type StageSpec } from '../task/spec.js';
import type { Split } from '../task/split-reader.js';
import type { ThreadsRun } from './exchanges.js';
import type { Finished, SerializedStage, TaskResult, TaskSettings } from './messages.js';
import { takeSpilledOutput } from './spilled-output.js';
import { TaskRunner } from './task-runner.js';
import type { Writes } from './writes.js';

const LEAST_ALLOWANCE = 2 * MIB;
const MOST_ALLOWANCE = 32 * MIB;

/** After this many, the stage stays on the main thread if most of its tasks have been dropped. */
const FEW_DROPS = 3;

let serializations = 0;

function keepsChanging(name: string): string {
  return `a step of this stage keeps changing ${name}; use a combine or Metrics, or pure() if that is only a cache`;
}

function shared(value: unknown): SharedArrayBuffer {
  const bytes = builtin('node:v8').serialize(value);
  const memory = new SharedArrayBuffer(bytes.length);
  new Uint8Array(memory).set(bytes);
  return memory;
}

export class Transport {
  readonly #snapshot: Snapshot;
  readonly #settings: TaskSettings;
  readonly #shared: SharedArrayBuffer;
  readonly #writes: Writes;
  readonly #folder: SpillFolder;
  readonly #stop = new Int32Array(new SharedArrayBuffer(4));
  readonly #isBundled: boolean;
  readonly #serialized = new Map<StageSpec, SerializedStage>();
  readonly #programs = new Map<StageSpec, Program>();
  readonly #helpers = new Map<StageSpec, TaskRunner>();
  /** Whether the originals have changed, so that a new copy might serve. */
  isStale = false;
  #drops = 0;
  #successes = 0;

  /** It throws a refusal if the stage's functions cannot be copied by the deadline. */
  constructor(stage: Stage, spec: StageSpec, run: ThreadsRun, writes: Writes, deadline?: number) {
    const { budget, workers, retries, given } = run.settings;
    const snapshot = (this.#snapshot = stage.snapshot!(deadline));
    const { heap, originals, optimistic } = snapshot;
    const { options, withheld } = stage.handedCopies!;
    const views = new Map([...(stage.handed?.views ?? [])].map(([{ name }, view]) => [name, view]));
    this.#folder = run.chain.environment.spill!.folder;
    this.#settings = {
      heap: {
        ...heap,
        watched: heap.watched.filter(
          (node) =>
            writes.watches(originals[node]) || optimistic?.watched.has(originals[node] as object),
        ),
      },
      known: heap.watched.map((node) => [node, run.exchanges.known.idOf(originals[node])]),
      views: spec.views.map(({ name }) => {
        const { list, isPlain } = views.get(name)!;
        if (withheld.has(views.get(name)!)) return undefined;
        return isPlain
          ? batchesOf(list, run.exchanges.codecFor(run.chain.environment))
          : snapshot.nodeOf(list);
      }),
      watchesViews: writes.watchesHanded,
      options: hasEffects(spec) ? cloneableFields(given) : options ? snapshot.nodeOf(options) : {},
      withheld:
        options && !hasEffects(spec)
          ? Object.keys(given).filter((name) => !Object.hasOwn(options, name))
          : [],
      hasUnusual: stage.handed?.hasUnusual ?? false,
      allowance: Math.min(Math.max(taskBytes(budget, workers), LEAST_ALLOWANCE), MOST_ALLOWANCE),
      ...(hasEffects(spec) && { own: { retries, spillFolder: this.#folder.reserve() } }),
    };
    this.#shared = shared(this.#settings);
    this.#writes = writes;
    this.#isBundled = spec.steps.some(({ isBundled }) => isBundled);
  }

  serialize(stage: StageSpec): SerializedStage {
    if (!this.#serialized.has(stage)) {
      const { compiled, broadcasts, program } = this.#forTasks(stage);
      const data = {
        ...stage,
        program: program && { ...program, sharedLists: undefined },
        broadcasts: undefined,
        forOriginals: undefined,
        compiled: compiled && { ...compiled, module: undefined },
      };
      this.#serialized.set(stage, {
        key: serializations++,
        stage: shared(data),
        settings: this.#shared,
        module: compiled?.module,
        broadcasts,
        sharedLists: program?.sharedLists,
        stop: this.#stop,
      });
    }
    return this.#serialized.get(stage)!;
  }

  /** Compiled code reads its lists by itself. */
  #forTasks(stage: StageSpec): StageSpec {
    if (!stage.program || stage.compiled) return stage;
    if (!this.#programs.has(stage)) this.#programs.set(stage, withSharedLists(stage.program));
    return { ...stage, program: this.#programs.get(stage)! };
  }

  /** How many objects a task compares when it ends. */
  get watched(): number {
    return this.#settings.heap.watched.length;
  }

  receive(result: TaskResult): TaskResult {
    if (!('dropped' in result)) return (this.#successes++, result);
    const { optimistic, originals } = this.#snapshot;
    const { changed, touched } = result;
    const object = originals[changed ?? NaN] as object | undefined;
    // Whether a change lasts is for the originals to show.
    const mayPass =
      touched !== undefined ||
      (optimistic && changed !== undefined && !this.#writes.watches(object));
    if (mayPass && ++this.#drops <= Math.max(FEW_DROPS, this.#successes)) return { dropped: true };
    if (touched)
      return {
        dropped: true,
        lasting: `it uses ${touched} on too many rows; move that to a step of its own, or use ParDo.fromModule`,
      };
    if (mayPass)
      return {
        dropped: true,
        lasting: keepsChanging(object ? optimistic!.reach.nameOf(object) : 'what it captures'),
      };
    if (changed === undefined) return result;
    return { dropped: true, lasting: this.#writes.reasonFor(object) };
  }

  /** Each is read when it is due. */
  *spilledOf({ spilled = [] }: Finished): Generator<TaskOutput> {
    for (const path of spilled) yield takeSpilledOutput(this.#folder, path);
  }

  /** Runs a task on this thread, with copies of its own. */
  async runHere(stage: StageSpec, split: Split, pacer: Pacer): Promise<TaskResult> {
    if (!this.#helpers.has(stage))
      this.#helpers.set(stage, new TaskRunner(this.#forTasks(stage), this.#settings));
    return this.receive(await this.#helpers.get(stage)!.run(split, pacer));
  }

  /** The same, with other functions in place of the copies, for what they show. Its result is dropped. */
  async tryHere(
    stage: StageSpec,
    split: Split,
    pacer: Pacer,
    replace: TaskHost['replace'],
  ): Promise<void> {
    await new TaskRunner(stage, this.#settings, undefined, replace).run(split, pacer);
  }

  /** After the original functions have run: why the copies can no longer stand for them. */
  whyOutdated(): string | undefined {
    if (this.#isBundled)
      return 'a bundle had to be run again, and its DoFn holds elements until it ends';
    const found = this.#writes.found();
    const changed = found ? undefined : this.#snapshot.optimistic?.changed();
    this.isStale = changed !== undefined;
    return found ?? (changed && keepsChanging(changed));
  }
}
