// Finds a key in an open-addressed hash table.

import { loadPartial, sameBytes } from '../bytes';
import { LANE_BYTES } from '../layout';

/** A bucket is zero, or a group's number plus one under the bits of its hash that `bucketMask` leaves. */
export const BUCKET_BYTES: usize = 4;
const GOLDEN_RATIO: u64 = 0x9e3779b97f4a7c15;

export const SHORT_BYTES: usize = 32;

export class Table {
  size: usize = 0;
  capacity: usize = 0;
  buckets: usize = 0;
  /** One less than their number. */
  bucketMask: usize = 0;
  /** How many groups have a bucket: all, unless `groupStringsLoosely` made some. */
  indexed: usize = 0;
  /** One lane per group. */
  keys: usize = 0;
  /** A u32 per group that has a bucket. */
  hashes: usize = 0;
  /** `stateBytes` per group, zero at first. */
  states: usize = 0;
  stateBytes: usize = 0;
  /** An f64 per slot: a bound on its sums while all they got was whole numbers, and else NaN. */
  wholeBounds: usize = 0;
  /** Copies of string keys, since the input is overwritten batch by batch. While all are short, each has a cell in `shortKeys`. */
  shortKeys: usize = 0;
  hasLongKey: bool = false;
  text: usize = 0;
  textUsed: usize = 0;
  textCapacity: usize = 0;
  /** Where SHORT_BYTES of ones end and as many zeros start. The hash's factors follow those. */
  masks: usize = 0;
  /** Those of tables/group-numbers.ts. */
  byWhole: usize = 0;
  wholeMask: u32 = (1 << 18) - 1;
  wholeCount: usize = 0;
  skipsByWhole: bool = false;
  /** What `groupStringsLoosely` is doing, and its latest lookups and how many of those were new. */
  phase: i32 = 0;
  lookups: usize = 0;
  misses: usize = 0;
}

/** Folding before and after the product lets the high bits, where doubles differ, count too. */
function mix(bits: u64): u64 {
  const product = (bits ^ (bits >> 32)) * GOLDEN_RATIO;
  return product ^ (product >> 29);
}

function hashOfSums(sums: v128, length: usize): u32 {
  const halves = i32x4.add(sums, i64x2.shuffle(sums, sums, 1, 1));
  return inline.always(hashNumber(<u64>i64x2.extract_lane(halves, 0) + length));
}

/** `hashText` of up to 16 bytes, filled up with zeros. */
export function hashShortText(masks: usize, text: v128, length: usize): u32 {
  return inline.always(hashOfSums(i32x4.dot_i16x8_s(text, v128.load(masks, SHORT_BYTES)), length));
}

/** Most keys are short, and for those no branch depends on the length. */
export function hashText(masks: usize, start: usize, length: usize): u32 {
  if (length <= SHORT_BYTES) {
    const low = v128.and(v128.load(start), v128.load(masks - length));
    const high = v128.and(v128.load(start, 16), v128.load(masks - length, 16));
    const sums = i32x4.add(
      i32x4.dot_i16x8_s(low, v128.load(masks, SHORT_BYTES)),
      i32x4.dot_i16x8_s(high, v128.load(masks, SHORT_BYTES + 16)),
    );
    return inline.always(hashOfSums(sums, length));
  }
  let hash = <u64>length * GOLDEN_RATIO;
  for (; length >= 8; length -= 8, start += 8) hash = inline.always(mix(hash ^ load<u64>(start)));
  hash ^= inline.always(loadPartial(start, length));
  return <u32>((inline.always(mix(hash)) * GOLDEN_RATIO) >> 32);
}

export function hashNumber(bits: u64): u32 {
  return <u32>(((bits ^ (bits >> 32)) * GOLDEN_RATIO) >> 32);
}

/** The group of a number with exactly these bits, or -1. */
export function probeNumber(table: Table, bits: u64): i32 {
  const mask = table.bucketMask;
  const hash = inline.always(hashNumber(bits));
  let group: i32 = 0;
  for (let index = hash & mask; ; index = (index + 1) & mask) {
    const bucket = load<u32>(table.buckets + index * BUCKET_BYTES);
    group = <i32>(bucket & mask) - 1;
    if (group < 0) break;
    if ((bucket ^ hash) > mask) continue;
    if (load<u64>(table.keys + group * LANE_BYTES) == bits) break;
  }
  return group;
}

/** Compares the bytes that `ones` marks. */
export function sameShortText(a: usize, b: usize, ones: usize): bool {
  const differences = v128.or(
    v128.and(v128.xor(v128.load(a), v128.load(b)), v128.load(ones)),
    v128.and(v128.xor(v128.load(a, 16), v128.load(b, 16)), v128.load(ones, 16)),
  );
  return !v128.any_true(differences);
}

/** The group of a string lane, or -1. */
export function probeString(table: Table, lane: u64): i32 {
  const start = <usize>lane;
  const length = <usize>(lane >> 32);
  const masks = table.masks;
  const hash = inline.always(hashText(masks, start, length));
  return inline.always(probeHashed(table, hash, start, length));
}

export function probeHashed(table: Table, hash: u32, start: usize, length: usize): i32 {
  const masks = table.masks;
  const mask = table.bucketMask;
  let group: i32 = 0;
  for (let index = hash & mask; ; index = (index + 1) & mask) {
    const bucket = load<u32>(table.buckets + index * BUCKET_BYTES);
    group = <i32>(bucket & mask) - 1;
    if (group < 0) break;
    if ((bucket ^ hash) > mask) continue;
    const known = table.keys + group * LANE_BYTES;
    if (load<u32>(known, 4) != length) continue;
    if (length <= SHORT_BYTES) {
      if (inline.always(sameShortText(load<u32>(known), start, masks - length))) break;
    } else if (sameBytes(load<u32>(known), start, length)) break;
  }
  return group;
}
