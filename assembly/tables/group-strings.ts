// Fills `selectedGroups` from a vector of strings.

import {
  BUCKET_BYTES,
  SHORT_BYTES,
  Table,
  hashText,
  probeHashed,
  sameShortText,
} from '../inline/probe';
import { BATCH_ROWS, LANE_BYTES, PADDING, allocate } from '../layout';
import {
  addString,
  append,
  fetchTexts,
  insert,
  keepText,
  selectedGroups,
  selectedLanes,
} from './table';

/** For each selected row, its key's hash; and the places of the rows whose guess was wrong. */
const hashes: usize = allocate(BATCH_ROWS * 4);
const doubts: usize = allocate(BATCH_ROWS * 4 + PADDING);

/** A table's phases, in their order. */
const WATCHING = 0;
const SAMPLING = 1;
const REPEATING = 2;

const SAMPLED_ONE_IN: u32 = 64;
const LOOKUPS_PER_VERDICT: usize = 64;

function hashStrings(masks: usize, count: usize, keys: usize): void {
  const lanes = selectedLanes;
  const out = hashes;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = keys + load<u32>(lanes + i);
    store<u32>(out + i, inline.always(hashText(masks, load<u32>(lane), load<u32>(lane, 4))));
  }
}

/** Gives each row the group in its hash's bucket, or else the first group. */
function guessGroups(table: Table, count: usize): void {
  const from = hashes;
  const groups = selectedGroups;
  const buckets = table.buckets;
  const mask = table.bucketMask;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const entry = load<u32>(buckets + (load<u32>(from + i) & mask) * BUCKET_BYTES, 4);
    store<u32>(groups + i, entry - u32(entry != 0));
  }
}

/** Lists in `doubts` each row whose key is long or not that of its group, and returns where they end. */
function checkGuesses(table: Table, count: usize, keys: usize): usize {
  const lanes = selectedLanes;
  const groups = selectedGroups;
  const known = table.keys;
  const masks = table.masks;
  let out = doubts;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = keys + load<u32>(lanes + i);
    const key = known + load<u32>(groups + i) * LANE_BYTES;
    const length = <usize>load<u32>(lane, 4);
    if (length <= SHORT_BYTES) {
      if (length == load<u32>(key, 4)) {
        if (inline.always(sameShortText(load<u32>(key), load<u32>(lane), masks - length))) continue;
      }
    }
    store<u32>(out, i);
    out += 4;
  }
  return out;
}

function groupOfHashed(table: Table, hash: u32, start: usize, length: usize): i32 {
  const group = inline.always(probeHashed(table, hash, start, length));
  if (group >= 0) return group;
  const key = inline.always(keepText(table, start, length));
  return inline.always(insert(table, hash, key));
}

/** Short loops with few branches let the processor work on many rows, and wait for many places, at once. */
export function groupStrings(table: Table, count: usize, keys: usize): void {
  if (!count) return;
  if (!table.size) addString(table, keys + load<u32>(selectedLanes));
  hashStrings(table.masks, count, keys);
  guessGroups(table, count);
  fetchTexts(table, count);
  for (let doubt = doubts, end = checkGuesses(table, count, keys); doubt < end; doubt += 4) {
    const i = load<u32>(doubt);
    const lane = keys + load<u32>(selectedLanes + i);
    const group = groupOfHashed(table, load<u32>(hashes + i), load<u32>(lane), load<u32>(lane, 4));
    store<u32>(selectedGroups + i, group);
  }
}

/** Looks up only the keys with one hash in SAMPLED_ONE_IN. Every other row gets a group of its own. */
function sampleStrings(table: Table, count: usize, keys: usize): void {
  const lanes = selectedLanes;
  const groups = selectedGroups;
  const indexed = table.indexed;
  hashStrings(table.masks, count, keys);
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = keys + load<u32>(lanes + i);
    const start = <usize>load<u32>(lane);
    const length = <usize>load<u32>(lane, 4);
    const hash = load<u32>(hashes + i);
    if (hash > u32.MAX_VALUE / SAMPLED_ONE_IN) {
      const key = inline.always(keepText(table, start, length));
      store<u32>(groups + i, inline.always(append(table, key)));
    } else {
      table.lookups++;
      store<u32>(groups + i, groupOfHashed(table, hash, start, length));
    }
  }
  table.misses += table.indexed - indexed;
}

/**
 * For a table that will be merged into another, and so may have a key many times. Once it has more
 * than `manyKeys` and nearly every row adds one, lookups cost much and save nothing. They stop for
 * as long as a sample of the keys shows few repeats.
 */
export function groupStringsLoosely(
  table: Table,
  count: usize,
  keys: usize,
  manyKeys: usize,
): void {
  const size = table.size;
  if (table.phase == SAMPLING) sampleStrings(table, count, keys);
  else {
    groupStrings(table, count, keys);
    table.lookups += count;
    table.misses += table.size - size;
  }
  if (table.lookups < LOOKUPS_PER_VERDICT) return;
  const hits = table.lookups - table.misses;
  if (table.phase == WATCHING && table.size > manyKeys && hits * 16 < table.lookups)
    table.phase = SAMPLING;
  else if (table.phase == SAMPLING && hits * 4 > table.lookups) table.phase = REPEATING;
  table.lookups = table.misses = 0;
}
