// Takes the rows that pack-table.ts wrote into another table.

import { stringLane } from '../bytes';
import { Table } from '../inline/probe';
import { addToExtreme, addToSum } from '../inline/slots';
import { LANE_BYTES, REMAINDER_BYTES, SLOT_BYTES, SLOT_COUNT, SLOT_HIGH } from '../layout';
import { remainders } from './aggregate';
import { selectedGroups, selectedLanes } from './selection';
import { append } from './table';

/** Makes a vector of so many keys. `end` is the place after the last. */
export function keyLanes(out: usize, count: usize, places: usize, heap: usize, end: usize): void {
  for (let i: usize = 0; i < count; i++) {
    const start = <usize>load<u32>(places + (i << 2));
    const next = i + 1 < count ? <usize>load<u32>(places + (i << 2), 4) : end;
    store<u64>(out + i * LANE_BYTES, stringLane(heap + start, next - start));
  }
}

export function mergeCounts(table: Table, count: usize, slotIndex: usize, counts: usize): void {
  const slots = table.states + slotIndex * SLOT_BYTES;
  const stateBytes = table.stateBytes;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const slot = slots + load<u32>(selectedGroups + i) * stateBytes;
    const more = load<f64>(counts + load<u32>(selectedLanes + i));
    store<f64>(slot, load<f64>(slot, SLOT_COUNT) + more, SLOT_COUNT);
  }
}

/** Adds one half of each sum, and leaves the counts as they were. Returns how many remainders. */
export function mergeHalves(table: Table, count: usize, slotIndex: usize, halves: usize): usize {
  const slots = table.states + slotIndex * SLOT_BYTES;
  const stateBytes = table.stateBytes;
  let out = remainders;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const group = load<u32>(selectedGroups + i);
    const slot = slots + group * stateBytes;
    const before = load<u64>(slot, SLOT_COUNT);
    const rest = inline.always(addToSum(slot, load<f64>(halves + load<u32>(selectedLanes + i))));
    store<u64>(slot, before, SLOT_COUNT);
    if (rest != 0) {
      store<f64>(out, <f64>group);
      store<f64>(out, rest, 8);
      out += REMAINDER_BYTES;
    }
  }
  return (out - remainders) / REMAINDER_BYTES;
}

export function mergeExtremes(
  table: Table,
  count: usize,
  slotIndex: usize,
  values: usize,
  counts: usize,
  greatest: bool,
): void {
  const slots = table.states + slotIndex * SLOT_BYTES;
  const stateBytes = table.stateBytes;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = load<u32>(selectedLanes + i);
    if (load<f64>(counts + lane) == 0) continue;
    const slot = slots + load<u32>(selectedGroups + i) * stateBytes;
    inline.always(addToExtreme(slot, load<f64>(values + lane), greatest));
  }
}

/** Gives a group's key a second group, which holds only what one of its sums could not. */
export function appendRemainder(table: Table, group: usize, slotIndex: usize, amount: f64): void {
  const added = append(table, load<u64>(table.keys + group * LANE_BYTES));
  store<f64>(table.states + added * table.stateBytes + slotIndex * SLOT_BYTES, amount, SLOT_HIGH);
}
