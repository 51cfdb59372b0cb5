// Keeps each group's greatest or least numbers, best first. All of a group's slots hold that list, two
// numbers each, and a slot's count says how many it has. A NaN stands for a null, and is worst.

import { Table } from '../inline/probe';
import { SLOT_BYTES, SLOT_COUNT, SLOT_HIGH, SLOT_LOW } from '../layout';
import { selectedGroups, selectedLanes } from './selection';

/** Greater for a better number, with -0 less than 0. `flip` is all ones if less is better. */
function rankOf(value: f64, flip: i64): i64 {
  const bits = reinterpret<i64>(value);
  return isNaN(value) ? i64.MIN_VALUE : bits ^ ((bits >> 63) >>> 1) ^ flip;
}

/** Leaves the better of two numbers at a place, and returns the other. */
function keepBetter(at: usize, value: f64, flip: i64): f64 {
  const held = load<f64>(at);
  if (inline.always(rankOf(value, flip)) <= inline.always(rankOf(held, flip))) return value;
  store<f64>(at, value);
  return held;
}

function insert(slot: usize, end: usize, value: f64, flip: i64): void {
  for (; slot < end; slot += SLOT_BYTES) {
    const count = load<f64>(slot, SLOT_COUNT);
    if (count > 0) value = inline.always(keepBetter(slot + SLOT_HIGH, value, flip));
    if (count < 2) {
      store<f64>(slot + (count > 0 ? SLOT_LOW : SLOT_HIGH), value);
      store<f64>(slot, count + 1, SLOT_COUNT);
      return;
    }
    value = inline.always(keepBetter(slot + SLOT_LOW, value, flip));
  }
}

/** A row that `present` leaves out counts as a null. */
export function addToTops(
  table: Table,
  count: usize,
  values: usize,
  present: usize,
  greatest: bool,
): void {
  const states = table.states;
  const stateBytes = table.stateBytes;
  const lanes = selectedLanes;
  const groups = selectedGroups;
  const toward: f64 = greatest ? 1 : -1;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = load<u32>(lanes + i);
    const value = load<u32>(present + lane) ? load<f64>(values + lane) : NaN;
    const end = states + (load<u32>(groups + i) + 1) * stateBytes;
    const last = end - SLOT_BYTES;
    // Most are worse than all of a full list.
    if ((value - load<f64>(last, SLOT_LOW)) * toward < 0)
      if (load<f64>(last, SLOT_COUNT) > 1) continue;
    insert(end - stateBytes, end, value, greatest ? 0 : -1);
  }
}

/** Takes one slot of another table's lists, as three vectors. */
export function mergeTops(
  table: Table,
  count: usize,
  highs: usize,
  lows: usize,
  counts: usize,
  greatest: bool,
): void {
  const stateBytes = table.stateBytes;
  const flip: i64 = greatest ? 0 : -1;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = load<u32>(selectedLanes + i);
    const first = table.states + load<u32>(selectedGroups + i) * stateBytes;
    const held = load<f64>(counts + lane);
    if (held > 0) insert(first, first + stateBytes, load<f64>(highs + lane), flip);
    if (held > 1) insert(first, first + stateBytes, load<f64>(lows + lane), flip);
  }
}
