// An open-addressed hash table from keys to dense group numbers, in order of first appearance.

import { loadPartial, sameBytes, stringLane } from './bytes';
import { BATCH_ROWS, LANE_BYTES, PADDING, allocate } from './layout';

const FIRST_CAPACITY: usize = 256;
/** Buckets per group. A sparse table keeps mispredicted probes rare. */
const SPARSENESS: usize = 4;
/** A bucket is a u32 hash and a u32 group number plus one, or zeros. */
const BUCKET_BYTES: usize = 8;
const TEXT_CHUNK_BYTES: usize = 1 << 16;
const GOLDEN_RATIO: u64 = 0x9e3779b97f4a7c15;

export class Table {
  size: usize = 0;
  capacity: usize = 0;
  buckets: usize = 0;
  /** One lane per group. */
  keys: usize = 0;
  /** `stateBytes` per group, zero at first. */
  states: usize = 0;
  stateBytes: usize = 0;
  /** Copies of string keys: the input is overwritten batch by batch. */
  text: usize = 0;
  textUsed: usize = 0;
  textCapacity: usize = 0;
}

/** For each selected row, the offset of its lane. */
export const selectedLanes: usize = allocate(BATCH_ROWS * 4 + PADDING);
/** For each selected row, its group number. */
export const selectedGroups: usize = allocate(BATCH_ROWS * 4);

function bucketMask(table: Table): usize {
  return table.capacity * SPARSENESS - 1;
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
  const mask = bucketMask(table);
  for (let bucket = old; bucket < oldEnd; bucket += BUCKET_BYTES) {
    if (!load<u32>(bucket, 4)) continue;
    let index = load<u32>(bucket) & mask;
    while (load<u32>(table.buckets + index * BUCKET_BYTES, 4)) index = (index + 1) & mask;
    store<u64>(table.buckets + index * BUCKET_BYTES, load<u64>(bucket));
  }
}

export function createTable(stateBytes: usize): Table {
  const table = new Table();
  table.stateBytes = stateBytes;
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
  if (table.textUsed + length > table.textCapacity) {
    // Earlier keys stay where they are, so nothing is copied.
    table.textCapacity = max(TEXT_CHUNK_BYTES, 2 * max(table.textCapacity, length));
    table.text = allocate(table.textCapacity + PADDING);
    table.textUsed = 0;
  }
  const copy = table.text + table.textUsed;
  memory.copy(copy, start, length);
  table.textUsed += length;
  return stringLane(copy, length);
}

function insert(table: Table, bucket: usize, hash: u32, key: u64): u32 {
  const group = <u32>table.size;
  table.size++;
  store<u32>(bucket, hash);
  store<u32>(bucket, group + 1, 4);
  store<u64>(table.keys + group * LANE_BYTES, key);
  if (table.size == table.capacity) grow(table);
  return group;
}

/** Folding before and after the product lets the high bits, where doubles differ, count too. */
function mix(bits: u64): u64 {
  const product = (bits ^ (bits >> 32)) * GOLDEN_RATIO;
  return product ^ (product >> 29);
}

function finishHash(bits: u64): u32 {
  return <u32>((inline.always(mix(bits)) * GOLDEN_RATIO) >> 32);
}

function hashText(start: usize, length: usize): u32 {
  let hash = <u64>length * GOLDEN_RATIO;
  for (; length >= 8; length -= 8, start += 8) hash = inline.always(mix(hash ^ load<u64>(start)));
  return inline.always(finishHash(hash ^ inline.always(loadPartial(start, length))));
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

/** Finds a key's group, or adds one. */
function probeNumber(table: Table, key: u64, hash: u32): u32 {
  const mask = bucketMask(table);
  let bucket = table.buckets + (hash & mask) * BUCKET_BYTES;
  for (
    let index = hash & mask;
    load<u32>(bucket, 4);
    bucket = table.buckets + index * BUCKET_BYTES
  ) {
    const group = load<u32>(bucket, 4) - 1;
    if (load<u64>(table.keys + group * LANE_BYTES) == key) return group;
    index = (index + 1) & mask;
  }
  return insert(table, bucket, hash, key);
}

function hashNumber(bits: u64): u32 {
  return <u32>(((bits ^ (bits >> 32)) * GOLDEN_RATIO) >> 32);
}

/** Fills `selectedGroups`. As in a Map, the two zeros are one key, and so are all NaNs. */
export function groupNumbers(table: Table, count: usize, keys: usize): void {
  const lanes = selectedLanes;
  const groups = selectedGroups;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = keys + load<u32>(lanes + i);
    const bits = load<u64>(lane);
    const index = inline.always(hashNumber(bits)) & bucketMask(table);
    let group = load<u32>(table.buckets + index * BUCKET_BYTES, 4);
    if (!group-- || load<u64>(table.keys + group * LANE_BYTES) != bits) {
      const value = load<f64>(lane);
      const key = reinterpret<u64>(isNaN(value) ? NaN : value + 0.0);
      group = probeNumber(table, key, hashNumber(key));
    }
    store<u32>(groups + i, group);
  }
}

export function groupStrings(table: Table, count: usize, keys: usize): void {
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = keys + load<u32>(selectedLanes + i);
    const start = <usize>load<u32>(lane);
    const length = <usize>load<u32>(lane, 4);
    const hash = inline.always(hashText(start, length));
    const mask = bucketMask(table);
    let group: u32 = 0;
    for (let index = hash & mask; ; index = (index + 1) & mask) {
      const bucket = table.buckets + index * BUCKET_BYTES;
      group = load<u32>(bucket, 4);
      if (!group--) {
        group = insert(table, bucket, hash, keepText(table, start, length));
        break;
      }
      if (load<u32>(bucket) != hash) continue;
      const known = table.keys + group * LANE_BYTES;
      if (load<u32>(known, 4) != length) continue;
      if (inline.always(sameBytes(load<u32>(known), start, length))) break;
    }
    store<u32>(selectedGroups + i, group);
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
