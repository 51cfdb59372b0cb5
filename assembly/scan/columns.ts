// Turns one field of every scanned row into a vector. `nulls` is a mask vector, or 0 for a column
// that may not be empty. A cell that does not fit its type makes its row irregular.

import { irregular } from './batch';
import { holdsEither, loadPartial, stringLane } from '../bytes';
import {
  escapeByte,
  fieldStart,
  groupByte,
  hasNumericMarker,
  isNullMarker,
  markerCount,
  pointByte,
  quoteByte,
  skipsSpaces,
} from './dialect';
import { readCell } from '../host';
import { isEmptyLanes } from '../inline/lanes';
import {
  CELL_BAD,
  CELL_BIGINT,
  CELL_BOOLEAN,
  CELL_EMPTY,
  CELL_INFERRED,
  CELL_INTEGER,
  CELL_NUMBER,
  CELL_READ,
  CELL_TIMESTAMP,
  LANE_BYTES,
  NO_BYTE,
} from '../layout';
import { parseDecimal, parseNumber } from '../parse/number';
import { parseTimestamp } from '../parse/timestamp';
import { isPlainBatch, rowFields } from './csv';
import { hasLeadingZero } from '../parse/cells';
import { readNumbers } from '../parse/number-vector';

const LOWER_CASE: u64 = 0x2020202020;
const TRUE_TEXT: u64 = 0x2065757274;
const FALSE_TEXT: u64 = 0x65736c6166;

function isSafeInteger(value: f64): bool {
  return floor(value) == value && abs(value) <= F64.MAX_SAFE_INTEGER;
}

function isDigits(start: usize, end: usize): bool {
  for (; start < end; start++) if (<u32>load<u8>(start) - 48 > 9) return false;
  return true;
}

function isNumeric(type: i32): bool {
  return type == CELL_NUMBER || type == CELL_INTEGER || type == CELL_INFERRED;
}

function isVisibleAscii(at: usize): bool {
  return <u32>load<u8>(at) - 33 < 94;
}

function fits(type: i32, value: f64, start: usize): bool {
  if (type == CELL_INTEGER) return isSafeInteger(value);
  if (type != CELL_INFERRED) return !isNaN(value);
  // From a minus to the digit 9, so neither a space nor a plus.
  return (
    abs(value) <= F64.MAX_SAFE_INTEGER && <u32>load<u8>(start) - 45 <= 12 && !hasLeadingZero(start)
  );
}

function readTyped(type: i32, start: usize, length: usize, out: usize): i32 {
  if (length == 0) return CELL_EMPTY;
  if (markerCount) {
    // The host trims a cell before it compares.
    if (!isVisibleAscii(start) || !isVisibleAscii(start + length - 1)) {
      store<u64>(out, stringLane(start, length));
      return readCell(type, start, length, out);
    }
    if (isNullMarker(start, length)) return CELL_EMPTY;
  }
  if (type == CELL_BIGINT) {
    const end = start + length;
    const isPlain = isDigits(start, end);
    // Equal bigints must have equal text.
    while (isPlain && start + 1 < end && load<u8>(start) == 48) start++;
    store<u64>(out, stringLane(start, end - start));
    if (isPlain) return CELL_READ;
  } else if (type == CELL_BOOLEAN) {
    const text = length == 4 || length == 5 ? loadPartial(start, length) | LOWER_CASE : 0;
    const isTrue = length == 4 && text == TRUE_TEXT;
    store<i64>(out, -i64(isTrue));
    if (isTrue || text == FALSE_TEXT) return CELL_READ;
  } else {
    const value =
      type == CELL_TIMESTAMP
        ? parseTimestamp(start, length)
        : parseNumber(start, start + length, pointByte, groupByte);
    store<f64>(out, value);
    if (inline.always(fits(type, value, start))) return CELL_READ;
  }
  return readCell(type, start, length, out);
}

function readAnyCell(
  type: i32,
  start: usize,
  end: usize,
  lane: usize,
  out: usize,
  nulls: usize,
): void {
  const quoted = usize(<i32>load<u8>(start) == quoteByte);
  const status = readTyped(type, start + quoted, end - start - 2 * quoted, out + lane);
  if (status == CELL_READ) return;
  store<u64>(out + lane, 0);
  store<i64>((status == CELL_BAD || !nulls ? irregular : nulls) + lane, -1);
}

/** Reads the cells of these rows, but of numbers only those that were left as NaN. */
export function readCells(
  first: usize,
  last: usize,
  field: usize,
  type: i32,
  out: usize,
  nulls: usize,
): void {
  const numeric = isNumeric(type);
  const mayBeDecimal = numeric && type != CELL_INTEGER && !markerCount;
  for (let row = first; row < last; row++) {
    const fields = <usize>load<u32>(rowFields + (row << 2));
    const lane = row * LANE_BYTES;
    if (!fields || (numeric && !isNaN(load<f64>(out + lane)))) continue;
    const start = inline.always(fieldStart(<usize>load<u32>(fields + (field << 2)) + 1));
    const end = <usize>load<u32>(fields + (field << 2), 4);
    const value = mayBeDecimal ? inline.always(parseDecimal(start, end, pointByte)) : NaN;
    if (!isNaN(value) && (type == CELL_NUMBER || !inline.always(hasLeadingZero(start))))
      store<f64>(out + lane, value);
    else readAnyCell(type, start, end, lane, out, nulls);
  }
}

/** Any column but a string one. */
export function readColumn(rows: usize, field: usize, type: i32, out: usize, nulls: usize): void {
  if (isNumeric(type) && !hasNumericMarker) {
    if (readNumbers(rows, field, type, out, nulls)) return;
  } else {
    if (nulls) memory.fill(nulls, 0, rows * LANE_BYTES);
    // All ones is a NaN.
    if (isNumeric(type)) memory.fill(out, 0xff, rows * LANE_BYTES);
  }
  readCells(0, rows, field, type, out, nulls);
}

function readPlainStrings(rows: usize, field: usize, out: usize, nulls: usize): void {
  const fieldsOfRows = rowFields;
  for (let i: usize = 0; i < rows << 2; i += 4) {
    const ends = load<u64>(load<u32>(fieldsOfRows + i) + (field << 2)) + 1;
    store<u64>(out + (i << 1), ends - (ends << 32));
  }
  for (let i: usize = 0; nulls && i < rows * LANE_BYTES; i += 16)
    v128.store(nulls + i, inline.always(isEmptyLanes(v128.load(out + i))));
}

/**
 * Strings point into the input. One with escaped quotes is copied to the same place in a spare
 * buffer, `spareOffset` further on, because JavaScript may yet need the record as it was.
 */
export function readStrings(
  rows: usize,
  field: usize,
  spareOffset: usize,
  out: usize,
  nulls: usize,
): void {
  if (isPlainBatch && !markerCount && !skipsSpaces)
    return readPlainStrings(rows, field, out, nulls);
  const quote = quoteByte;
  const escape = escapeByte == NO_BYTE ? quote : escapeByte;
  for (let row: usize = 0; row < rows; row++) {
    const fields = <usize>load<u32>(rowFields + (row << 2));
    let start: usize = 0;
    let end: usize = 0;
    if (fields) {
      start = inline.always(fieldStart(<usize>load<u32>(fields + (field << 2)) + 1));
      end = <usize>load<u32>(fields + (field << 2), 4);
    }
    const isEmpty = start == end;
    if (
      !isEmpty &&
      <i32>load<u8>(start) == quote &&
      holdsEither(++start, --end, <u8>quote, <u8>escape)
    ) {
      let to = start + spareOffset;
      for (let from = start; from < end; from++) {
        const byte = <i32>load<u8>(from);
        const next = <i32>load<u8>(from, 1);
        if (byte == quote || (byte == escape && (next == quote || next == escape))) from++;
        store<u8>(to++, load<u8>(from));
      }
      start += spareOffset;
      end = to;
    }
    if (nulls) {
      const isNull = isEmpty || (markerCount > 0 && isNullMarker(start, end - start));
      store<i64>(nulls + row * LANE_BYTES, -i64(isNull));
    }
    store<u64>(out + row * LANE_BYTES, inline.always(stringLane(start, end - start)));
  }
}
