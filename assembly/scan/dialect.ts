// How the file that is being read marks its fields and spells its cells.

import { sameBytes } from '../bytes';
import { LANE_BYTES, NO_BYTE } from '../layout';
import { CELL_TABLES } from '../parse/cells';

export const SPACE: u8 = 32;

export let quoteByte: i32 = 34;
export let escapeByte: i32 = NO_BYTE;
/** Whether the spaces that start a field are no part of it. */
export let skipsSpaces: bool = false;
/** Up to 8 bytes, and the mask of those that count. */
export let commentMask: u64 = 0;
let comment: u64 = 0;

export let pointByte: i32 = 46;
export let groupByte: i32 = NO_BYTE;
export let dateOrder: i32 = 0;
export let hasZone: bool = false;

/** A string vector of the texts that stand for null. */
let markers: usize = 0;
export let markerCount: usize = 0;
/** Whether one of them could be read as a short number. */
export let hasNumericMarker: bool = false;

export function setQuoting(quote: i32, escape: i32, commentAt: usize, commentLength: u64): void {
  quoteByte = quote;
  escapeByte = escape;
  commentMask = commentLength ? (<u64>-1) >> (64 - commentLength * 8) : 0;
  comment = load<u64>(commentAt) & commentMask;
}

export function setSkipsSpaces(skips: bool): void {
  skipsSpaces = skips;
}

/** Where the text of the field at `start` begins. A separator ends any run of spaces. */
export function fieldStart(start: usize): usize {
  if (skipsSpaces) while (load<u8>(start) == SPACE) start++;
  return start;
}

export function setSpelling(point: i32, group: i32, order: i32, zone: bool): void {
  pointByte = point;
  groupByte = group;
  dateOrder = order;
  hasZone = zone;
  memory.fill(CELL_TABLES + 8, <u8>(point ^ 48), 8);
}

export function setNullMarkers(lanes: usize, count: usize, numeric: bool): void {
  markers = lanes;
  markerCount = count;
  hasNumericMarker = numeric;
}

export function startsComment(at: usize): bool {
  return commentMask != 0 && (load<u64>(at) & commentMask) == comment;
}

export function isNullMarker(start: usize, length: usize): bool {
  for (let lane = markers, end = lane + markerCount * LANE_BYTES; lane < end; lane += LANE_BYTES) {
    if (load<u32>(lane, 4) == length && sameBytes(start, load<u32>(lane), length)) return true;
  }
  return false;
}
