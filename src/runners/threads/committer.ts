// The one place where partitions take effect, strictly in input order.

import { inOrder } from '../../core/pending.js';
import { TIMELESS, type Moment } from '../../core/time.js';
import type { SlotBlock } from '../../exec/grouping/slot-block.js';
import type { Input } from '../../io/inputs.js';
import { RecordFailure, rangesOf, type FileRange, type Partition } from '../../kernel/batches.js';
import type { KernelOutcome } from '../../kernel/executor.js';
import { keepSpare } from '../../kernel/spare-buffers.js';
import type { Stage, StageRecord } from '../../plan/stage.js';
import { routeBadRow } from '../bad-rows.js';
import type { RunContext } from '../runner.js';
import { toError } from './failure.js';
import { FaultLocator } from './faults.js';
import { PartitionReader } from './partition-reader.js';
import type { Place } from './partitions.js';
import type { StageSpec, TaskOutput } from './task.js';

/** Hears of each partition once it has taken effect. */
export type Listener = (stage: StageSpec, partition: Partition, outcome: KernelOutcome) => void;

function recycle({ keys, slots }: SlotBlock): void {
  if ('hashes' in keys) keepSpare(slots.buffer as ArrayBuffer);
}

export class Committer {
  readonly #stage: Stage;
  readonly #faults = new FaultLocator();
  readonly #run: RunContext;
  readonly #record: StageRecord;
  readonly #readers = new Map<StageSpec, PartitionReader>();
  readonly #listener: Listener;
  #reached: { input: Input; start: number } | undefined;

  constructor(stage: Stage, run: RunContext, record: StageRecord, listener: Listener) {
    this.#stage = stage;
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
      throw this.#located(partition, error);
    }
  }

  /** False if the task made its lines for other columns than an earlier one did. */
  accepts({ deliveries }: TaskOutput): boolean {
    return deliveries.every(
      ({ step, lines }) => !lines || this.#run.sinks.get(step)!.accepts(lines.names),
    );
  }

  /** Applies the output of the next partition's task, after the pieces of it that were spilled. */
  async commit(
    stage: StageSpec,
    partition: Partition,
    output: TaskOutput,
    pieces: Iterable<TaskOutput>,
  ): Promise<void> {
    const { chain } = this.#run;
    chain.environment.spill!.folder.written += output.spilledBytes ?? 0;
    for (const piece of pieces) {
      await this.#apply(partition, piece);
      chain.stopIfSatisfied();
    }
    await this.#apply(partition, output);
    for (const { id, isBundled } of stage.steps)
      if (isBundled) chain.parDos.get(id)!.isCopied = true;
    await this.#absorb(stage, partition, output.kernel);
    if (output.deliveries.some(({ lines }) => lines)) chain.stopIfSatisfied();
  }

  async #apply(partition: Partition, output: TaskOutput): Promise<void> {
    const { chain } = this.#run;
    const { deliveries, turns } = output;
    const pushes = deliveries.map(({ step }) => chain.environment.paced(chain.inputs[step]!));
    const taken = deliveries.map(() => 0);
    const count =
      turns.length || deliveries.reduce((sum, { elements }) => sum + elements.length, 0);
    await inOrder(count, (index) => {
      const turn = turns.length > 0 ? turns[index]! : 0;
      const { step, elements, moments, lines, blocks } = deliveries[turn]!;
      if (lines) return undefined;
      const place = taken[turn]!++;
      const block = blocks?.get(place);
      if (block) return this.#run.pacer.after(chain.blockTakers.get(step)!(block));
      return chain.environment.cursor.pushAt(
        (moments.at(place) ?? TIMELESS) as Moment,
        pushes[turn]!,
        elements.at(place),
      );
    });
    for (const { step, lines } of deliveries)
      if (lines) await this.#run.sinks.get(step)!.addLines(lines);
    if (output.failure) throw this.#located(partition, toError(output.failure));
    chain.environment.metrics.merge(output.metrics);
    for (const { step, ...table } of output.tables) await chain.combines.get(step)!.merge(table);
    output.emittedInJs.forEach((emitted, step) => (chain.emitted[step]! += emitted));
  }

  async #absorb(stage: StageSpec, partition: Partition, outcome: KernelOutcome): Promise<void> {
    const { chain, skipped, emittedInWasm } = this.#run;
    for (const [step, block] of outcome.blocks)
      await chain.combines.get(step)!.mergeSlots(block, recycle);
    outcome.emitted.forEach((emitted, step) => (emittedInWasm[step]! += emitted));
    skipped.emptyRows += outcome.emptyRows;
    const bytes = 'input' in partition ? this.#endRanges(stage, partition, outcome) : 0;
    this.#record.partitions++;
    this.#listener(stage, partition, outcome);
    this.#run.progress.advance(bytes);
  }

  /** Returns how many bytes of local files they had. */
  #endRanges(
    { format }: StageSpec,
    partition: FileRange,
    { bad, badRows, doubts, end }: KernelOutcome,
  ): number {
    const [{ skipped }, read] = [this.#run, this.#stage.root.id];
    for (const place of doubts.filter(({ doubt }) => skipped.isNew(doubt, read))) {
      const { input, line } = this.#faults.locate(partition, [place])[0]!;
      skipped.doubt(place.doubt, read, input.file.name, line);
    }
    if (format!.onBadRow === 'route') {
      for (const [i, { input, line }] of this.#faults.locate(partition, bad).entries())
        routeBadRow(this.#stage, this.#run, bad[i]!.fault, input.file.name, line);
    } else if (badRows > 0) skipped.skip(badRows, () => this.#faults.errorAt(partition, bad[0]!));
    const ranges = rangesOf(partition);
    const last = ranges.at(-1)!;
    this.#reached = { input: last.input, start: end };
    return ranges.reduce(
      (sum, range) =>
        sum + (range.input.file.bytes ? 0 : (range === last ? end : range.limit) - range.start),
      0,
    );
  }

  #located(partition: Partition, error: unknown): unknown {
    return error instanceof RecordFailure
      ? this.#faults.errorAt(partition as FileRange, error.place)
      : error;
  }
}
