// Takes a task's parts through the kernels and into its steps.

import type { Scope } from '../../../io/scope.js';
import {
  RecordFailure,
  type FaultPlace,
  type FileRange,
  type Partition,
} from '../../../kernel/batches.js';
import type { KernelOutcome } from '../../../kernel/executor.js';
import { badRowOf } from '../../bad-rows.js';
import { TaskBody } from '../../task/body.js';
import { FaultLocator } from '../../task/faults.js';
import type { FoundFault, Part, RemoteStage, Report } from '../task.js';
import { Ranges, seenHere } from './ranges.js';

const SLICE_CELLS = 128 * 1024;

export class BadRecord extends Error {
  readonly found: FoundFault;

  constructor(found: FoundFault) {
    super(found.fault.reason);
    this.found = found;
  }
}

export class PartReader {
  readonly #stage: RemoteStage;
  readonly #body: TaskBody;
  readonly #report: Report;
  readonly #ranges: Ranges;
  readonly #faults = new FaultLocator();
  #isRelative = false;

  constructor(stage: RemoteStage, body: TaskBody, scope: Scope, report: Report) {
    this.#stage = stage;
    this.#body = body;
    this.#report = report;
    this.#ranges = new Ranges(stage, scope, {
      begin: (start) => (report.start ??= start),
      read: (range) => this.#readRange(range),
    });
  }

  async read(parts: readonly Part[]): Promise<void> {
    for (const part of parts) {
      this.#isRelative = part.kind === 'range' && part.line === undefined;
      if (part.kind === 'range') this.#report.end = await this.#ranges.readRange(part);
      else if (part.kind === 'whole') await this.#ranges.readWhole(part);
      else if (part.kind === 'rows') await this.#readRows(part);
      else await this.#readPartition(part.slice);
    }
  }

  async #readRows({ stored, span }: Extract<Part, { kind: 'rows' }>): Promise<void> {
    const { openParquetFile } = await import('../../../io/tables/parquet-read.js');
    const { reader } = await import('../../../io/tables/table.js');
    const columns = this.#stage.columns!;
    const next = reader([openParquetFile(seenHere(stored))], columns, span);
    const most = Math.ceil(SLICE_CELLS / (columns.length || 1));
    for (let values = next(most); values; values = next(most))
      await this.#readPartition({ start: 0, values });
  }

  async #readRange(range: FileRange): Promise<number> {
    const report = this.#report;
    const { bad, badRows, doubts, end } = await this.#readPartition(range).catch(
      (error: unknown) => {
        throw error instanceof RecordFailure
          ? new BadRecord(this.#located(range, [error.place])[0]!)
          : error;
      },
    );
    if (this.#stage.spec.format!.onBadRow === 'route') {
      const errors = this.#stage.spec.steps.find(
        ({ operation, inputs }) =>
          operation?.kind === 'tagged' && inputs[0] === this.#stage.spec.root.id,
      );
      for (const { fault, file, line } of errors ? this.#located(range, bad) : [])
        await this.#body.chain.inputs[errors!.id]!(badRowOf(fault, file.name, line));
    } else if (badRows > 0) report.firstBad ??= this.#located(range, bad)[0]!;
    report.badRows += badRows;
    for (const place of doubts) {
      const { doubt } = place;
      if (report.doubts?.some((earlier) => earlier.doubt.code === doubt.code)) continue;
      const { input, line } = this.#faults.locate(range, [place])[0]!;
      const file = { ...input.file, bytes: undefined };
      (report.doubts ??= []).push({ doubt, file, line, isRelative: this.#isRelative });
    }
    return end;
  }

  async #readPartition(partition: Partition): Promise<KernelOutcome> {
    const outcome = await this.#body.read(partition);
    for (const [step, block] of outcome.blocks) await this.#body.mergeSlots(step, block);
    outcome.emitted.forEach((emitted, step) => (this.#report.emittedInWasm[step]! += emitted));
    this.#report.emptyRows += outcome.emptyRows;
    return outcome;
  }

  #located(range: FileRange, places: readonly FaultPlace[]): FoundFault[] {
    return this.#faults.locate(range, places).map(({ input, line }, i) => ({
      fault: places[i]!.fault,
      file: { ...input.file, bytes: undefined },
      line,
      isRelative: this.#isRelative,
    }));
  }
}
