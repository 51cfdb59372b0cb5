// Each finds the records of one batch in the window, and leaves them in the kernels' `records`.

import { isAscii } from 'node:buffer';
import type { CsvFormat } from '../core/formats.js';
import type { Input } from '../io/inputs.js';
import type { Address } from '../wasm/abi.js';
import type { ScanSetup } from './file-batches.js';

export interface Scan {
  /** Below 0 if the first record has too many fields. */
  rows: number;
  /** Where the next scan starts. It has not moved if the window holds no whole record. */
  next: Address;
  isAscii: boolean;
  emptyRows: number;
}

/** As much as the kernels' scan of lines takes. */
const BATCH_BYTES = 32 * 1024;

/** A try at the uniform scan that fails costs most of a scan. */
const BATCHES_BETWEEN_TRIES = 32;

function scanSeparated(
  { machine, window, vectors, format }: ScanSetup,
  input: Input,
  mark: Buffer,
): Scan {
  const { kernels, views } = machine;
  const end = window.addressOf(input.file.size);
  const isLast = window.offsetOf(end) === input.file.size;
  const bytes = views.bytes.subarray(0, end);
  const [records, irregular] = [kernels.records.value >> 2, kernels.irregular.value >> 2];
  let [rows, next] = [0, window.start];
  for (; rows < vectors.capacity && next < Math.min(end, window.start + BATCH_BYTES); rows++) {
    let to = bytes.indexOf(mark, next);
    if (to < 0 && !isLast) break;
    if (to < 0) to = end;
    views.i32[records + rows * 2] = next;
    views.i32[records + rows * 2 + 1] = to - next;
    views.i32.fill(
      -Number(to - next > format.maxRecordBytes),
      irregular + rows * 2,
      irregular + rows * 2 + 2,
    );
    next = Math.min(to + mark.length, end);
  }
  return { rows, next, isAscii: isAscii(bytes.subarray(window.start, next)), emptyRows: 0 };
}

/** One for each range, so that where its batches end depends on nothing else that the thread has read. */
export class Scanner {
  readonly #setup: ScanSetup;
  readonly #input: Input;
  /** How many batches go straight to the full scan. */
  #untilUniform = 0;

  constructor(setup: ScanSetup, input: Input) {
    this.#setup = setup;
    this.#input = input;
  }

  scan(limit: number): Scan {
    const { window, machine, vectors, format } = this.#setup;
    if (format.kind !== 'csv' && format.separator)
      return scanSeparated(this.#setup, this.#input, Buffer.from(format.separator));
    const { kernels } = machine;
    const stop = window.addressOf(limit);
    const rows =
      format.kind === 'csv'
        ? this.#scanCsv(format, stop)
        : kernels.scanLines(
            window.start,
            window.end,
            stop,
            vectors.capacity,
            format.maxRecordBytes,
          );
    return {
      rows,
      next: kernels.scannedTo(),
      isAscii: kernels.scannedOnlyAscii() === 1,
      emptyRows: format.kind === 'csv' ? kernels.skippedEmptyRows() : 0,
    };
  }

  #scanCsv({ maxRecordBytes, keepEmptyRows }: CsvFormat, stop: Address): number {
    const { window, machine, vectors } = this.#setup;
    const { start, end } = window;
    const { kernels } = machine;
    const layout = this.#input.layout!;
    const delimiter = layout.delimiter.charCodeAt(0);
    const width = layout.names.length;
    const most = vectors.capacity;
    if (this.#untilUniform-- <= 0) {
      const rows = kernels.scanUniform(start, end, stop, most, maxRecordBytes, delimiter, width);
      if (rows > 0) return rows;
      if (rows < 0) this.#untilUniform = BATCHES_BETWEEN_TRIES;
    }
    const keeps = Number(keepEmptyRows);
    return kernels.scanCsv(start, end, stop, most, maxRecordBytes, delimiter, width, keeps);
  }
}
