// A stable sort of a bucket's rows, in the order of src/core/order.ts. group.ts explains `columns`.
//
// A run of rows that tie so far gets a u64 for each, from a number or from 7 bytes of a text. It is spread
// by their leading bits, and each part that is still large or tied becomes a run of its own.

import { COLUMN_DESCENDS, COLUMN_OF_TEXT } from '../layout';
import { listNumbers } from './fill';
import { setWord, wordAt } from './segment';

const SHORT_RUN: usize = 24;
const MOST_DIGIT_BITS: u32 = 11;
const TEXT_STEP: u32 = 7;
/** A run that waits is four u32: its start, its end, its column, and how many bytes of text tie. */
const RUN_BYTES: usize = 16;

let places: usize = 0;
let keys: usize = 0;
let sparePlaces: usize = 0;
let spareKeys: usize = 0;
let digitEnds: usize = 0;
let top: usize = 0;
let lastColumn: usize = 0;

function push(start: usize, end: usize, column: usize, depth: u32): void {
  store<u32>(top, start);
  store<u32>(top, end, 4);
  store<u32>(top, column, 8);
  store<u32>(top, depth, 12);
  top += RUN_BYTES;
}

/** NaN is last in either direction. */
function keyOfNumber(value: f64, flip: u64): u64 {
  const bits = reinterpret<i64>(value + 0.0);
  return isNaN(value) ? u64.MAX_VALUE : (<u64>(bits ^ ((bits >> 63) | i64.MIN_VALUE))) ^ flip;
}

/** Its lowest byte is how many bytes are left, up to one more than it holds. */
function keyOfText(lane: usize, depth: u32, flip: u64): u64 {
  const left = min(load<u32>(lane, 4) - depth, TEXT_STEP + 1);
  const held = min(left, TEXT_STEP);
  let key = bswap(load<u64>(load<u32>(lane) + depth) & ((u64(1) << u64(held << 3)) - 1));
  // In UTF-16, U+E000 to U+FFFF come after the pairs. Only they have the bytes EE and EF.
  if (key & 0x8080808080808080)
    for (let shift: u64 = 8; shift < 64; shift += 8)
      if (((key >> shift) & 0xfe) == 0xee) key |= u64(0x10) << shift;
  return (key | left) ^ flip;
}

function keyAt(index: usize): u64 {
  return load<u64>(keys + (index << 3));
}

/** For rows whose keys are equal. */
function pushTied(start: usize, end: usize, column: usize, depth: u32): void {
  const flags = load<u32>(column, 4);
  const left = ((<u32>keyAt(start)) ^ (flags & COLUMN_DESCENDS ? 0xff : 0)) & 0xff;
  if (flags & COLUMN_OF_TEXT && left > TEXT_STEP) push(start, end, column, depth + TEXT_STEP);
  else if (column < lastColumn) push(start, end, column + 8, 0);
}

function sortShort(start: usize, end: usize, column: usize, depth: u32): void {
  const order = places;
  const all = keys;
  for (let next = start + 1; next < end; next++) {
    const key = load<u64>(all + (next << 3));
    const place = wordAt(order, next);
    let at = next;
    for (; at > start && load<u64>(all + ((at - 1) << 3)) > key; at--) {
      store<u64>(all + (at << 3), load<u64>(all + ((at - 1) << 3)));
      setWord(order, at, wordAt(order, at - 1));
    }
    store<u64>(all + (at << 3), key);
    setWord(order, at, place);
  }
  for (let from = start, to = start; from < end; from = to) {
    for (to++; to < end && keyAt(to) == keyAt(from);) to++;
    if (to - from > 1) pushTied(from, to, column, depth);
  }
}

/** Leaves in `digitEnds` where the rows with each digit end. */
function spread(start: usize, end: usize, least: u64, shift: u64, digits: usize): void {
  const next = digitEnds;
  const from = spareKeys;
  const fromPlaces = sparePlaces;
  const order = places;
  const all = keys;
  const count = end - start;
  memory.copy(from, all + (start << 3), count << 3);
  memory.copy(fromPlaces, order + (start << 2), count << 2);
  memory.fill(next, 0, digits << 2);
  for (let i: usize = 0; i < count; i++) {
    const digit = <usize>((load<u64>(from + (i << 3)) - least) >> shift);
    setWord(next, digit, wordAt(next, digit) + 1);
  }
  for (let digit: usize = 0, at = start; digit < digits; digit++) {
    const rows = wordAt(next, digit);
    setWord(next, digit, at);
    at += rows;
  }
  for (let i: usize = 0; i < count; i++) {
    const key = load<u64>(from + (i << 3));
    const digit = <usize>((key - least) >> shift);
    const at = wordAt(next, digit);
    setWord(next, digit, at + 1);
    store<u64>(all + (at << 3), key);
    setWord(order, at, wordAt(fromPlaces, i));
  }
}

function sortRun(start: usize, end: usize, column: usize, depth: u32): void {
  const lanes = <usize>load<u32>(column);
  const flags = load<u32>(column, 4);
  const flip: u64 = flags & COLUMN_DESCENDS ? u64.MAX_VALUE : 0;
  let least = u64.MAX_VALUE;
  let most: u64 = 0;
  for (let i = start; i < end; i++) {
    const lane = lanes + (wordAt(places, i) << 3);
    const key =
      flags & COLUMN_OF_TEXT
        ? inline.always(keyOfText(lane, depth, flip))
        : inline.always(keyOfNumber(load<f64>(lane), flip));
    store<u64>(keys + (i << 3), key);
    least = min(least, key);
    most = max(most, key);
  }
  if (least == most) pushTied(start, end, column, depth);
  else if (end - start <= SHORT_RUN) sortShort(start, end, column, depth);
  else {
    const digitBits = min(MOST_DIGIT_BITS, 32 - clz(<u32>(end - start)));
    const shift = <u64>max(0, 64 - <i32>clz(most - least) - <i32>digitBits);
    const digits = <usize>((most - least) >> shift) + 1;
    spread(start, end, least, shift, digits);
    for (let digit: usize = 0, from = start; digit < digits; from = wordAt(digitEnds, digit++)) {
      const to = wordAt(digitEnds, digit);
      if (to - from > SHORT_RUN) push(from, to, column, depth);
      else if (to - from > 1) sortShort(from, to, column, depth);
    }
  }
}

export function sortingBytes(rows: usize): usize {
  return rows * 20 + ((rows >> 1) + 1) * RUN_BYTES + (4 << MOST_DIGIT_BITS);
}

/** Fills `out` with the rows in order. `room` has `sortingBytes`. */
export function sortRows(
  rows: usize,
  columns: usize,
  columnCount: usize,
  room: usize,
  out: usize,
): void {
  places = out;
  keys = room;
  spareKeys = keys + (rows << 3);
  sparePlaces = spareKeys + (rows << 3);
  digitEnds = sparePlaces + (rows << 2);
  lastColumn = columns + ((columnCount - 1) << 3);
  const bottom = (top = digitEnds + (4 << MOST_DIGIT_BITS));
  listNumbers(out, rows);
  if (rows > 1 && columnCount) push(0, rows, columns, 0);
  while (top > bottom) {
    top -= RUN_BYTES;
    sortRun(load<u32>(top), load<u32>(top, 4), load<u32>(top, 8), load<u32>(top, 12));
  }
}

/** For bigints as text, of which an empty one is missing. Each goes to one of the last two vectors, and is empty in the other. */
export function splitBigints(
  rows: usize,
  texts: usize,
  lengths: usize,
  positives: usize,
  negatives: usize,
): void {
  for (let i: usize = 0; i < rows << 3; i += 8) {
    const lane = load<u64>(texts + i);
    const length = <f64>(<u32>(lane >> 32));
    const isNegative = length > 0 && load<u8>(<usize>lane) == 45;
    const empty = lane & 0xffffffff;
    store<f64>(lengths + i, length == 0 ? NaN : isNegative ? -length : length);
    store<u64>(positives + i, isNegative ? empty : lane);
    store<u64>(negatives + i, isNegative ? lane : empty);
  }
}
