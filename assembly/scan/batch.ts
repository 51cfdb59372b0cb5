// What a scan leaves behind for the other kernels and for JavaScript.

import { BATCH_ROWS, LANE_BYTES, PADDING, allocate } from '../layout';

/** A string vector: each row's record, without its line end. */
export const records: usize = allocate(BATCH_ROWS * LANE_BYTES + PADDING);

/** A mask vector: the rows that only JavaScript can read or reject. */
export const irregular: usize = allocate(BATCH_ROWS * LANE_BYTES + PADDING);

/** A scan of lines stops near this many bytes, so that the next kernels find them in cache. */
export function windowBytes(maxRows: usize): usize {
  return max<usize>(maxRows, 1024) * 32;
}

let next: usize = 0;
let ascii: bool = true;

export function setScannedTo(address: usize): void {
  next = address;
}

/** `bits` is the bitwise or of all that was scanned. */
export function setSeenBits(bits: v128): void {
  ascii = i8x16.bitmask(bits) == 0;
}

/** Where the next scan starts. It has not moved if the input held no whole record. */
export function scannedTo(): usize {
  return next;
}

export function scannedOnlyAscii(): bool {
  return ascii;
}
