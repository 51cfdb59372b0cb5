// Batches from a range of a CSV or text file.

import { isUtf8 } from 'node:buffer';
import { MAX_FIELDS, type CsvFormat, type ReadFormat } from '../core/formats.js';
import type { CsvLayout } from '../io/csv/header.js';
import { BadRow, rowParser, type RowParser } from '../io/csv/rows.js';
import { NOT_UTF8, TOO_MANY_FIELDS, UNCLOSED_QUOTE, type Fault } from '../io/faults.js';
import { OpenFile } from '../io/files.js';
import { passedLimit } from '../io/splitter.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import {
  NO_ELEMENT,
  RecordFailure,
  type Batches,
  type FileRange,
  type ReadOutcome,
} from './batches.js';
import type { FileWindow } from './file-window.js';
import type { Vectors } from './vectors.js';

/** From this length on, V8 makes a substring a view that keeps its whole parent alive. */
const SHORTEST_VIEW = 13;

/** What a stage's partitions share. */
export interface ScanSetup {
  machine: Machine;
  vectors: Vectors;
  window: FileWindow;
  /** Takes the columns that are only checked. */
  scratch: Address;
  format: ReadFormat;
  /** The columns that compiled code parses. */
  leftOut: readonly number[];
}

export class FileBatches implements Batches {
  readonly #setup: ScanSetup;
  readonly #layout: CsvLayout | undefined;
  readonly #limit: number;
  readonly #open: OpenFile;
  readonly #outcome: ReadOutcome = { end: 0, emptyRows: 0, badRows: 0 };
  #parseRows: RowParser | undefined;
  /** Where the batch starts; it ends where the window now starts. */
  #batchStart: Address = 0;
  #ascii = true;
  #batchText: string | undefined;

  constructor(setup: ScanSetup, { input, start, limit }: FileRange) {
    this.#setup = setup;
    this.#layout = input.layout;
    this.#limit = limit;
    this.#open = new OpenFile(input.file);
    setup.window.seek(this.#open, start);
  }

  next(): number | undefined {
    const { window, machine } = this.#setup;
    const { kernels } = machine;
    if (window.offsetOf(window.start) >= this.#limit) {
      this.#open.checkUnchanged();
      return undefined;
    }
    let rows = this.#scan();
    while (kernels.scannedTo() === window.start) {
      this.#readOn();
      rows = this.#scan();
    }
    this.#batchStart = window.start;
    this.#batchText = undefined;
    this.#ascii = kernels.scannedOnlyAscii() === 1;
    window.start = kernels.scannedTo();

    if (this.#layout) this.#readColumns(rows, this.#layout);
    else this.#copyLines(rows);
    const { bytes } = machine.views;
    if (!this.#ascii && !isUtf8(bytes.subarray(this.#batchStart, window.start))) {
      // The plain reader then finds which record it is.
      bytes.fill(0xff, kernels.irregular.value, kernels.irregular.value + rows * LANE_BYTES);
    }
    return rows;
  }

  element(row: number): unknown {
    const { machine, format } = this.#setup;
    const { bytes, i32 } = machine.views;
    const lane = (machine.kernels.records.value + row * LANE_BYTES) >> 2;
    const start = i32[lane]!;
    const record = bytes.subarray(start, start + i32[lane + 1]!);
    if (record.length >= Math.min(MAX_FIELDS, format.maxRecordBytes))
      this.#checkLimits(start, start + record.length);
    if (!isUtf8(record)) throw this.#failure(NOT_UTF8, start);
    if (format.kind === 'text') return record.toString();

    const parsed = (this.#parseRows ??= rowParser(format, this.#layout!))([record.toString()])[0]!;
    if (parsed === 'empty') this.#outcome.emptyRows++;
    if (typeof parsed === 'string') return NO_ELEMENT;
    if (!(parsed instanceof BadRow)) return parsed;
    if (!format.skipBadRows) throw this.#failure(parsed.fault, start);
    this.#outcome.firstBad ??= { offset: this.#setup.window.offsetOf(start), fault: parsed.fault };
    this.#outcome.badRows++;
    return NO_ELEMENT;
  }

  stringAt(lane: Address): string {
    const { machine, window } = this.#setup;
    const { bytes, i32 } = machine.views;
    const from = i32[lane >> 2]! - this.#batchStart;
    const to = from + i32[(lane >> 2) + 1]!;
    const inBatch = from >= 0 && to <= window.start - this.#batchStart;
    if (!this.#ascii || !inBatch || to - from >= SHORTEST_VIEW) return machine.stringAt(lane);
    // One call into Node for the batch is far cheaper than one for each short string.
    this.#batchText ??= bytes.toString('latin1', this.#batchStart, window.start);
    return this.#batchText.substring(from, to);
  }

  close(): ReadOutcome {
    const { window } = this.#setup;
    this.#open.close();
    return { ...this.#outcome, end: window.offsetOf(window.start) };
  }

  #scan(): number {
    const { window, machine, vectors, format } = this.#setup;
    const { kernels } = machine;
    const { start, end } = window;
    const limit = window.addressOf(this.#limit);
    if (format.kind === 'text') {
      return kernels.scanLines(start, end, limit, vectors.capacity, format.maxRecordBytes);
    }
    const { delimiter, names } = this.#layout!;
    const rows = kernels.scanCsv(
      start,
      end,
      limit,
      vectors.capacity,
      format.maxRecordBytes,
      delimiter.charCodeAt(0),
      names.length,
      Number(format.keepEmptyRows),
    );
    if (rows < 0) throw this.#failure(TOO_MANY_FIELDS, start);
    this.#outcome.emptyRows += kernels.skippedEmptyRows();
    return rows;
  }

  /** The window holds no whole record. */
  #readOn(): void {
    const { window, format } = this.#setup;
    const length = window.offsetOf(window.end) - window.offsetOf(window.start);
    // The last byte may be the CR of a line end.
    if (length - 1 > format.maxRecordBytes) this.#checkLimits(window.start, window.start + length);
    if (window.refill(this.#limit)) return;
    this.#checkLimits(window.start, window.start + length);
    throw this.#failure(UNCLOSED_QUOTE, window.start);
  }

  #checkLimits(start: Address, end: Address): void {
    const { machine, format } = this.#setup;
    const text = machine.views.bytes.toString('latin1', start, end);
    const fault = passedLimit(text, { ...format, delimiter: this.#layout?.delimiter });
    if (fault) throw this.#failure(fault, start);
  }

  #failure(fault: Fault, record: Address): RecordFailure {
    return new RecordFailure(fault, this.#setup.window.offsetOf(record));
  }

  #copyLines(rows: number): void {
    const { machine, vectors } = this.#setup;
    const column = vectors.columns.get(0);
    const records = machine.kernels.records.value;
    if (column) machine.views.bytes.copyWithin(column, records, records + rows * LANE_BYTES);
  }

  /** Every declared column is checked, read or not. Any text is a valid string. */
  #readColumns(rows: number, { fields }: CsvLayout): void {
    const { machine, vectors, window, scratch, format, leftOut } = this.#setup;
    (format as CsvFormat).columns.forEach(({ type, nullable }, column) => {
      if (leftOut.includes(column)) return;
      const out = vectors.columns.get(column);
      const nulls = vectors.nulls.get(column);
      const field = fields[column]!;
      if (type !== 'string') {
        const code = machine.cellCodes[type];
        machine.kernels.readColumn(
          rows,
          field,
          code,
          out ?? scratch,
          nulls ?? (nullable ? scratch : 0),
        );
      } else if (out || nulls) {
        machine.kernels.readStrings(rows, field, window.spareOffset, out ?? scratch, nulls ?? 0);
      }
    });
  }
}
