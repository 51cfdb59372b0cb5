// Runs a stage's tasks on whichever thread this is. One that goes wrong is dropped, unless it has effects.

import { BeamfuseError, InvalidElement, inStep, messageOf } from '../../core/errors.js';
import { Pacer } from '../../core/pacer.js';
import type { KernelOutcome } from '../../kernel/executor.js';
import { SpillFolder } from '../../spill/files.js';
import { Spill } from '../../spill/store.js';
import { TaskBody, type TaskHost } from '../task/body.js';
import { toFailure } from '../task/failure.js';
import type { StageSpec } from '../task/spec.js';
import { nothingRead, type Split } from '../task/split-reader.js';
import type { Dropped, Finished, TaskResult, TaskSettings } from './messages.js';
import { bytesOf } from './partitions.js';
import { spillOutput } from './spilled-output.js';

/** What a task gathers for the main thread is in proportion to its input. More is better streamed. */
const MOST_GROWTH = 32;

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
  readonly #settings: TaskSettings;
  readonly #host: TaskHost;
  readonly #spilled: string[] = [];
  #body: TaskBody | undefined;
  /** Why no task of the stage can be expected to succeed. */
  #obstacle: string | undefined;
  #hasFailed = false;

  /** Only a worker has `stop`. */
  constructor(
    stage: StageSpec,
    settings: TaskSettings,
    stop?: Int32Array,
    replace?: TaskHost['replace'],
  ) {
    const { own, allowance } = settings;
    this.#stage = stage;
    this.#settings = settings;
    this.#host = {
      ...(own && {
        pacer: new StoppablePacer(stop!),
        retries: own.retries,
        spill: new Spill(allowance, new SpillFolder(() => own.spillFolder)),
      }),
      replace,
      isTimed: true,
      tableBytes: allowance,
      keepsNothing: !own,
      mayRunAgain: !own,
      numbersRows: false,
      isLenient: false,
      refuse: (what) =>
        this.#refuse(`this stage makes ${what}, which cannot be copied between threads`),
      overflow: () => this.#overflow(),
    };
  }

  /** Imports the stage's DoFns. Nothing has had an effect yet, so the main thread can still take over. */
  async open(): Promise<Dropped> {
    try {
      this.#body = await TaskBody.open(this.#stage, this.#settings, this.#host);
      return { dropped: true };
    } catch (error) {
      const lasting = `a worker cannot load its module: ${messageOf((error as Error).cause ?? error)}`;
      return { dropped: true, lasting };
    }
  }

  async run(split: Split, pacer = this.#host.pacer): Promise<TaskResult> {
    // The run ends at that failure, so no later result is used.
    if (this.#hasFailed) return { dropped: true };
    const { own, allowance } = this.#settings;
    try {
      this.#host.pacer?.throwIfCancelled();
      const body = (this.#body ??= await TaskBody.open(this.#stage, this.#settings, this.#host));
      body.allowance = allowance + (own ? 0 : bytesOf(split) * MOST_GROWTH);
      let kernel = nothingRead();
      await body.run(async () => void (kernel = await this.#read(body, split, pacer)));
      body.flush();
      const changed = own ? undefined : body.copies.changed();
      if (changed === undefined && !body.copies.withheldOption && !body.copies.touched)
        return this.#finished(kernel);
      return this.#drop(changed);
    } catch (error) {
      return own ? this.#failed(error) : this.#drop();
    }
  }

  async close(): Promise<TaskResult> {
    if (!this.#body) return { dropped: true };
    return this.#body.teardown().then(
      () => this.#finished(nothingRead()),
      (error: unknown) => this.#failed(error),
    );
  }

  async #read(body: TaskBody, split: Split, pacer: Pacer | undefined): Promise<KernelOutcome> {
    const outcome = await body.read(split, pacer);
    const blocks: KernelOutcome['blocks'] = [];
    for (const [step, block] of outcome.blocks) {
      if ('header' in block || this.#stage.steps.find(({ id }) => id === step)!.buckets === 1)
        blocks.push([step, block]);
      else await body.mergeSlots(step, block);
    }
    return { ...outcome, blocks };
  }

  #refuse(problem: string): never {
    this.#obstacle = problem;
    throw new InvalidElement(`${problem}. Emit plain data, or pass workers: 1.`);
  }

  /** A task that holds too much is dropped if it can be, and else spills. */
  #overflow(): void {
    const folder = this.#host.spill?.folder;
    if (!folder) return this.#refuse('this stage makes too many elements to pass between threads');
    const { name } = this.#stage.steps.findLast(({ operation }) => operation)!;
    this.#spilled.push(inStep(name, () => spillOutput(folder, this.#body!.take())));
  }

  /** Its body goes, since that holds half a split. */
  #drop(changed?: number): Dropped {
    const option = this.#body?.copies.withheldOption;
    const lasting = option
      ? `it reads c.options.${option}, which cannot be copied to a worker`
      : this.#obstacle;
    const touched = this.#body?.copies.touched;
    this.#body = this.#obstacle = undefined;
    return { dropped: true, lasting, changed, touched };
  }

  #finished(kernel: KernelOutcome): Finished {
    const finished = { kernel, ...this.#body!.take(), ...this.#body!.takeCounts() };
    const folder = this.#host.spill?.folder;
    if (!folder) return finished;
    const spilledBytes = folder.written;
    folder.written = 0;
    return { ...finished, spilled: this.#spilled.splice(0), spilledBytes };
  }

  #failed(error: unknown): Finished {
    this.#hasFailed = true;
    // A worker that has been restarted may fail to import again.
    if (!this.#body) throw error;
    this.#body.allowance = Infinity;
    this.#body.flush(true);
    return { ...this.#finished(nothingRead()), failure: toFailure(error) };
  }
}
