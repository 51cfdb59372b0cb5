// Folds the selected rows into one slot of their groups. `present` masks out nulls.

import { Table } from '../inline/probe';
import { addToExtreme, addToSum, countOne } from '../inline/slots';
import {
  BATCH_ROWS,
  REMAINDER_BYTES,
  SLOT_BYTES,
  SLOT_COUNT,
  SLOT_HIGH,
  allocate,
} from '../layout';
import { selectedGroups, selectedLanes } from './table';

/** What the last `addSums` could not keep in its slots, for JavaScript to add exactly. */
export const remainders: usize = allocate(BATCH_ROWS * REMAINDER_BYTES);

export function addCounts(table: Table, count: usize, slotIndex: usize): void {
  const slots = table.states + slotIndex * SLOT_BYTES;
  const stateBytes = table.stateBytes;
  const groups = selectedGroups;
  for (let i: usize = 0; i < count << 2; i += 4)
    inline.always(countOne(slots + load<u32>(groups + i) * stateBytes));
}

/** Returns how many remainders. */
export function addSums(
  table: Table,
  count: usize,
  slotIndex: usize,
  values: usize,
  present: usize,
): usize {
  const slots = table.states + slotIndex * SLOT_BYTES;
  const stateBytes = table.stateBytes;
  const lanes = selectedLanes;
  const groups = selectedGroups;
  let out = remainders;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = load<u32>(lanes + i);
    if (!load<u32>(present + lane)) continue;
    const group = load<u32>(groups + i);
    const rest = inline.always(addToSum(slots + group * stateBytes, load<f64>(values + lane)));
    if (rest != 0) {
      store<f64>(out, <f64>group);
      store<f64>(out, rest, 8);
      out += REMAINDER_BYTES;
    }
  }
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
