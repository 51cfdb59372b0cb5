// The memory layout. JavaScript reads these constants from the module's exports.
//
// A vector holds one 8-byte lane per row of a batch:
//   number  an f64
//   mask    all ones (true) or all zeros (false)
//   string  a u32 address, then a u32 length, of valid UTF-8
// One width for all three lets a single kernel select or copy any of them.

export const LANE_BYTES: usize = 8;

/** Empty strings at addresses that no text has: what a kernel gives when it gives up, or finds no piece. */
export const UNSURE: u32 = 0;
export const MISSING: u32 = 1;

/** The most rows in a batch. */
export const BATCH_ROWS: usize = 8192;

/** Kernels work in whole blocks, so they may touch this much past a vector or the input. */
export const PADDING: usize = 128;

export const MAX_FIELDS: usize = 100000;

/** One aggregate of one group is three f64: a sum's two halves (or an extreme), and a count. */
export const SLOT_BYTES: usize = 24;
export const SLOT_HIGH: usize = 0;
export const SLOT_LOW: usize = 8;
export const SLOT_COUNT: usize = 16;

/** The part of a sum that its slot cannot hold exactly: two f64, the group and the amount. */
export const REMAINDER_BYTES: usize = 16;

/** What a table's keys are: numbers, strings, or bytes that are packed already. */
export const KEY_NUMBER: i32 = 0;
export const KEY_STRING: i32 = 1;
export const KEY_PACKED: i32 = 2;

/** What a column of keys is, for grouping and sorting rows. Any other holds numbers, or is a mask. */
export const COLUMN_OF_TEXT: u32 = 1;
export const COLUMN_DESCENDS: u32 = 2;

export const CELL_NUMBER: i32 = 0;
export const CELL_INTEGER: i32 = 1;
export const CELL_BOOLEAN: i32 = 2;
export const CELL_TIMESTAMP: i32 = 3;
export const CELL_BIGINT: i32 = 4;
/** A number that must not look like a code. */
export const CELL_INFERRED: i32 = 5;

export const DAY_FIRST: i32 = 1;
export const MONTH_FIRST: i32 = 2;

/** Equal to no byte: the quote or the escape of a file that has none. */
export const NO_BYTE: i32 = 256;

export const CELL_READ: i32 = 0;
export const CELL_EMPTY: i32 = 1;
export const CELL_BAD: i32 = 2;

export const TEXT_AS_NUMBER: i32 = -1;
export const TEXT_AS_DECIMAL: i32 = -2;

export const SPLIT_LITERAL: i32 = 0;
export const SPLIT_MEMBERS: i32 = 1;
export const SPLIT_RUNS: i32 = 2;
export const SPLIT_MATCHES: i32 = 3;

/** Zeroed memory that lives as long as the instance. */
export function allocate(bytes: usize): usize {
  return heap.alloc(bytes);
}
