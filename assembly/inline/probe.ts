// Finds a key in an open-addressed hash table.

import { loadPartial, sameBytes } from '../bytes';
import { LANE_BYTES } from '../layout';

/** Buckets per group. A sparse table keeps mispredicted probes rare. */
export const SPARSENESS: usize = 4;
/** A bucket is a u32 hash and a u32 group number plus one, or zeros. */
export const BUCKET_BYTES: usize = 8;
const GOLDEN_RATIO: u64 = 0x9e3779b97f4a7c15;

const OTHER_ODD: u64 = 0xc2b2ae3d27d4eb4f;
export const SHORT_BYTES: usize = 32;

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
  /** Where SHORT_BYTES of ones end and as many zeros start. */
  masks: usize = 0;
}

export function bucketMask(table: Table): usize {
  return table.capacity * SPARSENESS - 1;
}

/** Folding before and after the product lets the high bits, where doubles differ, count too. */
function mix(bits: u64): u64 {
  const product = (bits ^ (bits >> 32)) * GOLDEN_RATIO;
  return product ^ (product >> 29);
}

/** Most keys are short, and for those no branch depends on the length. */
export function hashText(masks: usize, start: usize, length: usize): u32 {
  if (length <= SHORT_BYTES) {
    const mask = masks - length;
    const first = (load<u64>(start) & load<u64>(mask)) * GOLDEN_RATIO;
    const second = (load<u64>(start, 8) & load<u64>(mask, 8)) * OTHER_ODD;
    const third = (load<u64>(start, 16) & load<u64>(mask, 16)) * OTHER_ODD;
    const fourth = (load<u64>(start, 24) & load<u64>(mask, 24)) * GOLDEN_RATIO;
    const sum = first + rotl<u64>(second, 16) + rotl<u64>(third, 41) + rotl<u64>(fourth, 53);
    return inline.always(hashNumber(sum + length));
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
  const mask = inline.always(bucketMask(table));
  let index = inline.always(hashNumber(bits)) & mask;
  let group = load<i32>(table.buckets + index * BUCKET_BYTES, 4) - 1;
  while (group >= 0 && load<u64>(table.keys + group * LANE_BYTES) != bits) {
    index = (index + 1) & mask;
    group = load<i32>(table.buckets + index * BUCKET_BYTES, 4) - 1;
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
  const mask = inline.always(bucketMask(table));
  let group: i32 = 0;
  for (let index = hash & mask; ; index = (index + 1) & mask) {
    const bucket = table.buckets + index * BUCKET_BYTES;
    group = load<i32>(bucket, 4) - 1;
    if (group < 0) break;
    if (load<u32>(bucket) != hash) continue;
    const known = table.keys + group * LANE_BYTES;
    if (load<u32>(known, 4) != length) continue;
    if (length <= SHORT_BYTES) {
      if (inline.always(sameShortText(load<u32>(known), start, masks - length))) break;
    } else if (sameBytes(load<u32>(known), start, length)) break;
  }
  return group;
}
