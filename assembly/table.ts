// An open-addressed hash table from keys to dense group numbers, in order of first appearance.

import { copyOver, stringLane } from './bytes';
import {
  BUCKET_BYTES,
  SHORT_BYTES,
  SPARSENESS,
  Table,
  bucketMask,
  hashNumber,
  hashText,
  probeNumber,
  probeString,
  sameShortText,
} from './inline/probe';
import { BATCH_ROWS, LANE_BYTES, PADDING, allocate } from './layout';

const FIRST_CAPACITY: usize = 256;
const TEXT_CHUNK_BYTES: usize = 1 << 16;

/** For each selected row, the offset of its lane. */
export const selectedLanes: usize = allocate(BATCH_ROWS * 4 + PADDING);
/** For each selected row, its group number. */
export const selectedGroups: usize = allocate(BATCH_ROWS * 4);

function freeBucket(table: Table, hash: u32): usize {
  const mask = bucketMask(table);
  let index = hash & mask;
  while (load<u32>(table.buckets + index * BUCKET_BYTES, 4)) index = (index + 1) & mask;
  return table.buckets + index * BUCKET_BYTES;
}

function enlarged(old: usize, usedBytes: usize, bytes: usize): usize {
  const fresh = allocate(bytes);
  memory.copy(fresh, old, usedBytes);
  return fresh;
}

function grow(table: Table): void {
  const old = table.buckets;
  const oldEnd = old + table.capacity * SPARSENESS * BUCKET_BYTES;
  const capacity = max(FIRST_CAPACITY, table.capacity * 2);
  table.capacity = capacity;
  table.keys = enlarged(table.keys, table.size * LANE_BYTES, capacity * LANE_BYTES);
  table.states = enlarged(table.states, table.size * table.stateBytes, capacity * table.stateBytes);
  table.buckets = allocate(capacity * SPARSENESS * BUCKET_BYTES);
  for (let bucket = old; bucket < oldEnd; bucket += BUCKET_BYTES) {
    if (load<u32>(bucket, 4)) store<u64>(freeBucket(table, load<u32>(bucket)), load<u64>(bucket));
  }
}

export function createTable(stateBytes: usize): Table {
  const table = new Table();
  table.stateBytes = stateBytes;
  table.masks = allocate(2 * SHORT_BYTES) + SHORT_BYTES;
  memory.fill(table.masks - SHORT_BYTES, 0xff, SHORT_BYTES);
  grow(table);
  return table;
}

/** Empties the table and keeps its memory. */
export function clearTable(table: Table): void {
  memory.fill(table.buckets, 0, table.capacity * SPARSENESS * BUCKET_BYTES);
  memory.fill(table.states, 0, table.size * table.stateBytes);
  table.size = 0;
  table.textUsed = 0;
}

function keepText(table: Table, start: usize, length: usize): u64 {
  if (!table.text || table.textUsed + length > table.textCapacity) {
    // Earlier keys stay where they are, so nothing is copied.
    table.textCapacity = max(TEXT_CHUNK_BYTES, 2 * max(table.textCapacity, length));
    table.text = allocate(table.textCapacity + PADDING);
    table.textUsed = 0;
  }
  const copy = table.text + table.textUsed;
  inline.always(copyOver(copy, start, length));
  table.textUsed += length;
  return stringLane(copy, length);
}

function insert(table: Table, hash: u32, key: u64): i32 {
  const bucket = freeBucket(table, hash);
  const group = <u32>table.size;
  table.size++;
  store<u32>(bucket, hash);
  store<u32>(bucket, group + 1, 4);
  store<u64>(table.keys + group * LANE_BYTES, key);
  if (table.size == table.capacity) grow(table);
  return group;
}

/** As in a Map, the two zeros are one key, and so are all NaNs. */
export function keyBits(value: f64): u64 {
  return reinterpret<u64>(isNaN(value) ? NaN : value + 0.0);
}

/** Finds the group of the key in a lane, or adds one. */
export function groupOfNumber(table: Table, lane: usize): i32 {
  const bits = keyBits(load<f64>(lane));
  const group = probeNumber(table, bits);
  return group < 0 ? insert(table, hashNumber(bits), bits) : group;
}

/** Adds a group for the key in a lane, which has none. */
export function addString(table: Table, lane: usize): i32 {
  const start = <usize>load<u32>(lane);
  const length = <usize>load<u32>(lane, 4);
  return insert(table, hashText(table.masks, start, length), keepText(table, start, length));
}

/** Fills `selectedLanes` from a mask, and returns how many rows it holds. */
export function selectRows(bytes: usize, mask: usize): usize {
  let out = selectedLanes;
  for (let lane: usize = 0; lane < bytes; lane += LANE_BYTES) {
    store<u32>(out, <u32>lane);
    out += load<u32>(mask + lane) & 4;
  }
  return (out - selectedLanes) >> 2;
}

/** Fills `selectedGroups`. */
export function groupNumbers(table: Table, count: usize, keys: usize): void {
  const lanes = selectedLanes;
  const groups = selectedGroups;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = keys + load<u32>(lanes + i);
    const group = inline.always(probeNumber(table, load<u64>(lane)));
    store<u32>(groups + i, group < 0 ? groupOfNumber(table, lane) : group);
  }
}

/** Leaves each selected row's hash in place of its group. */
function hashStrings(masks: usize, count: usize, keys: usize): void {
  const lanes = selectedLanes;
  const groups = selectedGroups;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = keys + load<u32>(lanes + i);
    store<u32>(groups + i, inline.always(hashText(masks, load<u32>(lane), load<u32>(lane, 4))));
  }
}

/** Turns hashes into groups, and returns the place of the first that is new or long. A loop with no call keeps its registers. */
function matchStrings(table: Table, i: usize, end: usize, keys: usize): usize {
  const lanes = selectedLanes;
  const groups = selectedGroups;
  const buckets = table.buckets;
  const known = table.keys - LANE_BYTES;
  const masks = table.masks;
  const mask = inline.always(bucketMask(table));
  for (; i < end; i += 4) {
    const hash = load<u32>(groups + i);
    let bucket = load<u64>(buckets + (hash & mask) * BUCKET_BYTES);
    if (<u32>bucket != hash) bucket = load<u64>(buckets + ((hash + 1) & mask) * BUCKET_BYTES);
    if (<u32>bucket != hash || !(bucket >> 32)) break;
    const key = known + <usize>(bucket >> 32) * LANE_BYTES;
    const lane = keys + load<u32>(lanes + i);
    const length = <usize>load<u32>(lane, 4);
    if (length > SHORT_BYTES || length != load<u32>(key, 4)) break;
    if (!inline.always(sameShortText(load<u32>(key), load<u32>(lane), masks - length))) break;
    store<u32>(groups + i, <u32>(bucket >> 32) - 1);
  }
  return i;
}

export function groupStrings(table: Table, count: usize, keys: usize): void {
  hashStrings(table.masks, count, keys);
  for (
    let i = matchStrings(table, 0, count << 2, keys);
    i < count << 2;
    i = matchStrings(table, i + 4, count << 2, keys)
  ) {
    const lane = keys + load<u32>(selectedLanes + i);
    const group = inline.always(probeString(table, load<u64>(lane)));
    store<u32>(
      selectedGroups + i,
      group < 0
        ? insert(
            table,
            load<u32>(selectedGroups + i),
            keepText(table, load<u32>(lane), load<u32>(lane, 4)),
          )
        : group,
    );
  }
}

/** Puts every selected row in the table's only group. */
export function groupAll(table: Table, count: usize): void {
  if (count) table.size = 1;
  memory.fill(selectedGroups, 0, count << 2);
}

/** Puts, or adds, each selected row's group number times `scale` in its lane: a way to join two keys. */
export function storeGroups(count: usize, out: usize, scale: f64, adding: bool): void {
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = out + load<u32>(selectedLanes + i);
    store<f64>(lane, f64(load<u32>(selectedGroups + i)) * scale + (adding ? load<f64>(lane) : 0));
  }
}

export function tableSize(table: Table): usize {
  return table.size;
}

export function tableKeys(table: Table): usize {
  return table.keys;
}

export function tableStates(table: Table): usize {
  return table.states;
}
