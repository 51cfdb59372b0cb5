// Folds the selected rows into one slot of their groups. `present` masks out nulls.

import {
  BATCH_ROWS,
  REMAINDER_BYTES,
  SLOT_BYTES,
  SLOT_COUNT,
  SLOT_HIGH,
  SLOT_LOW,
  allocate,
} from './layout';
import { Table, selectedGroups, selectedLanes } from './table';

/** What the last `addSums` could not keep in its slots, for JavaScript to add exactly. */
export const remainders: usize = allocate(BATCH_ROWS * REMAINDER_BYTES);

/** 2^960: no number of addends below this can overflow. */
const SAFE_ADDEND: f64 = reinterpret<f64>((<u64>(1023 + 960)) << 52);

/** What rounding took from `sum = a + b` (Knuth's TwoSum). */
function roundingError(a: f64, b: f64, sum: f64): f64 {
  const fromB = sum - a;
  return a - (sum - fromB) + (b - fromB);
}

function countOne(slot: usize): void {
  store<f64>(slot, load<f64>(slot, SLOT_COUNT) + 1, SLOT_COUNT);
}

export function addCounts(table: Table, count: usize, slotIndex: usize): void {
  const slots = table.states + slotIndex * SLOT_BYTES;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const slot = slots + load<u32>(selectedGroups + i) * table.stateBytes;
    inline.always(countOne(slot));
  }
}

/** High plus low plus the remainders is always the exact sum. Returns how many remainders. */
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
    const slot = slots + group * stateBytes;
    inline.always(countOne(slot));
    let rest = load<f64>(values + lane);
    if (abs(rest) < SAFE_ADDEND) {
      const high = load<f64>(slot, SLOT_HIGH);
      const low = load<f64>(slot, SLOT_LOW);
      const newHigh = high + rest;
      const carry = inline.always(roundingError(high, rest, newHigh));
      const newLow = low + carry;
      store<f64>(slot, newHigh, SLOT_HIGH);
      store<f64>(slot, newLow, SLOT_LOW);
      rest = inline.always(roundingError(low, carry, newLow));
    }
    if (rest != 0) {
      store<f64>(out, <f64>group);
      store<f64>(out, rest, 8);
      out += REMAINDER_BYTES;
    }
  }
  return (out - remainders) / REMAINDER_BYTES;
}

/** As Math.min or Math.max: NaN spreads, and -0 is less than 0. */
export function addExtremes(
  table: Table,
  count: usize,
  slotIndex: usize,
  values: usize,
  present: usize,
  greatest: bool,
): void {
  const slots = table.states + slotIndex * SLOT_BYTES;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = load<u32>(selectedLanes + i);
    if (!load<u32>(present + lane)) continue;
    const slot = slots + load<u32>(selectedGroups + i) * table.stateBytes;
    const value = load<f64>(values + lane);
    const best = load<f64>(slot, SLOT_HIGH);
    if (load<f64>(slot, SLOT_COUNT) == 0) store<f64>(slot, value, SLOT_HIGH);
    else if (!(greatest ? value < best : value > best)) {
      store<f64>(slot, greatest ? max(best, value) : min(best, value), SLOT_HIGH);
    }
    inline.always(countOne(slot));
  }
}
