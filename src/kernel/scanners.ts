// Each finds the records of one batch in the window, and leaves them in the kernels' `records`.

import { isAscii } from 'node:buffer';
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

export function scan(setup: ScanSetup, input: Input, layout: Input['layout'], limit: number): Scan {
  const { window, machine, vectors, format } = setup;
  if (format.kind !== 'csv' && format.separator)
    return scanSeparated(setup, input, Buffer.from(format.separator));
  const { kernels } = machine;
  const { start, end } = window;
  const stop = window.addressOf(limit);
  const rows =
    format.kind === 'csv'
      ? kernels.scanCsv(
          start,
          end,
          stop,
          vectors.capacity,
          format.maxRecordBytes,
          layout!.delimiter.charCodeAt(0),
          layout!.names.length,
          Number(format.keepEmptyRows),
        )
      : kernels.scanLines(start, end, stop, vectors.capacity, format.maxRecordBytes);
  return {
    rows,
    next: kernels.scannedTo(),
    isAscii: kernels.scannedOnlyAscii() === 1,
    emptyRows: layout ? kernels.skippedEmptyRows() : 0,
  };
}
