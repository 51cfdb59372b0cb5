// An open-addressed hash table from keys to dense group numbers, in order of first appearance.

import { copyOver, stringLane } from '../bytes';
import { BUCKET_BYTES, SHORT_BYTES, Table } from '../inline/probe';
import { LANE_BYTES, PADDING, SLOT_BYTES, allocate } from '../layout';
import { forgetWholes } from './group-numbers';
import { selectedGroups, selectedLanes } from './selection';

const FIRST_CAPACITY: usize = 256;
/** A few hundred keys then seldom share one. */
const FIRST_BUCKETS: usize = 4096;
/** The fewest buckets per key. A sparse table keeps mispredicted probes rare, and a dense one stays in the cache. */
const SPARSENESS: usize = 4;
const SPARSENESS_WHEN_LARGE: usize = 2;
/** Primes near 2^15, so that two pairs of bytes seldom give one sum. */
const HASH_FACTORS = memory.data<i16>([
  32749, -30011, 31607, -28657, 29569, -32003, 27743, -31121, -26833, 30677, -29131, 25931, -32369,
  28183, -25247, 27241,
]);
export const CACHED_BYTES: usize = 1 << 19;
const TEXT_CHUNK_BYTES: usize = 1 << 16;

/** A short key's cell has its text, zeros, and its length in the last byte. */
export const SHORT_KEY_BYTES: usize = 16;

function freeBucket(table: Table, hash: u32): usize {
  const mask = table.bucketMask;
  let index = hash & mask;
  while (load<u32>(table.buckets + index * BUCKET_BYTES)) index = (index + 1) & mask;
  return table.buckets + index * BUCKET_BYTES;
}

function enlarged(old: usize, usedBytes: usize, bytes: usize): usize {
  const fresh = allocate(bytes);
  memory.copy(fresh, old, usedBytes);
  return fresh;
}

function growGroups(table: Table, capacity: usize): void {
  table.capacity = capacity;
  table.keys = enlarged(table.keys, table.size * LANE_BYTES, capacity * LANE_BYTES);
  table.hashes = enlarged(table.hashes, table.size << 2, capacity << 2);
  if (table.shortKeys)
    table.shortKeys = table.hasLongKey
      ? 0
      : enlarged(
          table.shortKeys,
          table.size * SHORT_KEY_BYTES,
          capacity * SHORT_KEY_BYTES + PADDING,
        );
  table.states = enlarged(table.states, table.size * table.stateBytes, capacity * table.stateBytes);
}

function fillBucket(table: Table, hash: u32, group: u32): void {
  store<u32>(inline.always(freeBucket(table, hash)), (hash & ~table.bucketMask) | (group + 1));
}

function growBuckets(table: Table): void {
  const old = table.buckets;
  const oldMask = table.bucketMask;
  const bytes = (oldMask + 1) * BUCKET_BYTES;
  table.buckets = allocate(2 * bytes + PADDING);
  table.bucketMask = 2 * oldMask + 1;
  if (table.indexed == table.size) {
    for (let group: u32 = 0, hashes = table.hashes; group < table.size; group++)
      inline.always(fillBucket(table, load<u32>(hashes + (group << 2)), group));
    return;
  }
  for (let bucket = old; bucket < old + bytes; bucket += BUCKET_BYTES) {
    const group = (load<u32>(bucket) & oldMask) - 1;
    if (load<u32>(bucket)) fillBucket(table, load<u32>(table.hashes + (group << 2)), group);
  }
}

/** It need not grow for so many keys. */
function newTable(stateBytes: usize, keys: usize): Table {
  const table = new Table();
  const buckets = max(FIRST_BUCKETS, (<usize>1) << (32 - clz(keys * SPARSENESS_WHEN_LARGE)));
  table.wholeMask = max(table.wholeMask, buckets - 1);
  table.stateBytes = stateBytes;
  table.masks = allocate(3 * SHORT_BYTES) + SHORT_BYTES;
  memory.copy(table.masks + SHORT_BYTES, HASH_FACTORS, SHORT_BYTES);
  memory.fill(table.masks - SHORT_BYTES, 0xff, SHORT_BYTES);
  table.buckets = allocate(buckets * BUCKET_BYTES + PADDING);
  table.wholeBounds = allocate((stateBytes / SLOT_BYTES) << 3);
  table.bucketMask = buckets - 1;
  growGroups(table, max(FIRST_CAPACITY, keys + 1));
  return table;
}

export function createTable(stateBytes: usize): Table {
  return newTable(stateBytes, 0);
}

/** One with no states, for about so many keys. */
export function createIndex(keys: usize): Table {
  return newTable(0, keys);
}

/** Empties the table and keeps its memory. */
export function clearTable(table: Table): void {
  if (table.byWhole) forgetWholes(table);
  memory.fill(table.buckets, 0, (table.bucketMask + 1) * BUCKET_BYTES);
  memory.fill(table.states, 0, table.size * table.stateBytes);
  memory.fill(table.wholeBounds, 0, (table.stateBytes / SLOT_BYTES) << 3);
  table.size = table.indexed = table.lookups = table.misses = 0;
  table.phase = 0;
  table.textUsed = 0;
  table.hasLongKey = false;
}

/** The cell that a key would have. That of a long one is unlike any. */
export function shortKeyOf(masks: usize, start: usize, length: usize): v128 {
  length = min(length, SHORT_KEY_BYTES);
  return i8x16.replace_lane(v128.and(v128.load(start), v128.load(masks - length)), 15, <i8>length);
}

/** For the next group. */
export function keepText(table: Table, start: usize, length: usize): u64 {
  if (length >= SHORT_KEY_BYTES) table.hasLongKey = true;
  if (!table.hasLongKey) {
    if (!table.shortKeys) table.shortKeys = allocate(table.capacity * SHORT_KEY_BYTES + PADDING);
    const cell = table.shortKeys + table.size * SHORT_KEY_BYTES;
    const masks = table.masks;
    v128.store(cell, inline.always(shortKeyOf(masks, start, length)));
    return stringLane(cell, length);
  }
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
  if (++table.size == table.capacity) growGroups(table, 2 * table.size);
  return group;
}

export function insert(table: Table, hash: u32, key: u64): i32 {
  const isLarge = table.bucketMask * BUCKET_BYTES > CACHED_BYTES;
  // Groups with no bucket also take numbers, which must fit under the mask.
  if (table.indexed * (isLarge ? SPARSENESS_WHEN_LARGE : SPARSENESS) > table.bucketMask)
    growBuckets(table);
  while (table.size >= table.bucketMask) growBuckets(table);
  const group = table.size;
  store<u32>(table.hashes + (group << 2), hash);
  inline.always(fillBucket(table, hash, group));
  table.indexed++;
  return inline.always(append(table, key));
}

/** As in a Map, the two zeros are one key, and so are all NaNs. */
export function keyBits(value: f64): u64 {
  return reinterpret<u64>(isNaN(value) ? NaN : value + 0.0);
}

/** Keeps loads that only fill the cache from being dropped. */
export let fetched: u32 = 0;

export function keepFetched(bits: u32): void {
  fetched = bits;
}

/** Reads the states of the selected groups. In a loop so short, the processor waits for many places at once. */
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
