// Fills `selectedGroups` from a vector of numbers.
//
// Whole numbers are first looked up by their low bits, in `byWhole`. Ids that lie close together then
// need no hash, and take little of the cache. An entry has a key's other bits, and its group plus one.

import { doubts, guessGroups, hashes } from './guess';
import { wholeOf } from '../inline/lanes';
import { BUCKET_BYTES, Table, hashNumber, probeNumber } from '../inline/probe';
import { LANE_BYTES, allocate } from '../layout';
import { selectedGroups, selectedLanes } from './selection';
import { insert, keepFetched, keyBits } from './table';

function entryOf(table: Table, whole: i32): usize {
  return table.byWhole + ((whole & table.wholeMask) << 2);
}

export function forgetWholes(table: Table): void {
  for (let lane = table.keys, end = lane + table.size * LANE_BYTES; lane < end; lane += LANE_BYTES)
    store<u32>(entryOf(table, wholeOf(load<f64>(lane))), 0);
  table.wholeCount = 0;
  table.skipsByWhole = false;
}

/** Whether `byWhole` has every key. */
export function holdsOnlyWholes(table: Table): bool {
  return table.wholeCount == table.size;
}

/** Finds the group of the key in a lane, or adds one. */
export function groupOfNumber(table: Table, lane: usize): i32 {
  const bits = inline.always(keyBits(load<f64>(lane)));
  const group = inline.always(probeNumber(table, bits));
  return group < 0 ? inline.always(insert(table, hashNumber(bits), bits)) : group;
}

/** Returns where the `doubts` end. */
function guessByWhole(table: Table, count: usize, keys: usize): usize {
  const byWhole = table.byWhole;
  const mask = table.wholeMask;
  const lanes = selectedLanes;
  const groups = selectedGroups;
  let out = doubts;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const value = load<f64>(keys + load<u32>(lanes + i));
    const whole = wholeOf(value);
    const group = load<u32>(byWhole + ((whole & mask) << 2)) - (whole & ~mask) - 1;
    store<u32>(groups + i, group);
    store<u32>(out, i);
    const isOther = reinterpret<u64>(<f64>whole) != reinterpret<u64>(value);
    out += (u32(isOther) | u32(group >= mask)) << 2;
  }
  return out;
}

/** Reads the buckets that the doubts will search. In a loop so short, the processor waits for many places at once. */
function fetchBuckets(table: Table, end: usize, keys: usize): void {
  const lanes = selectedLanes;
  const buckets = table.buckets;
  const mask = table.bucketMask;
  let bits: u32 = 0;
  for (let at = doubts; at < end; at += 4) {
    const hash = inline.always(hashNumber(load<u64>(keys + load<u32>(lanes + load<u32>(at)))));
    bits |= load<u32>(buckets + (hash & mask) * BUCKET_BYTES);
  }
  keepFetched(bits);
}

function groupByWhole(table: Table, count: usize, keys: usize): void {
  const mask = table.wholeMask;
  if (!table.byWhole) table.byWhole = allocate((mask + 1) << 2);
  const size = <i32>table.size;
  const end = guessByWhole(table, count, keys);
  let missed: usize = 0;
  fetchBuckets(table, end, keys);
  for (let at = doubts; at < end; at += 4) {
    const i = load<u32>(at);
    const lane = keys + load<u32>(selectedLanes + i);
    const whole = wholeOf(load<f64>(lane));
    const group = groupOfNumber(table, lane);
    store<u32>(selectedGroups + i, group);
    missed += usize(group < size);
    const entry = entryOf(table, whole);
    if (<f64>whole != load<f64>(lane) || <u32>group >= mask || load<u32>(entry)) continue;
    store<u32>(entry, (whole & ~mask) + group + 1);
    table.wholeCount++;
  }
  // Many keys share their low bits, or are not whole.
  if (missed > 64 && missed * 8 > count) table.skipsByWhole = true;
}

/** Returns where the `doubts` end. */
function guessByHash(table: Table, count: usize, keys: usize): usize {
  const lanes = selectedLanes;
  const groups = selectedGroups;
  const known = table.keys;
  for (let i: usize = 0, to = hashes; i < count << 2; i += 4)
    store<u32>(to + i, inline.always(hashNumber(load<u64>(keys + load<u32>(lanes + i)))));
  guessGroups(table, count);
  let out = doubts;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const key = load<u64>(known + load<u32>(groups + i) * LANE_BYTES);
    store<u32>(out, i);
    out += usize(key != load<u64>(keys + load<u32>(lanes + i))) << 2;
  }
  return out;
}

/** Guesses each selected row's group, in a table that has one. Returns where the `doubts` end. */
export function guessNumbers(table: Table, count: usize, keys: usize): usize {
  return holdsOnlyWholes(table)
    ? guessByWhole(table, count, keys)
    : guessByHash(table, count, keys);
}

export function groupNumbers(table: Table, count: usize, keys: usize): void {
  if (!count) return;
  const first = keys + load<u32>(selectedLanes);
  if (!table.skipsByWhole && <f64>wholeOf(load<f64>(first)) == load<f64>(first))
    return groupByWhole(table, count, keys);
  if (!table.size) groupOfNumber(table, first);
  for (let at = doubts, end = guessByHash(table, count, keys); at < end; at += 4) {
    const i = load<u32>(at);
    store<u32>(selectedGroups + i, groupOfNumber(table, keys + load<u32>(selectedLanes + i)));
  }
}
