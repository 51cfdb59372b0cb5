// Batches from a range of a file.

import { isUtf8 } from 'node:buffer';
import { MAX_FIELDS, type CsvFormat, type ReadFormat } from '../core/formats.js';
import type { WarningCode } from '../core/warnings.js';
import { parsedType } from '../io/csv/cells.js';
import { doubtOf } from '../io/csv/doubts.js';
import type { CsvLayout } from '../io/csv/layout.js';
import { NOT_UTF8, TOO_MANY_FIELDS, UNCLOSED_QUOTE, type Fault } from '../io/faults.js';
import { OpenFile } from '../io/files.js';
import { parserOf, splittingOf, type Input } from '../io/inputs.js';
import { BadRow, NoRow } from '../io/parsed.js';
import { endingBytes, passedLimit } from '../io/record-ends.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import {
  NO_ELEMENT,
  RecordFailure,
  type Batches,
  type FileRange,
  type FaultPlace,
  type ReadOutcome,
} from './batches.js';
import { KernelDialect } from './dialect.js';
import { FileWindow } from './file-window.js';
import { Scanner, type Scan } from './scanners.js';
import type { Vectors } from './vectors.js';

/** From this length on, V8 makes a substring a view that keeps its whole parent alive. */
const SHORTEST_VIEW = 13;

const QUOTE = 34;

/** What a stage's partitions share. */
export interface ScanSetup {
  machine: Machine;
  vectors: Vectors;
  window: FileWindow;
  dialect: KernelDialect | undefined;
  /** Takes the columns that are only checked. */
  scratch: Address;
  format: ReadFormat;
  /** The columns that compiled code parses. */
  leftOut: readonly number[];
  /** Whether no string outlives its partition, so that one may keep its batch's text alive. */
  allowsViews?: boolean;
}

export function scanSetup(
  machine: Machine,
  vectors: Vectors,
  format: ReadFormat,
  leftOut: readonly number[] = [],
): ScanSetup {
  return {
    machine,
    vectors,
    window: new FileWindow(machine),
    dialect: format.kind === 'csv' ? new KernelDialect(machine, format) : undefined,
    scratch: machine.allocateVector(machine.batchRows),
    format,
    leftOut,
  };
}

export class FileBatches implements Batches {
  readonly #setup: ScanSetup;
  readonly #input: Input;
  readonly #layout: CsvLayout | undefined;
  readonly #limit: number;
  readonly #part: number;
  readonly #open: OpenFile;
  readonly #scanner: Scanner;
  readonly #outcome: ReadOutcome;
  #parse: ReturnType<typeof parserOf> | undefined;
  /** Where the batch starts; it ends where the window now starts. */
  #batchStart: Address = 0;
  #ascii = true;
  #isValid = true;
  #batchText: string | undefined;

  /** It adds to `outcome`. `part` is the range's place in its partition. */
  constructor(setup: ScanSetup, range: FileRange, outcome: ReadOutcome, part = 0) {
    const { file, layout } = range.input;
    this.#setup = setup;
    this.#input = range.input;
    this.#layout = layout;
    this.#limit = range.limit;
    this.#outcome = outcome;
    this.#part = part;
    this.#scanner = new Scanner(setup, range.input);
    setup.dialect?.use(layout!, file.name);
    this.#open = new OpenFile(file);
    setup.window.seek(this.#open, range.start);
  }

  next(): number | undefined {
    const { window, machine } = this.#setup;
    if (window.offsetOf(window.start) >= this.#limit) {
      this.#open.checkUnchanged();
      return undefined;
    }
    let found = this.#scan();
    while (found.next === window.start) {
      this.#readOn();
      found = this.#scan();
    }
    const { rows } = found;
    this.#batchStart = window.start;
    this.#batchText = undefined;
    this.#ascii = found.isAscii;
    window.start = found.next;

    if (this.#layout) this.#readColumns(rows, this.#layout);
    else this.#copyLines(rows);
    const { bytes } = machine.views;
    this.#isValid = this.#ascii || isUtf8(bytes.subarray(this.#batchStart, window.start));
    const isRefused = this.#layout !== undefined && this.#checkRows(rows, this.#layout);
    // The plain reader then finds which record it is.
    const irregular = machine.kernels.irregular.value;
    if (!this.#isValid || isRefused) bytes.fill(0xff, irregular, irregular + rows * LANE_BYTES);
    return rows;
  }

  element(row: number): unknown {
    const { machine, format } = this.#setup;
    const { bytes, i32 } = machine.views;
    const lane = (machine.kernels.records.value + row * LANE_BYTES) >> 2;
    const start = i32[lane]!;
    const end = start + i32[lane + 1]!;
    if (end - start >= Math.min(MAX_FIELDS, format.maxRecordBytes)) this.#checkLimits(start, end);
    if (!this.#isValid && !isUtf8(bytes.subarray(start, end))) throw this.#failure(NOT_UTF8, start);

    const [parsed] = (this.#parse ??= parserOf(format, this.#input))([
      bytes.toString('utf8', start, end),
    ]);
    if (parsed === NoRow.EMPTY) this.#outcome.emptyRows++;
    if (parsed instanceof NoRow) return NO_ELEMENT;
    if (!(parsed instanceof BadRow)) return parsed;
    if (format.onBadRow === 'fail' || parsed.isFatal) throw this.#failure(parsed.fault, start);
    if (this.#outcome.badRows++ === 0 || format.onBadRow === 'route')
      this.#outcome.bad.push(this.#placed(parsed.fault, start));
    return NO_ELEMENT;
  }

  stringAt(lane: Address): string {
    const { machine, window, allowsViews } = this.#setup;
    const { bytes, i32 } = machine.views;
    const from = i32[lane >> 2]! - this.#batchStart;
    const to = from + i32[(lane >> 2) + 1]!;
    const inBatch = from >= 0 && to <= window.start - this.#batchStart;
    if (!this.#ascii || !inBatch || (to - from >= SHORTEST_VIEW && !allowsViews))
      return machine.stringAt(lane);
    // One call into Node for the batch is far cheaper than one for each string.
    this.#batchText ??= bytes.toString('latin1', this.#batchStart, window.start);
    return this.#batchText.substring(from, to);
  }

  close(): void {
    const { window } = this.#setup;
    this.#open.close();
    this.#outcome.end = window.offsetOf(window.start);
  }

  #scan(): Scan {
    const found = this.#scanner.scan(this.#limit);
    if (found.rows < 0) throw this.#failure(TOO_MANY_FIELDS, this.#setup.window.start);
    if (found.emptyRows > 0) this.#outcome.emptyRows += found.emptyRows;
    return found;
  }

  /** The window holds no whole record. */
  #readOn(): void {
    const { window, format } = this.#setup;
    const length = window.offsetOf(window.end) - window.offsetOf(window.start);
    const sure = length - endingBytes(splittingOf(format, undefined));
    if (sure > format.maxRecordBytes) this.#checkLimits(window.start, window.start + sure);
    if (window.refill(this.#limit)) return;
    this.#checkLimits(window.start, window.start + length);
    throw this.#failure(UNCLOSED_QUOTE, window.start);
  }

  #checkLimits(start: Address, end: Address): void {
    const { machine, format } = this.#setup;
    const text = machine.views.bytes.toString('latin1', start, end);
    const fault = passedLimit(text, splittingOf(format, this.#layout));
    if (fault) throw this.#failure(fault, start);
  }

  #placed(fault: Fault, record: Address): FaultPlace {
    return { fault, part: this.#part, offset: this.#setup.window.offsetOf(record) };
  }

  #failure(fault: Fault, record: Address): RecordFailure {
    return new RecordFailure(this.#placed(fault, record));
  }

  /** Notes doubts where the scan gives cause to look. Returns whether a row is refused for its surplus. */
  #checkRows(rows: number, layout: CsvLayout): boolean {
    const { machine, window, format } = this.#setup;
    const widest = machine.kernels.widestRow();
    if (widest > (layout.usualWidth ?? Infinity)) this.#findDoubt('SURPLUS_FIELDS', rows);
    if (
      layout.doubtsQuotes &&
      !machine.kernels.scannedPlainBatch() &&
      machine.views.bytes.subarray(this.#batchStart, window.start).includes(QUOTE)
    )
      this.#findDoubt('LITERAL_QUOTES', rows);
    return widest > layout.written.length && (format as CsvFormat).surplusFields === 'refuse';
  }

  #findDoubt(code: WarningCode, rows: number): void {
    const { machine, window } = this.#setup;
    const { bytes, i32 } = machine.views;
    const { doubts } = this.#outcome;
    if (doubts.some(({ doubt }) => doubt.code === code)) return;
    for (let row = 0; row < rows; row++) {
      const lane = (machine.kernels.records.value + row * LANE_BYTES) >> 2;
      const start = i32[lane]!;
      const doubt = doubtOf(bytes.toString('utf8', start, start + i32[lane + 1]!), this.#layout!);
      if (doubt?.code === code)
        return void doubts.push({ doubt, part: this.#part, offset: window.offsetOf(start) });
    }
  }

  #copyLines(rows: number): void {
    const { machine, vectors } = this.#setup;
    const column = vectors.columns.get(0);
    const records = machine.kernels.records.value;
    if (column) machine.views.bytes.copyWithin(column, records, records + rows * LANE_BYTES);
  }

  /** Every declared column is checked, read or not. Any text is a valid string. */
  #readColumns(rows: number, { fields }: CsvLayout): void {
    const { machine, vectors, window, dialect, scratch, format, leftOut } = this.#setup;
    (format as CsvFormat).columns.forEach((column, index) => {
      const out = vectors.columns.get(index);
      const nulls = vectors.nulls.get(index);
      const type = parsedType(column);
      if (leftOut.includes(index) || (!out && !nulls && (column.origin || type === 'string')))
        return;
      const field = fields[index]!;
      if (field < 0) dialect!.fillWithPath(out!, rows);
      else if (type === 'string')
        machine.kernels.readStrings(rows, field, window.spareOffset, out ?? scratch, nulls ?? 0);
      else {
        const empty = nulls ?? (column.nullable ? scratch : 0);
        machine.kernels.readColumn(rows, field, machine.cellCodes[type], out ?? scratch, empty);
      }
    });
  }
}
