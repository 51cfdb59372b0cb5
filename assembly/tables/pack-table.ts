// Copies a table out as a batch. src/batch/batch.ts has the layout of its segments, and
// src/exchange/slot-batch.ts says what is in them.

import { copyOver } from '../bytes';
import { HEAD_BYTES, HEAD_HEAP_BYTES, HEAD_LANE_WIDTH, lanesOf, padded } from '../exchange/segment';
import { Table } from '../inline/probe';
import {
  KEY_NUMBER,
  KEY_STRING,
  LANE_BYTES,
  PADDING,
  SLOT_BYTES,
  SLOT_COUNT,
  SLOT_HIGH,
  SLOT_LOW,
  allocate,
} from '../layout';
import { MOST_OVERHEAD, writeNumber, writeString } from './packed-keys';

const BUCKETS: usize = 256;
const SEED: u32 = 0x27d4eb2f;

/** As u32: where each bucket's segment starts and then where the last ends, and the rows of each. */
export const packedStarts: usize = allocate((BUCKETS + 1) * 4);
export const packedCounts: usize = allocate(BUCKETS * 4);

/** For each bucket, four u32: its next lane, its next place, where its heap is, and how much that holds. */
const cursors: usize = allocate(BUCKETS * 16);
const NEXT_PLACE: usize = 4;
const HEAP: usize = 8;
const HEAP_USED: usize = 12;

/** For each group: where its key has been written, and later its first lane, as u32; and its bucket, as u8. */
let offsets: usize = 0;
let buckets: usize = 0;

let room: usize = 0;
let roomBytes: usize = 0;

function hashWords(at: usize, end: usize): u32 {
  let hash = SEED;
  for (; at < end; at += 4) {
    hash = (hash ^ load<u32>(at)) * 0x9e3779b1;
    hash ^= hash >> 15;
  }
  hash *= 0x85ebca6b;
  return hash ^ (hash >> 13);
}

/** Writes the keys from `at` on, in the table's order, and fills `offsets`. Returns where they end. */
function writeKeys(table: Table, kind: i32, at: usize): usize {
  let offset = offsets;
  for (
    let lane = table.keys, last = lane + table.size * LANE_BYTES;
    lane < last;
    lane += LANE_BYTES
  ) {
    store<u32>(offset, at);
    offset += 4;
    let end = at + load<u32>(lane, 4);
    if (kind == KEY_NUMBER) end = writeNumber(at, lane);
    else if (kind == KEY_STRING) end = inline.always(writeString(at, lane));
    else inline.always(copyOver(at, load<u32>(lane), end - at));
    store<u32>(end, 0);
    at = (end + 3) & ~3;
  }
  store<u32>(offset, at);
  return at;
}

function countKeys(size: usize, bucketMask: u32): void {
  const starts = offsets;
  const chosen = buckets;
  memory.fill(packedCounts, 0, BUCKETS * 4);
  memory.fill(cursors, 0, BUCKETS * 16);
  for (let i: usize = 0; i < size; i++) {
    const start = load<u32>(starts + (i << 2));
    const end = load<u32>(starts + (i << 2), 4);
    const bucket = (inline.always(hashWords(start, end)) >> 24) & bucketMask;
    store<u8>(chosen + i, bucket);
    const count = packedCounts + (bucket << 2);
    const cursor = cursors + (bucket << 4);
    store<u32>(count, load<u32>(count) + 1);
    store<u32>(cursor, load<u32>(cursor, HEAP_USED) + end - start, HEAP_USED);
  }
}

function writeHeads(out: usize, columns: usize): void {
  let at = out;
  for (let bucket: usize = 0; bucket < BUCKETS; bucket++) {
    store<u32>(packedStarts + (bucket << 2), at - out);
    const rows = <usize>load<u32>(packedCounts + (bucket << 2));
    if (!rows) continue;
    const cursor = cursors + (bucket << 4);
    const heapBytes = load<u32>(cursor, HEAP_USED);
    store<u32>(at, rows);
    store<u32>(at, bucket, 4);
    store<u64>(at, columns, 8);
    store<u32>(at, heapBytes, HEAD_HEAP_BYTES);
    store<u32>(at, columns * LANE_BYTES, HEAD_LANE_WIDTH);
    const places = lanesOf(at) + rows * columns * LANE_BYTES;
    store<u32>(cursor, lanesOf(at));
    store<u32>(cursor, places, NEXT_PLACE);
    store<u64>(cursor, places + rows * 4, HEAP);
    at = padded(places + rows * 4 + heapBytes);
  }
  store<u32>(packedStarts + (BUCKETS << 2), at - out);
}

/** Whole words, and not a byte more. */
function copyKey(to: usize, from: usize, length: usize): void {
  if (length - 16 <= 16) {
    v128.store(to, v128.load(from));
    v128.store(to + length - 16, v128.load(from + length - 16));
  } else for (let at: usize = 0; at < length; at += 4) store<u32>(to + at, load<u32>(from + at));
}

function placeKeys(size: usize): void {
  const sources = offsets;
  const chosen = buckets;
  for (let i: usize = 0; i < size; i++) {
    const cursor = cursors + ((<usize>load<u8>(chosen + i)) << 4);
    const from = load<u32>(sources + (i << 2));
    const length = load<u32>(sources + (i << 2), 4) - from;
    const lane = load<u32>(cursor);
    const place = load<u32>(cursor, NEXT_PLACE);
    const used = load<u32>(cursor, HEAP_USED);
    store<u32>(sources + (i << 2), lane);
    store<u32>(place, used);
    store<u32>(cursor, lane + LANE_BYTES);
    store<u32>(cursor, place + 4, NEXT_PLACE);
    store<u32>(cursor, used + length, HEAP_USED);
    inline.always(copyKey(load<u32>(cursor, HEAP) + used, from, length));
  }
}

/** Writes all but the lanes and their codes, and returns where the batch is. A key's bucket is its hash's top byte, masked. */
export function packKeys(table: Table, kind: i32, columns: usize, bucketMask: u32): usize {
  const size = table.size;
  let keyBytes = size * (MOST_OVERHEAD + 3) + PADDING;
  for (let i: usize = 0; kind != KEY_NUMBER && i < size; i++)
    keyBytes += load<u32>(table.keys + i * LANE_BYTES, 4);
  const needed: usize =
    size * (9 + columns * LANE_BYTES) +
    2 * keyBytes +
    BUCKETS * (HEAD_BYTES + 16 + columns * 4) +
    PADDING;
  if (needed > roomBytes) room = allocate((roomBytes = needed + (needed >> 1)));
  offsets = room;
  buckets = room + size * 4 + 4;
  const out = (writeKeys(table, kind, (buckets + size + 3) & ~3) + 7) & ~7;
  countKeys(size, bucketMask);
  writeHeads(out, columns);
  placeKeys(size);
  return out;
}

/** After `packKeys`: fills one column with a slot's count, or three with its high, low and count. */
export function packSlot(table: Table, slotIndex: usize, column: usize, onlyCounts: bool): void {
  const lanes = offsets;
  const chosen = buckets;
  const stateBytes = table.stateBytes;
  let slot = table.states + slotIndex * SLOT_BYTES;
  for (let i: usize = 0, size = table.size; i < size; i++, slot += stateBytes) {
    const stride = (<usize>load<u32>(packedCounts + ((<usize>load<u8>(chosen + i)) << 2))) << 3;
    let to = load<u32>(lanes + (i << 2)) + column * stride;
    if (!onlyCounts) {
      store<u64>(to, load<u64>(slot, SLOT_HIGH));
      store<u64>(to + stride, load<u64>(slot, SLOT_LOW));
      to += 2 * stride;
    }
    store<u64>(to, load<u64>(slot, SLOT_COUNT));
  }
}
