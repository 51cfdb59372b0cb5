// Copies a table out with its keys as src/shuffle/packed-keys.ts has them. A test keeps the two equal.

import { copyOver } from './bytes';
import { Table } from './inline/probe';
import { LANE_BYTES, PADDING, SLOT_COUNT, allocate } from './layout';

/** The tags of src/shuffle/codec/tags.ts. */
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

/** Sets the results' addresses, and returns one for the keys in the table's order. */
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
  packedSlots = room + 4 * listBytes;
  packedWords = packedSlots + size * slotBytes + 16;
  return packedWords + keyBytes;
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
  const size = table.size;
  const stateBytes = table.stateBytes;
  const unsorted = layOut(table, hasStrings, onlyCounts ? 8 : stateBytes);
  const places = packedPlaces;
  const lengths = places + (packedStarts - packedHashes);
  memory.fill(shards, 0, SHARDS * 8);

  let at = unsorted;
  for (let i: usize = 0; i < size; i++) {
    const lane = table.keys + i * LANE_BYTES;
    const end = hasStrings ? inline.always(writeString(at, lane)) : writeNumber(at, lane);
    store<u32>(end, 0);
    const length = (end - at + 3) & ~3;
    store<u32>(lengths + (i << 2), length);
    at += length;
  }
  // In a loop of its own, since reading what has only just been written in other widths is slow.
  at = unsorted;
  for (let i: usize = 0; i < size << 2; i += 4) {
    const length = load<u32>(lengths + i);
    const hash = inline.always(hashWords(at, at + length, seed));
    const shard = shards + (((hash >> 24) & shardMask) << 3);
    store<u32>(places + i, hash);
    store<u64>(shard, load<u64>(shard) + (((<u64>length) << 32) | 1));
    at += length;
  }
  let before: u64 = 0;
  for (let shard = shards; shard < shards + SHARDS * 8; shard += 8) {
    const own = load<u64>(shard);
    store<u64>(shard, before);
    before += own;
  }

  store<u32>(packedStarts + (size << 2), <u32>(before >> 34));
  v128.store(packedSlots, i64x2.splat(0));
  at = unsorted;
  for (let i: usize = 0; i < size; i++) {
    const hash = load<u32>(places + (i << 2));
    const length = load<u32>(lengths + (i << 2));
    const shard = shards + (((hash >> 24) & shardMask) << 3);
    const place = load<u32>(shard);
    const start = load<u32>(shard, 4);
    store<u32>(shard, place + 1);
    store<u32>(shard, start + length, 4);
    store<u32>(places + (i << 2), place);
    store<u32>(packedHashes + (place << 2), hash);
    store<u32>(packedStarts + (place << 2), start >> 2);
    let to = packedWords + start;
    for (const end = at + length; at < end; at += 4, to += 4) store<u32>(to, load<u32>(at));
    const state = table.states + i * stateBytes;
    if (onlyCounts) store<u64>(packedSlots + (place << 3), load<u64>(state, SLOT_COUNT), 16);
    else
      for (let offset: usize = 0; offset < stateBytes; offset += 8)
        store<u64>(packedSlots + place * stateBytes + offset, load<u64>(state + offset));
  }
}
