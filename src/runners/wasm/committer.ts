// The one place where partitions take effect, strictly in input order.

import { inOrder } from '../../core/pending.js';
import { TIMELESS, type Moment } from '../../core/time.js';
import { faultAt, type Fault } from '../../io/faults.js';
import type { Input } from '../../io/inputs.js';
import { lineAt } from '../../io/lines.js';
import { RecordFailure, type FileRange, type Partition } from '../../kernel/batches.js';
import type { KernelOutcome } from '../../kernel/executor.js';
import type { StageRecord } from '../../plan/stage.js';
import { paced } from '../feed-main.js';
import type { RunContext } from '../runner.js';
import { toError } from './failure.js';
import { PartitionReader } from './partition-reader.js';
import type { Place } from './partitions.js';
import type { StageSpec, TaskOutput } from './task.js';

function locate(partition: Partition, fault: Fault, offset: number): ReturnType<typeof faultAt> {
  const { file } = (partition as FileRange).input;
  return faultAt(fault, file.name, lineAt(file, offset));
}

function located(partition: Partition, error: unknown): unknown {
  return error instanceof RecordFailure ? locate(partition, error.fault, error.offset) : error;
}

/** Hears of each partition once it has taken effect. */
export type Listener = (stage: StageSpec, partition: Partition, outcome: KernelOutcome) => void;

export class Committer {
  readonly #run: RunContext;
  readonly #record: StageRecord;
  readonly #readers = new Map<StageSpec, PartitionReader>();
  readonly #listener: Listener;
  #reached: { input: Input; start: number } | undefined;

  constructor(run: RunContext, record: StageRecord, listener: Listener) {
    this.#run = run;
    this.#record = record;
    this.#listener = listener;
  }

  /** Where the last committed range ended, which may be past its limit. */
  get reached(): Place | undefined {
    return this.#reached;
  }

  /** The next partition, starting exactly where the last one ended. A task that started elsewhere read nonsense. */
  corrected(partition: Partition): Partition {
    const reached = this.#reached;
    if (!('input' in partition) || reached?.input !== partition.input) return partition;
    return reached.start === partition.start ? partition : { ...partition, start: reached.start };
  }

  /** Runs the next partition here and now, with the original functions. */
  async runHere(stage: StageSpec, partition: Partition): Promise<void> {
    const { chain, pacer } = this.#run;
    if (!this.#readers.has(stage)) this.#readers.set(stage, new PartitionReader(stage, chain));
    try {
      await this.#absorb(stage, partition, await this.#readers.get(stage)!.read(partition, pacer));
    } catch (error) {
      throw located(partition, error);
    }
  }

  /** Applies the output of the next partition's task. */
  async commit(stage: StageSpec, partition: Partition, output: TaskOutput): Promise<void> {
    const { chain } = this.#run;
    const { deliveries, turns } = output;
    const pushes = deliveries.map(({ step }) => paced(chain.inputs[step]!, this.#run));
    const taken = deliveries.map(() => 0);
    const count = deliveries.reduce((sum, { elements }) => sum + elements.length, 0);
    await inOrder(count, (index) => {
      const turn = turns.length > 0 ? turns[index]! : 0;
      const { elements, moments } = deliveries[turn]!;
      const place = taken[turn]!++;
      return chain.environment.cursor.pushAt(
        (moments[place] ?? TIMELESS) as Moment,
        pushes[turn]!,
        elements[place],
      );
    });
    if (output.failure) throw located(partition, toError(output.failure));
    chain.environment.metrics.merge(output.metrics);
    for (const { id, isBundled } of stage.steps)
      if (isBundled) chain.parDos.get(id)!.isCopied = true;
    for (const { step, ...table } of output.tables) await chain.combines.get(step)!.merge(table);
    output.emittedInJs.forEach((emitted, step) => (chain.emitted[step]! += emitted));
    await this.#absorb(stage, partition, output.kernel);
  }

  async #absorb(stage: StageSpec, partition: Partition, outcome: KernelOutcome): Promise<void> {
    const { chain, skipped, emittedInWasm } = this.#run;
    for (const [step, block] of outcome.blocks) await chain.combines.get(step)!.mergeSlots(block);
    outcome.emitted.forEach((emitted, step) => (emittedInWasm[step]! += emitted));
    const { firstBad } = outcome;
    if (firstBad)
      skipped.addBad(outcome.badRows, () => locate(partition, firstBad.fault, firstBad.offset));
    skipped.emptyRows += outcome.emptyRows;
    if ('input' in partition) this.#reached = { input: partition.input, start: outcome.end };
    this.#record.partitions++;
    this.#listener(stage, partition, outcome);
    this.#run.progress.advance('input' in partition ? outcome.end - partition.start : 0);
  }
}
