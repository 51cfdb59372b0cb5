// Folds the selected rows into one slot of their groups. `present` masks out nulls.

import { Table } from '../inline/probe';
import { addToExtreme, addToSum, countOne } from '../inline/slots';
import {
  BATCH_ROWS,
  LANE_BYTES,
  PADDING,
  REMAINDER_BYTES,
  SLOT_BYTES,
  SLOT_COUNT,
  SLOT_HIGH,
  allocate,
} from '../layout';
import { isAllTrue, isEveryRowSelected, selectedGroups, selectedLanes } from './selection';

/** What the last `addSums` could not keep in its slots, for JavaScript to add exactly. */
export const remainders: usize = allocate(BATCH_ROWS * REMAINDER_BYTES);

function addToCount(slot: usize, count: f64): void {
  store<f64>(slot, load<f64>(slot, SLOT_COUNT) + count, SLOT_COUNT);
}

export function addCounts(table: Table, count: usize, slotIndex: usize): void {
  const slots = table.states + slotIndex * SLOT_BYTES;
  const stateBytes = table.stateBytes;
  const groups = selectedGroups;
  if (table.size == 1) addToCount(slots, <f64>count);
  else
    for (let i: usize = 0; i < count << 2; i += 4)
      inline.always(countOne(slots + load<u32>(groups + i) * stateBytes));
}

/** Where the values that are to be added, and their groups, lie with no gaps. */
let addends: usize = 0;
let addendGroups: usize = 0;
const gathered: usize = allocate(BATCH_ROWS * LANE_BYTES + PADDING);
const gatheredGroups: usize = allocate(BATCH_ROWS * 4 + PADDING);

/** Returns how many there are. */
function listAddends(count: usize, values: usize, present: usize): usize {
  const lanes = selectedLanes;
  const groups = selectedGroups;
  addends = values;
  addendGroups = groups;
  if (isEveryRowSelected(count) && isAllTrue(count * LANE_BYTES, present)) return count;
  const out = (addends = gathered);
  const outGroups = (addendGroups = gatheredGroups);
  let at: usize = 0;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = load<u32>(lanes + i);
    store<u64>(out + (at << 1), load<u64>(values + lane));
    store<u32>(outGroups + at, load<u32>(groups + i));
    at += load<u32>(present + lane) & 4;
  }
  return at >> 2;
}

/** The sum of the addends' sizes, or NaN unless all are whole numbers. */
function boundOfWholes(count: usize): f64 {
  const values = addends;
  let sizes = f64x2.splat(0);
  let others = sizes;
  let fractions = sizes;
  let at = values;
  for (const end = values + (count & ~3) * LANE_BYTES; at < end; at += 32) {
    const a = v128.load(at);
    const b = v128.load(at, 16);
    const differences = v128.or(v128.xor(f64x2.trunc(a), a), v128.xor(f64x2.trunc(b), b));
    fractions = v128.or(fractions, differences);
    sizes = f64x2.add(sizes, f64x2.abs(a));
    others = f64x2.add(others, f64x2.abs(b));
  }
  sizes = f64x2.add(sizes, others);
  let bound = v128.any_true(fractions)
    ? NaN
    : f64x2.extract_lane(sizes, 0) + f64x2.extract_lane(sizes, 1);
  for (; at < values + count * LANE_BYTES; at += LANE_BYTES)
    bound += trunc(load<f64>(at)) == load<f64>(at) ? abs(load<f64>(at)) : NaN;
  return bound;
}

/** Sums of whole numbers are exact up to twice this. */
const MOST_WHOLE: f64 = 4503599627370496.0;

function addWholes(slots: usize, stateBytes: usize, count: usize): void {
  const values = addends;
  const groups = addendGroups;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const slot = slots + load<u32>(groups + i) * stateBytes;
    store<f64>(slot, load<f64>(slot, SLOT_HIGH) + load<f64>(values + (i << 1)), SLOT_HIGH);
    inline.always(countOne(slot));
  }
}

/** Returns where the remainders end. */
function addExactly(
  slots: usize,
  stateBytes: usize,
  count: usize,
  values: usize,
  out: usize,
): usize {
  const groups = addendGroups;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const group = load<u32>(groups + i);
    const rest = inline.always(addToSum(slots + group * stateBytes, load<f64>(values + (i << 1))));
    if (rest != 0) {
      store<f64>(out, <f64>group);
      store<f64>(out, rest, 8);
      out += REMAINDER_BYTES;
    }
  }
  return out;
}

function roundingErrors(a: v128, b: v128, sum: v128): v128 {
  const fromB = f64x2.sub(sum, a);
  return f64x2.add(f64x2.sub(a, f64x2.sub(sum, fromB)), f64x2.sub(b, fromB));
}

/** The two halves of two sums. */
const PARTIAL_SUMS = memory.data(32, 16);

/** Adds an even number of addends in registers, and fills PARTIAL_SUMS. Returns whether those are exact. */
function sumInPairs(count: usize): bool {
  let highs = f64x2.splat(0);
  let lows = highs;
  let rests = highs;
  for (let at = addends, end = at + count * LANE_BYTES; at < end; at += 16) {
    const values = v128.load(at);
    const sums = f64x2.add(highs, values);
    const carries = inline.always(roundingErrors(highs, values, sums));
    const newLows = f64x2.add(lows, carries);
    // An overflow, an infinity or a NaN leaves a NaN here.
    rests = v128.or(rests, inline.always(roundingErrors(lows, carries, newLows)));
    highs = sums;
    lows = newLows;
  }
  v128.store(PARTIAL_SUMS, highs);
  v128.store(PARTIAL_SUMS, lows, 16);
  return !v128.any_true(i64x2.shl(rests, 1));
}

/** Returns how many remainders. `isAlone` says that no other code adds to this slot. */
export function addSums(
  table: Table,
  count: usize,
  slotIndex: usize,
  values: usize,
  present: usize,
  isAlone: bool,
): usize {
  const slots = table.states + slotIndex * SLOT_BYTES;
  const stateBytes = table.stateBytes;
  const bound = table.wholeBounds + (slotIndex << 3);
  count = listAddends(count, values, present);
  const isWhole = isAlone && load<f64>(bound) < MOST_WHOLE;
  store<f64>(bound, isWhole ? load<f64>(bound) + boundOfWholes(count) : NaN);
  let out = remainders;
  if (table.size == 1 && count > 4 && sumInPairs(count & ~1)) {
    out = addExactly(slots, stateBytes, 4, PARTIAL_SUMS, out);
    out = addExactly(slots, stateBytes, count & 1, addends + (count & ~1) * LANE_BYTES, out);
    addToCount(slots, <f64>(count & ~1) - 4);
  } else if (load<f64>(bound) < MOST_WHOLE) addWholes(slots, stateBytes, count);
  else out = addExactly(slots, stateBytes, count, addends, out);
  return (out - remainders) / REMAINDER_BYTES;
}

/** From here on a group gets so few rows that a new extreme is common. */
const MANY_GROUPS: usize = 4096;

/** `addToExtreme` with no branch. */
function blendExtreme(slot: usize, value: f64, greatest: bool): void {
  const given = f64x2.splat(value);
  const isEmpty = i64x2.eq(v128.load64_splat(slot, SLOT_COUNT), i64x2.splat(0));
  const best = v128.bitselect(given, v128.load64_splat(slot, SLOT_HIGH), isEmpty);
  const next = greatest ? f64x2.max(best, given) : f64x2.min(best, given);
  store<f64>(slot, f64x2.extract_lane(next, 0), SLOT_HIGH);
  store<f64>(slot, 1, SLOT_COUNT);
}

export function addExtremes(
  table: Table,
  count: usize,
  slotIndex: usize,
  values: usize,
  present: usize,
  greatest: bool,
): void {
  const slots = table.states + slotIndex * SLOT_BYTES;
  const stateBytes = table.stateBytes;
  const lanes = selectedLanes;
  const groups = selectedGroups;
  const toward: f64 = greatest ? 1 : -1;
  const hasMany = table.size > MANY_GROUPS;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = load<u32>(lanes + i);
    if (!load<u32>(present + lane)) continue;
    const slot = slots + load<u32>(groups + i) * stateBytes;
    const value = load<f64>(values + lane);
    if (hasMany) {
      inline.always(blendExtreme(slot, value, greatest));
      continue;
    }
    // Few values are a new extreme, and ruling that out takes little.
    const isWorse = (value - load<f64>(slot, SLOT_HIGH)) * toward < 0;
    const isSame = reinterpret<u64>(value) == load<u64>(slot, SLOT_HIGH);
    if (u32(isWorse) | u32(isSame) && load<u32>(slot, SLOT_COUNT + 4)) continue;
    inline.always(addToExtreme(slot, value, greatest));
  }
}

function addToExtremes(least: usize, greatest: usize, value: f64): void {
  inline.always(addToExtreme(least, value, false));
  inline.always(addToExtreme(greatest, value, true));
}

/**
 * `addSums`, and both `addExtremes` of the same values, in one pass. The extremes' slots are so many
 * bytes from the sum's: V8 would work out a distance anew for every row.
 */
export function addSummaries(
  table: Table,
  count: usize,
  slotIndex: usize,
  values: usize,
  present: usize,
  toLeast: isize,
  toGreatest: isize,
): usize {
  const slots = table.states + slotIndex * SLOT_BYTES;
  const stateBytes = table.stateBytes;
  const lanes = selectedLanes;
  const groups = selectedGroups;
  let out = remainders;
  store<f64>(table.wholeBounds + (slotIndex << 3), NaN);
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = load<u32>(lanes + i);
    if (!load<u32>(present + lane)) continue;
    const slot = slots + load<u32>(groups + i) * stateBytes;
    const value = load<f64>(values + lane);
    // Nothing lies between the two zeros of a new group. With `||`, V8 would make a flag of each test.
    if (!(value > load<f64>(slot + toLeast, SLOT_HIGH)))
      inline.always(addToExtremes(slot + toLeast, slot + toGreatest, value));
    else if (!(value < load<f64>(slot + toGreatest, SLOT_HIGH)))
      inline.always(addToExtremes(slot + toLeast, slot + toGreatest, value));
    const rest = inline.always(addToSum(slot, value));
    if (rest != 0) {
      store<f64>(out, <f64>load<u32>(groups + i));
      store<f64>(out, rest, 8);
      out += REMAINDER_BYTES;
    }
  }
  return (out - remainders) / REMAINDER_BYTES;
}
