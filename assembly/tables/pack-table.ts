// Copies a table out with its keys as src/spill/packed-keys.ts has them. A test keeps the two equal.

import { copyOver } from '../bytes';
import { Table } from '../inline/probe';
import { LANE_BYTES, PADDING, SLOT_COUNT, allocate } from '../layout';

/** The tags of src/spill/codec/tags.ts. */
const WHOLE: u8 = 4;
const DOUBLE: u8 = 5;
const STRING: u8 = 6;
/** From here on a tag is itself a number. */
const SMALL: u32 = 128;

/** A tag, a length and padding, or all of a number. */
const MOST_OVERHEAD: usize = 12;
const SHARDS: usize = 256;

/** For each shard, two u32: the place of its next key, and of that key's first byte. */
const shards: usize = allocate(SHARDS * 8);

/** Where the results are: u32 hashes, starts and each group's new place; the keys; and the slots. */
export let packedHashes: usize = 0;
export let packedStarts: usize = 0;
export let packedPlaces: usize = 0;
export let packedWords: usize = 0;
export let packedSlots: usize = 0;

/** Where each group's key has been written, as u32. */
let offsets: usize = 0;

let room: usize = 0;
let roomBytes: usize = 0;

function writeCount(at: usize, count: u32): usize {
  for (; count > 127; count >>= 7) store<u8>(at++, count | 128);
  store<u8>(at, count);
  return at + 1;
}

function writeString(at: usize, lane: usize): usize {
  const length = load<u32>(lane, 4);
  store<u8>(at, STRING);
  at = inline.always(writeCount(at + 1, length << 1));
  inline.always(copyOver(at, load<u32>(lane), length));
  return at + length;
}

function writeNumber(at: usize, lane: usize): usize {
  const value = load<f64>(lane);
  const isWhole = <f64>(<u32>value) == value;
  if (isWhole && <u32>value < SMALL) {
    store<u8>(at, SMALL + <u32>value);
    return at + 1;
  }
  store<u8>(at, isWhole ? WHOLE : DOUBLE);
  if (isWhole) return writeCount(at + 1, <u32>value);
  store<f64>(at, value, 1);
  return at + 9;
}

function hashWords(at: usize, end: usize, hash: u32): u32 {
  for (; at < end; at += 4) {
    hash = (hash ^ load<u32>(at)) * 0x9e3779b1;
    hash ^= hash >> 15;
  }
  hash *= 0x85ebca6b;
  return hash ^ (hash >> 13);
}

/** Sets the results' addresses, and returns one for the work on them. */
function layOut(table: Table, hasStrings: bool, slotBytes: usize): usize {
  const size = table.size;
  let keyBytes = size * MOST_OVERHEAD + PADDING;
  for (let i: usize = 0; hasStrings && i < size; i++)
    keyBytes += load<u32>(table.keys + i * LANE_BYTES, 4);
  keyBytes &= ~7;
  const listBytes = (size * 4 + 16) & ~7;
  const needed: usize = 4 * listBytes + 2 * keyBytes + size * slotBytes + PADDING;
  if (needed > roomBytes) room = allocate((roomBytes = needed + (needed >> 1)));
  packedHashes = room;
  packedStarts = room + listBytes;
  packedPlaces = room + 2 * listBytes;
  offsets = room + 3 * listBytes;
  packedSlots = room + 4 * listBytes;
  packedWords = packedSlots + size * slotBytes + 16;
  return packedWords + keyBytes;
}

/** Writes the keys from `at` on, in the table's order, and fills `offsets`. */
function writeKeys(table: Table, hasStrings: bool, at: usize): void {
  let offset = offsets;
  for (
    let lane = table.keys, last = lane + table.size * LANE_BYTES;
    lane < last;
    lane += LANE_BYTES
  ) {
    store<u32>(offset, at);
    offset += 4;
    const end = hasStrings ? inline.always(writeString(at, lane)) : writeNumber(at, lane);
    store<u32>(end, 0);
    at = (end + 3) & ~3;
  }
  store<u32>(offset, at);
}

/** Leaves each group's hash in `packedPlaces`, and each shard at its start. */
function hashKeys(size: usize, seed: u32, shardMask: u32): void {
  const hashes = packedPlaces;
  const starts = offsets;
  const next = shards;
  memory.fill(next, 0, SHARDS * 8);
  for (let i: usize = 0; i < size << 2; i += 4) {
    const start = load<u32>(starts + i);
    const end = load<u32>(starts + i, 4);
    const hash = inline.always(hashWords(start, end, seed));
    const shard = next + (((hash >> 24) & shardMask) << 3);
    store<u32>(hashes + i, hash);
    store<u64>(shard, load<u64>(shard) + (((<u64>(end - start)) << 32) | 1));
  }
  let before: u64 = 0;
  for (let shard = next; shard < next + SHARDS * 8; shard += 8) {
    const own = load<u64>(shard);
    store<u64>(shard, before);
    before += own;
  }
  store<u32>(packedStarts + (size << 2), <u32>(before >> 34));
}

/** Whole words, and not a byte more. */
function copyKey(to: usize, from: usize, length: usize): void {
  if (length - 16 <= 16) {
    v128.store(to, v128.load(from));
    v128.store(to + length - 16, v128.load(from + length - 16));
  } else for (let at: usize = 0; at < length; at += 4) store<u32>(to + at, load<u32>(from + at));
}

/** Two loops, so that the places that each writes to all stay in the processor's cache. */
function placeKeys(size: usize, shardMask: u32): void {
  const places = packedPlaces;
  const sources = offsets;
  const words = packedWords;
  const starts = packedStarts;
  const hashes = packedHashes;
  const next = shards;
  for (let i: usize = 0; i < size << 2; i += 4) {
    const shard = next + (((<u32>load<u8>(places + i, 3)) & shardMask) << 3);
    const start = load<u32>(shard, 4);
    const from = load<u32>(sources + i);
    const length = load<u32>(sources + i, 4) - from;
    store<u32>(shard, start + length, 4);
    store<u32>(sources + i, start >> 2);
    inline.always(copyKey(words + start, from, length));
  }
  for (let i: usize = 0; i < size << 2; i += 4) {
    const hash = load<u32>(places + i);
    const shard = next + (((hash >> 24) & shardMask) << 3);
    const place = load<u32>(shard);
    store<u32>(shard, place + 1);
    store<u32>(places + i, place);
    store<u32>(hashes + (place << 2), hash);
    store<u32>(starts + (place << 2), load<u32>(sources + i));
  }
}

function placeSlots(table: Table, onlyCounts: bool): void {
  const slots = packedSlots;
  const stateBytes = table.stateBytes;
  const end = packedPlaces + (table.size << 2);
  let from = table.states;
  v128.store(slots, i64x2.splat(0));
  for (let place = packedPlaces; onlyCounts && place < end; place += 4, from += stateBytes)
    store<u64>(slots + (load<u32>(place) << 3), load<u64>(from, SLOT_COUNT), 16);
  for (let place = packedPlaces; !onlyCounts && place < end; place += 4) {
    let to = slots + load<u32>(place) * stateBytes;
    for (const last = to + stateBytes; to < last; to += 8, from += 8)
      store<u64>(to, load<u64>(from));
  }
}

/**
 * The keys are sorted by those bits of their hashes' top bytes that are in `shardMask`. With
 * `onlyCounts`, the slots are two zeros and then a count for each key.
 */
export function packTable(
  table: Table,
  hasStrings: bool,
  seed: u32,
  shardMask: u32,
  onlyCounts: bool,
): void {
  writeKeys(table, hasStrings, layOut(table, hasStrings, onlyCounts ? 8 : table.stateBytes));
  hashKeys(table.size, seed, shardMask);
  placeKeys(table.size, shardMask);
  placeSlots(table, onlyCounts);
}
