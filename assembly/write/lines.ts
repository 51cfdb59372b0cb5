// Rows to the bytes that the sinks' formatters would give them. Any row in doubt is left to those.

import { CR, LF, eitherByte } from '../bytes';
import { BATCH_ROWS, LANE_BYTES, PADDING, allocate } from '../layout';
import { MAX_NUMBER_BYTES, writeNumber } from './print-number';

/** A column is four u32: its kind, its vector, a mask vector or 0, and what that mask holds for a null. */
const COLUMN_BYTES: usize = 16;
export const WRITE_NOTHING: i32 = 0;
export const WRITE_NUMBER: i32 = 1;
export const WRITE_BOOLEAN: i32 = 2;
export const WRITE_CELL: i32 = 3;
export const WRITE_TEXT: i32 = 4;

const CAPACITY: usize = 1 << 18;
const QUOTE: u8 = 34;
const TRUE_TEXT: u64 = 0x65757274;
const FALSE_TEXT: u64 = 0x65736c6166;

/** The bytes that the last call wrote, and for each line its u32 length. */
export const writtenText: usize = allocate(CAPACITY + PADDING);
export const writtenLengths: usize = allocate(BATCH_ROWS * 4);
let byteCount: usize = 0;
let lineCount: usize = 0;

/** Whether text that starts so can be neither blank nor a formula, and has no byte order mark. */
function startsPlainly(byte: u32, escapesFormulas: bool): bool {
  if (byte >= 128) return byte != 0xc2 && byte != 0xef && byte - 0xe1 > 2;
  return byte > 32 && !(escapesFormulas && (byte == 43 || byte == 45 || byte == 61 || byte == 64));
}

function writeQuoted(out: usize, from: usize, end: usize): usize {
  store<u8>(out++, QUOTE);
  for (; from < end; from++) {
    const byte = load<u8>(from);
    store<u16>(out, byte | (u16(QUOTE) << 8));
    out += 1 + usize(byte == QUOTE);
  }
  store<u8>(out, QUOTE);
  return out + 1;
}

function writeCell(out: usize, from: usize, length: usize, marks: usize): usize {
  for (let at: usize = 0; at < length; at += 16) {
    const text = v128.load(from + at);
    v128.store(out + at, text);
    const found = i8x16.bitmask(
      v128.or(
        inline.always(eitherByte(text, v128.load8_splat(marks), v128.load8_splat(marks, 1))),
        inline.always(eitherByte(text, v128.load8_splat(marks, 2), v128.load8_splat(marks, 3))),
      ),
    );
    if (found && at + ctz(found) < length) return writeQuoted(out, from, from + length);
  }
  return length ? out + length : writeQuoted(out, from, from);
}

/** Writes the rows of `mask` from `row` on. Returns the first that it left: one in `handBack`, one in doubt, or `rows`. */
export function writeLines(
  row: usize,
  rows: usize,
  mask: usize,
  handBack: usize,
  columns: usize,
  columnCount: usize,
  delimiter: u8,
  escapesFormulas: bool,
): usize {
  const marks = memory.data<u8>([LF, CR, QUOTE, 0]);
  store<u8>(marks, delimiter, 3);
  const columnsEnd = columns + columnCount * COLUMN_BYTES;
  const full = writtenText + CAPACITY - MAX_NUMBER_BYTES;
  let lineStart = writtenText;
  let lengths = writtenLengths;
  for (; row < rows; row++) {
    const lane = row * LANE_BYTES;
    if (load<u32>(handBack + lane)) break;
    if (!load<u32>(mask + lane)) continue;
    let out = lineStart;
    let column = columns;
    for (; column < columnsEnd && out < full; column += COLUMN_BYTES) {
      const nulls = load<u32>(column, 8);
      const isNull = nulls && load<u32>(nulls + lane) == load<u32>(column, 12);
      const kind = isNull ? WRITE_NOTHING : load<i32>(column);
      const value = load<u32>(column, 4) + lane;
      if (kind == WRITE_NUMBER) {
        out = inline.always(writeNumber(out, load<f64>(value)));
        if (!out) break;
      } else if (kind == WRITE_BOOLEAN) {
        store<u64>(out, load<u32>(value) ? TRUE_TEXT : FALSE_TEXT);
        out += load<u32>(value) ? 4 : 5;
      } else if (kind != WRITE_NOTHING) {
        const from = <usize>load<u32>(value);
        const length = <usize>load<u32>(value, 4);
        if (length > (full - out) >> 1) break;
        if (kind == WRITE_TEXT) {
          memory.copy(out, from, length);
          out += length;
        } else if (length && !inline.always(startsPlainly(load<u8>(from), escapesFormulas))) break;
        else out = inline.always(writeCell(out, from, length, marks));
      }
      store<u8>(out++, delimiter);
    }
    if (column < columnsEnd) break;
    store<u8>(out - 1, LF);
    store<u32>(lengths, <u32>(out - lineStart));
    lengths += 4;
    lineStart = out;
  }
  byteCount = lineStart - writtenText;
  lineCount = (lengths - writtenLengths) >> 2;
  return row;
}

export function bytesWritten(): usize {
  return byteCount;
}

export function linesWritten(): usize {
  return lineCount;
}
