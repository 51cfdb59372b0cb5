// Where the texts that are to become numbers lie: in a vector of strings, or in one field of the scanned rows.

import { allocate } from '../layout';
import { NUMBER_TABLES } from './number-tables';

const TABLE_BYTES: usize = 18 * 8;

/** NUMBER_TABLES, with the decimal mark of the file that is being read. */
export const CELL_TABLES: usize = allocate(TABLE_BYTES);
memory.copy(CELL_TABLES, NUMBER_TABLES, TABLE_BYTES);

/** The two separators of an empty cell, which stands for that of an irregular row. */
const EMPTY_CELL: usize = NUMBER_TABLES + TABLE_BYTES - 8;

export class Cells {
  /** The vector of strings, or else `rowFields`. */
  list: usize = 0;
  isText: bool = false;
  /** From a row's first separator to the one before its cell. */
  offset: usize = 0;
  tables: usize = 0;
  onlyIntegers: bool = false;
  /** Whether a zero that the number would lose makes it no number. */
  refusesZeros: bool = false;
  /** Whether an empty cell is a null, and not a failure. */
  mayBeEmpty: bool = false;
  out: usize = 0;
  /** Gets the mask of the nulls. It is written first, since it is `out` for a column that is only checked. */
  nulls: usize = 0;
}

/** Where the separators around a row's cell are listed. */
export function separatorsOf(list: usize, row: usize, offset: usize): usize {
  const fields = <usize>load<u32>(list + (row << 2));
  return select(fields + offset, EMPTY_CELL, fields);
}

/** As the lane of a string. */
export function cellAt(list: usize, row: usize, offset: usize, isText: bool): u64 {
  if (isText) return load<u64>(list + (row << 3));
  const ends = load<u64>(inline.always(separatorsOf(list, row, offset))) + 1;
  return ends - (ends << 32);
}

/** Whether a number starts with a zero that it would lose. */
export function hasLeadingZero(at: usize): bool {
  at += usize(load<u8>(at) == 45);
  return load<u8>(at) == 48 && <u32>load<u8>(at, 1) - 48 <= 9;
}
