// The rows of a batch that the table kernels work on.

import { findTrue } from '../exchange/fill';
import { BATCH_ROWS, LANE_BYTES, PADDING, allocate } from '../layout';

/** For each selected row, the offset of its lane. */
export const selectedLanes: usize = allocate(BATCH_ROWS * 4 + PADDING);
/** For each selected row, its group number. */
export const selectedGroups: usize = allocate(BATCH_ROWS * 4 + PADDING);

/** `selectedLanes` starts with every one of so many rows. */
let allSelected: usize = 0;

export function isAllTrue(bytes: usize, mask: usize): bool {
  let at = mask;
  for (const end = mask + (bytes & ~63); at < end; at += 64) {
    const low = v128.and(v128.load(at), v128.load(at, 16));
    const high = v128.and(v128.load(at, 32), v128.load(at, 48));
    if (!i64x2.all_true(v128.and(low, high))) return false;
  }
  for (; at < mask + bytes; at += LANE_BYTES) if (!load<u32>(at)) return false;
  return true;
}

export function selectAll(count: usize): void {
  for (; allSelected < count; allSelected++)
    store<u32>(selectedLanes + (allSelected << 2), allSelected * LANE_BYTES);
}

/** Whether so many selected rows have no gap before or among them. */
export function isEveryRowSelected(count: usize): bool {
  return count <= allSelected;
}

/** Fills `selectedLanes` from a mask, and returns how many rows it holds. */
export function selectRows(bytes: usize, mask: usize): usize {
  if (isAllTrue(bytes, mask)) {
    selectAll(bytes / LANE_BYTES);
    return bytes / LANE_BYTES;
  }
  if (findTrue(mask, 0, bytes / LANE_BYTES) == bytes / LANE_BYTES) return 0;
  let out = selectedLanes;
  for (let lane: usize = 0; lane < bytes; lane += LANE_BYTES) {
    store<u32>(out, <u32>lane);
    out += load<u32>(mask + lane) & 4;
  }
  allSelected = 0;
  return (out - selectedLanes) >> 2;
}
