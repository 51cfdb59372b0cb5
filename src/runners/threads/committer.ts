// The one place where partitions take effect, strictly in input order.

import type { Batch } from '../../batch/batch.js';
import type { Pending } from '../../core/pending.js';
import { ExchangeStore } from '../../exchange/store.js';
import type { Input } from '../../io/inputs.js';
import { RecordFailure, rangesOf, type FileRange } from '../../kernel/batches.js';
import type { KernelOutcome } from '../../kernel/executor.js';
import type { Stage, StageRecord } from '../../plan/stage.js';
import { routeBadRow } from '../bad-rows.js';
import { toError } from '../task/failure.js';
import { FaultLocator } from '../task/faults.js';
import { addCounts, deliver, type TaskOutput } from '../task/output.js';
import type { StageSpec } from '../task/spec.js';
import { SplitReader, type Split } from '../task/split-reader.js';
import type { ThreadsRun } from './exchanges.js';
import type { Finished } from './messages.js';
import type { Place } from './partitions.js';

/** Hears of each partition once it has taken effect. */
export type Listener = (stage: StageSpec, partition: Split, outcome: KernelOutcome) => void;

export class Committer {
  readonly #stage: Stage;
  readonly #faults = new FaultLocator();
  readonly #run: ThreadsRun;
  readonly #record: StageRecord;
  readonly #readers = new Map<StageSpec, SplitReader>();
  readonly #listener: Listener;
  /** Set while nothing may take effect unless every task succeeds. */
  #trial: { marks: Map<ExchangeStore, number>; deferred: (() => Pending)[] } | undefined;
  #reached: { input: Input; start: number } | undefined;

  constructor(stage: Stage, run: ThreadsRun, record: StageRecord, listener: Listener) {
    this.#stage = stage;
    this.#run = run;
    this.#record = record;
    this.#listener = listener;
  }

  /** Where the last committed range ended, which may be past its limit. */
  get reached(): Place | undefined {
    return this.#reached;
  }

  /** Why a task that was dropped cannot simply be run again here. */
  get whyNotHere(): string | undefined {
    return (
      this.#trial && 'a task failed, and its DoFn has state, so all were run again in input order'
    );
  }

  /** For tasks that deliver no elements. */
  beginTrial(): void {
    const stores = this.#stage.steps.flatMap((step) => this.#run.exchanges.storeOf(step) ?? []);
    this.#trial = { marks: new Map(stores.map((store) => [store, store.length])), deferred: [] };
  }

  async endTrial(hasSucceeded: boolean): Promise<void> {
    const { marks, deferred } = this.#trial!;
    this.#trial = undefined;
    if (hasSucceeded) for (const act of deferred) await act();
    else for (const [store, length] of marks) store.truncate(length);
  }

  /** The next partition, starting exactly where the last one ended. A task that started elsewhere read nonsense. */
  corrected(partition: Split): Split {
    const reached = this.#reached;
    if (!('input' in partition) || reached?.input !== partition.input) return partition;
    return reached.start === partition.start ? partition : { ...partition, start: reached.start };
  }

  /** Runs the next partition here and now, with the original functions. */
  async runHere(given: StageSpec, partition: Split): Promise<void> {
    const stage = given.forOriginals ?? given;
    const { chain, pacer, exchanges } = this.#run;
    const { root } = this.#stage;
    if (!this.#readers.has(stage)) {
      const partitioned = (batch: Batch): void => void exchanges.inputOf(root.id).accept(batch);
      this.#readers.set(
        stage,
        new SplitReader(stage, {
          chain,
          root,
          codec: exchanges.codecFor(chain.environment),
          partitioned,
        }),
      );
    }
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

  /** Applies the output of the next partition's task, after what it had spilled. */
  async commit(
    stage: StageSpec,
    partition: Split,
    output: Finished,
    spilled: Iterable<TaskOutput>,
  ): Promise<void> {
    const { chain } = this.#run;
    chain.environment.spill!.folder.written += output.spilledBytes ?? 0;
    for (const earlier of spilled) {
      await this.#apply(earlier);
      chain.stopIfSatisfied();
    }
    await this.#apply(output);
    if (output.failure) throw this.#located(partition, toError(output.failure));
    const { emittedInJs, milliseconds, metrics, joinKeys } = output;
    await this.#unlessOnTrial(() =>
      addCounts({ emittedInJs, milliseconds, metrics, joinKeys }, chain),
    );
    for (const { id, isBundled } of stage.steps)
      if (isBundled) chain.parDos.get(id)!.isCopied = true;
    await this.#absorb(stage, partition, output.kernel);
    if (output.deliveries.some(({ lines }) => lines)) chain.stopIfSatisfied();
  }

  async #apply(output: TaskOutput): Promise<void> {
    const { chain, exchanges } = this.#run;
    await deliver(output, this.#run, exchanges.codecFor(chain.environment));
    for (const [step, batch] of output.batches) {
      const input = exchanges.inputOf(step);
      // An exchange can give a batch back, and a table cannot.
      await (input.store ? input.accept(batch) : this.#unlessOnTrial(() => input.accept(batch)));
    }
  }

  #unlessOnTrial(act: () => Pending): Pending {
    return this.#trial ? void this.#trial.deferred.push(act) : act();
  }

  async #absorb(stage: StageSpec, partition: Split, outcome: KernelOutcome): Promise<void> {
    const { exchanges, skipped, emittedInWasm } = this.#run;
    await this.#unlessOnTrial(async () => {
      for (const [step, block] of outcome.blocks) await exchanges.inputOf(step).mergeSlots(block);
      outcome.emitted.forEach((emitted, step) => (emittedInWasm[step]! += emitted));
    });
    skipped.emptyRows += outcome.emptyRows;
    const bytes = 'input' in partition ? this.#endRanges(stage, partition, outcome) : 0;
    this.#record.partitions++;
    this.#record.work = (this.#record.work ?? 0) + outcome.times.total;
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

  #located(partition: Split, error: unknown): unknown {
    return error instanceof RecordFailure
      ? this.#faults.errorAt(partition as FileRange, error.place)
      : error;
  }
}
