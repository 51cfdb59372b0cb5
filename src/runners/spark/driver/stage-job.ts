// Sees one stage through on the cluster, and lets its tasks take effect strictly in input order.

import { serialize } from 'node:v8';
import type { ReadError } from '../../../core/errors.js';
import { faultAt } from '../../../io/faults.js';
import { STANDARD_OUTPUT } from '../../../io/write/paths.js';
import type { Stage, StageRecord } from '../../../plan/stage.js';
import type { RunContext } from '../../runner.js';
import { toError } from '../../task/failure.js';
import { addCounts } from '../../task/output.js';
import { hasEffects } from '../../task/spec.js';
import type { FoundFault, RemoteStage, Report } from '../task.js';
import { Attempts, hasFailed, sequelOf } from './attempts.js';
import type { Cluster, Job, Outcome } from './cluster.js';
import type { Exchange } from './exchange.js';
import type { Originals } from './originals.js';
import { Results } from './results.js';
import type { TaskSplit } from './splits.js';
import { findStarts } from './starts.js';

export interface Work {
  stage: Stage;
  remote: RemoteStage;
  splits: readonly TaskSplit[];
  shuffle: number | undefined;
  cluster: Cluster;
  originals: Originals;
  exchanges: ReadonlyMap<number, Exchange>;
}

export class StageJob {
  readonly #work: Work;
  readonly #run: RunContext;
  readonly #job: Job;
  readonly #attempts: Attempts;
  /** By task: the rows that progress has been told of, until the task's own counts are in. */
  readonly #told = new Map<number, number>();

  constructor(work: Work, run: RunContext) {
    const { stage, remote, splits, shuffle, cluster } = work;
    this.#work = work;
    this.#run = run;
    const modules = remote.spec.steps.flatMap(
      ({ operation }) => (operation?.kind === 'parDo' && operation.module?.url) || [],
    );
    this.#job = {
      title: [stage.root, ...stage.steps].map(({ name }) => name).join(', '),
      stage: serialize(remote),
      modules,
      shuffle,
    };
    this.#attempts = new Attempts(cluster, this.#job, new Map(splits.entries()), (task, report) =>
      this.#tell(task, report),
    );
  }

  async run(record: StageRecord): Promise<void> {
    const { cluster, splits, remote, originals, stage } = this.#work;
    const { chain, progress } = this.#run;
    const attempts = this.#attempts;
    const scan = this.#scanNeeded();
    if (scan) await progress.during(findStarts(cluster, this.#job, splits, scan));
    await progress.during(attempts.run([...splits.keys()]));

    const last = attempts.outcomes.get(attempts.last ?? NaN)?.report;
    if (last && hasFailed(last) && !this.#showsElements())
      throw await this.#errorOf(attempts.last!, last);

    const origin =
      remote.spec.steps.find(({ operation, write }) => !operation && !write)?.origin ??
      stage.root.name;
    const results = new Results(
      cluster,
      this.#run,
      originals.codec(chain.environment.spill!.coders),
      origin,
    );
    for (const task of splits.keys()) {
      if (!this.#fitsColumns(task)) await this.#runAgainFrom(task);
      const outcome = attempts.outcomes.get(task)!;
      record.partitions++;
      record.partitionsOnWorkers++;
      await this.#count(task, outcome);
      await results.deliver(outcome, () => this.#outcomesAfter(task));
      progress.advance(0);
      if (hasFailed(outcome.report) && !this.#isAverted())
        throw await this.#errorOf(task, outcome.report);
      chain.stopIfSatisfied();
      if (outcome.report.isSatisfied) return;
    }
  }

  /** Whether one process would have stopped at a full `take` before it came to a task's failure. */
  #isAverted(): boolean {
    const { root, steps } = this.#work.stage;
    // The task that has all of a take's input stops by itself, unless the last element fails.
    const isGathered = root.operation.kind === 'hold' && root.operation.gathers === 'all';
    const own = isGathered && steps[0]!.operation.kind === 'take' ? steps[0]! : root;
    return !this.#run.chain.wantsMore(own.id);
  }

  /** Whether the elements before a failure could be seen, or could avert it. */
  #showsElements(): boolean {
    const { steps, placements } = this.#work.stage;
    return steps.some(({ id, operation }) => {
      if (operation.kind === 'write')
        return operation.stream || operation.destination.prefix === STANDARD_OUTPUT;
      return operation.kind === 'take' || placements.get(id)!.backend === 'js-main';
    });
  }

  /** A user's code must not see rows that were misread: it might loop on them, or act on them. */
  #scanNeeded(): 'end' | 'lines' | undefined {
    const { stage, remote } = this.#work;
    if (remote.spec.format?.onBadRow === 'route') return 'lines';
    const hasCode = stage.steps.some(
      ({ id, functions }) =>
        functions.length > 0 && stage.placements.get(id)!.backend === 'js-worker',
    );
    const mayLoop = remote.spec.program?.instructions.some((entry) => entry?.code === 'loop');
    return remote.spec.format?.kind === 'csv' &&
      remote.spec.format.quote !== '' &&
      (hasCode || mayLoop)
      ? 'end'
      : undefined;
  }

  /** The first row of all decides a write's columns, and each task has gone by its own. */
  #fitsColumns(task: number): boolean {
    const { names } = this.#attempts.outcomes.get(task)!.report;
    return [...names].every(([step, own]) => this.#run.sinks.get(step)!.accepts(own));
  }

  async #runAgainFrom(first: number): Promise<void> {
    const { splits } = this.#work;
    const names = new Map(
      [...this.#run.sinks].flatMap(([step, sink]) =>
        sink.names ? [[step, sink.names] as const] : [],
      ),
    );
    const differs = (task: number): boolean =>
      [...this.#attempts.outcomes.get(task)!.report.names].some(
        ([step, own]) => names.has(step) && !this.#run.sinks.get(step)!.accepts(own),
      );
    const due = [...splits.keys()].slice(first).filter(differs);
    for (const split of splits) split.names = names;
    await this.#attempts.run(due);
  }

  *#outcomesAfter(task: number): Generator<Outcome> {
    for (let outcome; (outcome = this.#attempts.outcomes.get(++task));) yield outcome;
  }

  #tell(task: number, { emittedInJs, emittedInWasm }: Report): void {
    if (this.#told.has(task)) return;
    const root = this.#work.remote.spec.root.id;
    const rows = (emittedInJs[root] ?? 0) + emittedInWasm[root]!;
    this.#told.set(task, rows);
    this.#run.emittedInWasm[root]! += rows;
    this.#run.progress.note(this.#work.splits[task]!.storedBytes);
  }

  async #count(task: number, outcome: Outcome): Promise<void> {
    const { report } = outcome;
    const { chain, emittedInWasm, skipped } = this.#run;
    const { remote, originals, exchanges } = this.#work;
    this.#tell(task, report);
    emittedInWasm[remote.spec.root.id]! -= this.#told.get(task)!;
    report.emittedInWasm.forEach((emitted, step) => (emittedInWasm[step]! += emitted));
    if (report.metrics) addCounts({ ...report, metrics: report.metrics }, chain);
    chain.environment.spill!.folder.written += report.spilledBytes;
    for (const step of remote.spec.steps) {
      const hadElements = step.inputs.some(
        (id) => report.emittedInJs[id] || report.emittedInWasm[id],
      );
      // The original need not finish a bundle of its own, unless there has been no other.
      if (hadElements && (step.isBundled || hasEffects({ steps: [step] })))
        chain.parDos.get(step.id)!.isCopied = true;
    }
    originals.noteUsed(report.used);
    for (const step of report.sent.keys()) exchanges.get(step)!.addTask(outcome);
    skipped.emptyRows += report.emptyRows;
    for (const { doubt, ...place } of report.doubts ?? [])
      if (skipped.isNew(doubt, remote.spec.root.id))
        skipped.doubt(doubt, remote.spec.root.id, place.file.name, await this.#lineOf(task, place));
    const first =
      report.firstBad && !skipped.hasWarned
        ? await this.#located(task, report.firstBad)
        : undefined;
    if (first) skipped.skip(report.badRows, () => first);
    else skipped.badRows += report.badRows;
  }

  async #errorOf(task: number, { fault, failure }: Report): Promise<Error> {
    return fault ? this.#located(task, fault) : toError(failure!);
  }

  async #located(task: number, found: FoundFault): Promise<ReadError> {
    return faultAt(found.fault, found.file, await this.#lineOf(task, found));
  }

  /** Lines are counted only now, since that means reading all that comes before. */
  async #lineOf(task: number, { line, isRelative }: Omit<FoundFault, 'fault'>): Promise<number> {
    const { cluster, splits } = this.#work;
    if (isRelative) await findStarts(cluster, this.#job, splits, 'lines', task);
    return line + (isRelative ? sequelOf(splits[task])!.line! : 0);
  }
}
