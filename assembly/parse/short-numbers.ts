// Converts the numbers of up to 8 bytes in a vector, two at a time.

import { convertAlike } from './fixed-point';
import { bytesOfCell, shortNumbers } from '../inline/short-number';
import { BATCH_ROWS, CELL_INFERRED, CELL_INTEGER, LANE_BYTES, PADDING, allocate } from '../layout';
import { NUMBER_TABLES } from './number-tables';
import { rowFields } from '../scan/csv';

/** For each row, which of the 8 bytes that end with its cell belong to it. */
const cellBytes: usize = allocate(BATCH_ROWS * LANE_BYTES + PADDING);

const TABLE_BYTES: usize = 18 * 8;

/** The same, with the decimal mark of the file that is being read. */
export const CELL_TABLES: usize = allocate(TABLE_BYTES);
memory.copy(CELL_TABLES, NUMBER_TABLES, TABLE_BYTES);

/** Whether a number starts with a zero that it would lose. */
export function hasLeadingZero(at: usize): bool {
  at += usize(load<u8>(at) == 45);
  return load<u8>(at) == 48 && <u32>load<u8>(at, 1) - 48 <= 9;
}

/** Leaves NaN for each cell that is not such a number. Returns whether there was none. */
function convert(tables: usize, rows: usize, integers: bool, out: usize): bool {
  const masks = cellBytes;
  // An odd row out is paired with a copy of itself.
  if (rows & 1) {
    const last = (rows - 1) * LANE_BYTES;
    store<u64>(out + last, load<u64>(out + last), 8);
    store<u64>(masks + last, load<u64>(masks + last), 8);
  }
  let allRead = i64x2.splat(-1);
  for (
    let i = convertAlike(tables, rows * LANE_BYTES, integers, masks, out);
    i < rows * LANE_BYTES;
    i += 16
  ) {
    const numbers = inline.always(
      shortNumbers(tables, v128.load(out + i), v128.load(masks + i), integers),
    );
    allRead = v128.and(allRead, f64x2.eq(numbers, numbers));
    v128.store(out + i, numbers);
  }
  return i64x2.all_true(allRead);
}

/** `hasLeadingZero` for a cell of up to 8 bytes, which `word` ends with. Zeros are too common for a branch. */
function startsWithZero(word: u64, length: u32): bool {
  const cell = word >> (64 - (length << 3));
  return ((cell >> (u64(<u8>cell == 45) << 3)) & 0xf0ff) == 0x3030;
}

function gatherCells(rows: usize, field: usize, isInferred: bool, out: usize): void {
  const masks = cellBytes;
  const fieldsOfRows = rowFields;
  for (let i: usize = 0; i < rows << 2; i += 4) {
    const fields = <usize>load<u32>(fieldsOfRows + i);
    if (!fields) continue;
    const end = load<u32>(fields + (field << 2), 4);
    const length = end - load<u32>(fields + (field << 2)) - 1;
    const word = load<u64>(end - 8);
    let mask = inline.always(bytesOfCell(NUMBER_TABLES, length));
    if (isInferred) mask &= u64(inline.always(startsWithZero(word, length))) - 1;
    store<u64>(out + (i << 1), word);
    store<u64>(masks + (i << 1), mask);
  }
}

/** Whether most of the first few cells are too long, so that trying all would only cost time. */
export function areMostlyLong(rows: usize, field: usize): bool {
  let long = 0;
  for (let row: usize = 0; row < min<usize>(rows, 8); row++) {
    const fields = <usize>load<u32>(rowFields + (row << 2));
    const ends = fields + (field << 2);
    if (fields && load<u32>(ends, 4) - load<u32>(ends) > 9) long++;
  }
  return long > 5;
}

/** From one field of the scanned rows. */
export function readShortNumbers(rows: usize, field: usize, type: i32, out: usize): bool {
  if (type == CELL_INFERRED) inline.always(gatherCells(rows, field, true, out));
  else inline.always(gatherCells(rows, field, false, out));
  return convert(CELL_TABLES, rows, type == CELL_INTEGER, out);
}

/** From at most BATCH_ROWS strings. */
export function convertShortStrings(rows: usize, strings: usize, out: usize): bool {
  const masks = cellBytes;
  for (let i: usize = 0; i < rows * LANE_BYTES; i += LANE_BYTES) {
    const length = load<u32>(strings + i, 4);
    store<u64>(out + i, load<u64>(max(load<u32>(strings + i) + length, 8) - 8));
    store<u64>(masks + i, inline.always(bytesOfCell(NUMBER_TABLES, length)));
  }
  return convert(NUMBER_TABLES, rows, false, out);
}
