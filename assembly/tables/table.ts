// An open-addressed hash table from keys to dense group numbers, in order of first appearance.

import { copyOver, stringLane } from '../bytes';
import {
  BUCKET_BYTES,
  SHORT_BYTES,
  SPARSENESS,
  Table,
  hashNumber,
  hashText,
  probeNumber,
} from '../inline/probe';
import { BATCH_ROWS, LANE_BYTES, PADDING, allocate } from '../layout';

const FIRST_CAPACITY: usize = 256;
/** A few hundred keys then seldom share one. */
const FIRST_BUCKETS: usize = 8192;
/** Primes near 2^15, so that two pairs of bytes seldom give one sum. */
const HASH_FACTORS = memory.data<i16>([
  32749, -30011, 31607, -28657, 29569, -32003, 27743, -31121, -26833, 30677, -29131, 25931, -32369,
  28183, -25247, 27241,
]);
const CACHED_BYTES: usize = 1 << 19;
const TEXT_CHUNK_BYTES: usize = 1 << 16;

/** For each selected row, the offset of its lane. */
export const selectedLanes: usize = allocate(BATCH_ROWS * 4 + PADDING);
/** For each selected row, its group number. */
export const selectedGroups: usize = allocate(BATCH_ROWS * 4);

function freeBucket(table: Table, hash: u32): usize {
  const mask = table.bucketMask;
  let index = hash & mask;
  while (load<u32>(table.buckets + index * BUCKET_BYTES, 4)) index = (index + 1) & mask;
  return table.buckets + index * BUCKET_BYTES;
}

function enlarged(old: usize, usedBytes: usize, bytes: usize): usize {
  const fresh = allocate(bytes);
  memory.copy(fresh, old, usedBytes);
  return fresh;
}

function growGroups(table: Table): void {
  const capacity = max(FIRST_CAPACITY, table.capacity * 2);
  table.capacity = capacity;
  table.keys = enlarged(table.keys, table.size * LANE_BYTES, capacity * LANE_BYTES);
  table.states = enlarged(table.states, table.size * table.stateBytes, capacity * table.stateBytes);
}

function growBuckets(table: Table): void {
  const old = table.buckets;
  const bytes = (table.bucketMask + 1) * BUCKET_BYTES;
  table.buckets = allocate(2 * bytes);
  table.bucketMask = 2 * table.bucketMask + 1;
  for (let bucket = old; bucket < old + bytes; bucket += BUCKET_BYTES) {
    if (load<u32>(bucket, 4)) store<u64>(freeBucket(table, load<u32>(bucket)), load<u64>(bucket));
  }
}

export function createTable(stateBytes: usize): Table {
  const table = new Table();
  table.stateBytes = stateBytes;
  table.masks = allocate(3 * SHORT_BYTES) + SHORT_BYTES;
  memory.copy(table.masks + SHORT_BYTES, HASH_FACTORS, SHORT_BYTES);
  memory.fill(table.masks - SHORT_BYTES, 0xff, SHORT_BYTES);
  table.buckets = allocate(FIRST_BUCKETS * BUCKET_BYTES);
  table.bucketMask = FIRST_BUCKETS - 1;
  growGroups(table);
  return table;
}

/** Empties the table and keeps its memory. */
export function clearTable(table: Table): void {
  memory.fill(table.buckets, 0, (table.bucketMask + 1) * BUCKET_BYTES);
  memory.fill(table.states, 0, table.size * table.stateBytes);
  table.size = table.indexed = table.lookups = table.misses = 0;
  table.phase = 0;
  table.textUsed = 0;
}

export function keepText(table: Table, start: usize, length: usize): u64 {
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

/** Adds a group that no lookup will find. */
export function append(table: Table, key: u64): i32 {
  const group = <u32>table.size;
  store<u64>(table.keys + group * LANE_BYTES, key);
  if (++table.size == table.capacity) growGroups(table);
  return group;
}

export function insert(table: Table, hash: u32, key: u64): i32 {
  const bucket = inline.always(freeBucket(table, hash));
  const group = inline.always(append(table, key));
  store<u32>(bucket, hash);
  store<u32>(bucket, group + 1, 4);
  if (++table.indexed * SPARSENESS > table.bucketMask) growBuckets(table);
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

/** `selectedLanes` starts with every lane of so many bytes. */
let allSelectedBytes: usize = 0;

function isAllTrue(bytes: usize, mask: usize): bool {
  let at = mask;
  for (const end = mask + (bytes & ~63); at < end; at += 64) {
    const low = v128.and(v128.load(at), v128.load(at, 16));
    const high = v128.and(v128.load(at, 32), v128.load(at, 48));
    if (!i64x2.all_true(v128.and(low, high))) return false;
  }
  for (; at < mask + bytes; at += LANE_BYTES) if (!load<u32>(at)) return false;
  return true;
}

/** Fills `selectedLanes` from a mask, and returns how many rows it holds. */
export function selectRows(bytes: usize, mask: usize): usize {
  if (bytes <= allSelectedBytes && isAllTrue(bytes, mask)) return bytes / LANE_BYTES;
  let out = selectedLanes;
  for (let lane: usize = 0; lane < bytes; lane += LANE_BYTES) {
    store<u32>(out, <u32>lane);
    out += load<u32>(mask + lane) & 4;
  }
  const count = (out - selectedLanes) >> 2;
  allSelectedBytes = count * LANE_BYTES == bytes ? bytes : 0;
  return count;
}

/** Keeps the loads of the loops below from being dropped. */
export let fetched: u32 = 0;

/** Reads what a search for these numbers will. In loops so short, the processor waits for many places at once. */
function fetchNumbers(table: Table, count: usize, keys: usize): void {
  const lanes = selectedLanes;
  const groups = selectedGroups;
  const buckets = table.buckets;
  const mask = table.bucketMask;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const hash = inline.always(hashNumber(load<u64>(keys + load<u32>(lanes + i))));
    store<u32>(groups + i, load<u32>(buckets + (hash & mask) * BUCKET_BYTES, 4));
  }
  const known = table.keys - LANE_BYTES;
  let bits: u32 = 0;
  for (let i: usize = 0; i < count << 2; i += 4)
    bits |= load<u32>(known + load<u32>(groups + i) * LANE_BYTES);
  fetched = bits;
}

/** The same for the string keys of the selected groups, if the table has outgrown the processor's cache. */
export function fetchTexts(table: Table, count: usize): void {
  if (table.bucketMask * BUCKET_BYTES <= CACHED_BYTES) return;
  const groups = selectedGroups;
  const known = table.keys;
  let bits: u32 = 0;
  for (let i: usize = 0; i < count << 2; i += 4)
    bits |= load<u32>(load<u32>(known + load<u32>(groups + i) * LANE_BYTES));
  fetched = bits;
}

/** The same for the states of the selected groups. */
export function fetchStates(table: Table, count: usize): void {
  const stateBytes = table.stateBytes;
  if (table.size * stateBytes < CACHED_BYTES || table.indexed < table.size) return;
  const groups = selectedGroups;
  const first = table.states;
  const last = first + stateBytes - 4;
  let bits: u32 = 0;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const offset = load<u32>(groups + i) * stateBytes;
    bits |= load<u32>(first + offset) | load<u32>(last + offset);
  }
  fetched = bits;
}

/** Fills `selectedGroups`. */
export function groupNumbers(table: Table, count: usize, keys: usize): void {
  if (table.bucketMask * BUCKET_BYTES > CACHED_BYTES) fetchNumbers(table, count, keys);
  const lanes = selectedLanes;
  const groups = selectedGroups;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = keys + load<u32>(lanes + i);
    const group = inline.always(probeNumber(table, load<u64>(lane)));
    store<u32>(groups + i, group < 0 ? groupOfNumber(table, lane) : group);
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
