// Finds packed keys among millions. An instance has one such table, whose pages the host supplies.
//
// An entry is an f64 with its key's length, its numbers, and the key. A bucket is a u32 hash and an
// entry's u32 address, or zeros. Each shard has its own, and probing never wraps around, so that
// they stay nearly in the order of the hashes.

import { allocate } from '../layout';

const SHARDS: usize = 256;
const BUCKET_BYTES: usize = 8;
const FIRST_BITS: u32 = 3;
const LEAST_OVERRUN: usize = 8;

/** Five u32 each: where its buckets start and end, their shift, room for more keys, and spare buckets at the end. */
const SHARD_BYTES: usize = 32;
const END: usize = 4;
const SHIFT: usize = 8;
const ROOM: usize = 12;
const OVERRUN: usize = 16;
const shards: usize = allocate(SHARDS * SHARD_BYTES);

/** All that buckets have taken. Outgrown ones are not used again. */
export let bucketBytes: usize = 0;

function shardOf(hash: u32): usize {
  return shards + (hash >> 24) * SHARD_BYTES;
}

function homeOf(shard: usize, hash: u32): usize {
  return load<u32>(shard) + ((hash << 8) >> load<u32>(shard, SHIFT)) * BUCKET_BYTES;
}

function roomFor(shift: u32): u32 {
  return (<u32>3) << (30 - shift);
}

/** No more entries run over the end of more buckets than did before. */
function rehash(shard: usize, shift: u32, overrun: usize): void {
  const old = <usize>load<u32>(shard);
  const oldEnd = <usize>load<u32>(shard, END);
  const bytes = (((<usize>1) << (32 - shift)) + overrun) * BUCKET_BYTES;
  const buckets = allocate(bytes);
  let room = roomFor(shift);
  for (let from = old; from < oldEnd; from += BUCKET_BYTES) {
    if (!load<u32>(from, 4)) continue;
    let bucket = buckets + ((load<u32>(from) << 8) >> shift) * BUCKET_BYTES;
    while (load<u32>(bucket, 4)) bucket += BUCKET_BYTES;
    store<u64>(bucket, load<u64>(from));
    room--;
  }
  store<u32>(shard, buckets);
  store<u32>(shard, buckets + bytes, END);
  store<u32>(shard, shift, SHIFT);
  store<u32>(shard, room, ROOM);
  store<u32>(shard, overrun, OVERRUN);
  bucketBytes += bytes;
}

export function bucketsStart(shard: usize): usize {
  return load<u32>(shards + shard * SHARD_BYTES);
}

export function bucketsEnd(shard: usize): usize {
  return load<u32>(shards + shard * SHARD_BYTES, END);
}

/** Also before the first use. The buckets keep their memory. */
export function clearEntries(): void {
  for (let shard = shards; shard < shards + SHARDS * SHARD_BYTES; shard += SHARD_BYTES) {
    if (!load<u32>(shard)) rehash(shard, 32 - FIRST_BITS, LEAST_OVERRUN);
    memory.fill(load<u32>(shard), 0, load<u32>(shard, END) - load<u32>(shard));
    store<u32>(shard, roomFor(load<u32>(shard, SHIFT)), ROOM);
  }
}

/** Reads what the search will, in loops that let the processor wait for many places at once. */
function fetch(count: usize, hashes: usize, out: usize): void {
  for (let i: usize = 0; i < count << 2; i += 4) {
    const hash = load<u32>(hashes + i);
    store<u32>(out + i, load<u32>(inline.always(homeOf(inline.always(shardOf(hash)), hash)), 4));
  }
  for (let i: usize = 0; i < count << 2; i += 4) {
    const hash = load<u32>(hashes + i);
    const shard = inline.always(shardOf(hash));
    let bucket = inline.always(homeOf(shard, hash));
    // With no branch. The overrun has room for these steps.
    bucket += usize(load<u32>(bucket) != hash) * BUCKET_BYTES;
    bucket += usize(load<u32>(bucket) != hash) * BUCKET_BYTES;
    bucket += usize(load<u32>(bucket) != hash) * BUCKET_BYTES;
    store<u32>(out + i, select<u32>(load<u32>(bucket, 4), 0, load<u32>(bucket) == hash));
  }
  for (let i: usize = 0; i < count << 2; i += 4) {
    const entry = load<u32>(out + i);
    store<u32>(out + i, load<u32>(entry) | load<u32>(entry, 36));
  }
}

/** Both lengths are whole words. */
function sameKey(a: usize, b: usize, length: usize): bool {
  let differences = <u64>(load<u32>(a + length - 4) ^ load<u32>(b + length - 4));
  for (let at: usize = 0; at + 8 <= length; at += 8)
    differences |= load<u64>(a + at) ^ load<u64>(b + at);
  return differences == 0;
}

function fill(shard: usize, bucket: usize, hash: u32, entry: usize): void {
  store<u32>(bucket, hash);
  store<u32>(bucket, entry, 4);

  const room = load<u32>(shard, ROOM) - 1;
  store<u32>(shard, room, ROOM);
  // The last bucket stays empty.
  const isAtEnd = bucket + 2 * BUCKET_BYTES >= load<u32>(shard, END);
  if (room && !isAtEnd) return;
  const overrun = <usize>load<u32>(shard, OVERRUN);
  rehash(
    shard,
    load<u32>(shard, SHIFT) - u32(!room),
    isAtEnd ? 2 * overrun : overrun + 4 * LEAST_OVERRUN,
  );
}

/**
 * Gives in `out` the entry of each key. New ones are made in the zeros from `next` on, or are 0 if
 * that is 0. Returns where they end.
 */
export function findEntries(
  count: usize,
  hashes: usize,
  starts: usize,
  words: usize,
  numberBytes: usize,
  next: usize,
  out: usize,
): usize {
  fetch(count, hashes, out);
  const keyOffset = 8 + numberBytes;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const hash = load<u32>(hashes + i);
    const length = (load<u32>(starts + i, 4) - load<u32>(starts + i)) << 2;
    const shard = inline.always(shardOf(hash));
    let bucket = inline.always(homeOf(shard, hash));
    let entry = <usize>load<u32>(bucket, 4);
    for (; entry; entry = load<u32>((bucket += BUCKET_BYTES), 4)) {
      if (load<u32>(bucket) != hash || load<f64>(entry) != <f64>(<i32>length)) continue;
      if (inline.always(sameKey(entry + keyOffset, words, length))) break;
    }
    if (!entry && next) {
      entry = next;
      store<f64>(entry, <f64>(<i32>length));
      for (let at: usize = 0; at < length; at += 8)
        store<u64>(entry + keyOffset + at, load<u64>(words + at));
      next += keyOffset + ((length + 7) & ~7);
      inline.always(fill(shard, bucket, hash, entry));
    }
    store<u32>(out + i, entry);
    words += length;
  }
  return next;
}
