// Groups a bucket's rows by keys that are in vectors. The rows stay where they are, so no key is copied.
//
// `columns` has, for each vector of the key, a u32 address and a u32 of COLUMN_ flags.

import { sameBytes } from '../bytes';
import { hashNumber, hashText } from '../inline/probe';
import { COLUMN_OF_TEXT } from '../layout';
import { createTable, keyBits } from '../tables/table';
import { listById } from './counting-sort';
import { setWord, wordAt } from './segment';

let textMasks: usize = 0;

function hashColumn(rows: usize, lanes: usize, isText: bool, hashes: usize): void {
  if (isText && !textMasks) textMasks = createTable(0).masks;
  const masks = textMasks;
  for (let row: usize = 0; row < rows; row++) {
    const lane = lanes + (row << 3);
    const bits = isText
      ? <u64>inline.always(hashText(masks, load<u32>(lane), load<u32>(lane, 4)))
      : inline.always(keyBits(load<f64>(lane)));
    setWord(hashes, row, inline.always(hashNumber(bits + <u64>wordAt(hashes, row) * 0x1234567)));
  }
}

function haveOneKey(columns: usize, end: usize, a: usize, b: usize): bool {
  for (; columns < end; columns += 8) {
    const first = load<u32>(columns) + (a << 3);
    const second = load<u32>(columns) + (b << 3);
    if (load<u64>(first) == load<u64>(second)) continue;
    if (load<u32>(columns, 4) & COLUMN_OF_TEXT) {
      const length = load<u32>(first, 4);
      if (length != load<u32>(second, 4)) return false;
      if (!inline.always(sameBytes(load<u32>(first), load<u32>(second), length))) return false;
    } else if (keyBits(load<f64>(first)) != keyBits(load<f64>(second))) return false;
  }
  return true;
}

/**
 * Fills `ids` with each row's group, and `firsts` with each group's first row. Returns how many groups
 * there are. `slots` has room for `1 << slotBits` pairs of u32, which is more than there are rows.
 */
export function groupRows(
  rows: usize,
  columns: usize,
  columnCount: usize,
  slots: usize,
  slotBits: u32,
  ids: usize,
  firsts: usize,
): usize {
  const end = columns + (columnCount << 3);
  memory.fill(ids, 0, rows << 2);
  for (let column = columns; column < end; column += 8)
    hashColumn(rows, load<u32>(column), (load<u32>(column, 4) & COLUMN_OF_TEXT) != 0, ids);
  memory.fill(slots, 0, 8 << slotBits);
  const mask: u32 = (1 << slotBits) - 1;
  let groups: usize = 0;
  for (let row: usize = 0; row < rows; row++) {
    const hash = <u32>wordAt(ids, row);
    let next: usize = 0;
    for (let index = hash >> (32 - slotBits); ; index = (index + 1) & mask) {
      const slot = slots + (index << 3);
      next = load<u32>(slot, 4);
      if (!next) {
        setWord(firsts, groups, row);
        store<u32>(slot, hash);
        store<u32>(slot, (next = ++groups), 4);
        break;
      }
      if (load<u32>(slot) != hash) continue;
      if (inline.always(haveOneKey(columns, end, row, wordAt(firsts, next - 1)))) break;
    }
    setWord(ids, row, next - 1);
  }
  return groups;
}

/** Lists the rows group by group, and fills `ends` with where each group's end. */
export function listByGroup(
  rows: usize,
  ids: usize,
  groups: usize,
  places: usize,
  ends: usize,
): void {
  listById<u32>(rows, ids, groups, places, ends);
}

/**
 * Makes a group of each session. `order` has the rows by key and then by start. Each session's window
 * is left in the lanes of its first row. Returns how many there are.
 */
export function groupSessions(
  rows: usize,
  order: usize,
  starts: usize,
  ends: usize,
  ids: usize,
  firsts: usize,
): usize {
  for (let from: usize = 0, to: usize = 0; from < rows; from = to) {
    let first = wordAt(order, from);
    const key = wordAt(ids, first);
    const start = load<f64>(starts + (first << 3));
    let end = load<f64>(ends + (first << 3));
    for (to++; to < rows; to++) {
      const row = wordAt(order, to);
      if (wordAt(ids, row) != key || !(load<f64>(starts + (row << 3)) < end)) break;
      end = max(end, load<f64>(ends + (row << 3)));
      first = min(first, row);
    }
    store<f64>(starts + (first << 3), start);
    store<f64>(ends + (first << 3), end);
    for (let i = from; i < to; i++) setWord(ids, wordAt(order, i), first);
  }
  let groups: usize = 0;
  for (let row: usize = 0; row < rows; row++) {
    const first = wordAt(ids, row);
    if (first == row) setWord(firsts, groups, row);
    setWord(ids, row, first == row ? groups++ : wordAt(ids, first));
  }
  return groups;
}
