// Copies the rows that leave a program into dense columns, for src/batch/from-lanes.ts.
//
// Elements are numbered from 0. `indexes` has each one's lane in a vector, and `chosen` lists some elements.

import { copyOver } from '../bytes';
import { hasText, setWord, wordAt, writeCount } from './segment';

/** The first row from `start` on that a mask holds, or else `end`. */
export function findTrue(mask: usize, start: usize, end: usize): usize {
  for (let at = mask + (start << 3); start + 8 <= end; start += 8, at += 64) {
    const low = v128.or(v128.load(at), v128.load(at, 16));
    if (v128.any_true(v128.or(low, v128.or(v128.load(at, 32), v128.load(at, 48))))) break;
  }
  while (start < end && !load<u32>(mask + (start << 3))) start++;
  return start;
}

const FOUR = memory.data<u32>([4]);

export function listNumbers(out: usize, count: usize): void {
  let numbers = i32x4(0, 1, 2, 3);
  for (let at = out, end = out + (count << 2); at < end; at += 16) {
    v128.store(at, numbers);
    numbers = i32x4.add(numbers, v128.load32_splat(FOUR));
  }
}

/** These two return how many they have listed. */
export function listRows(mask: usize, start: usize, end: usize, rows: usize): usize {
  let count: usize = 0;
  for (let row = start; row < end; row++) {
    setWord(rows, count, row);
    count += load<u32>(mask + (row << 3)) & 1;
  }
  return count;
}

export function listTokens(
  mask: usize,
  start: usize,
  end: usize,
  rows: usize,
  ends: usize,
  tokens: usize,
): usize {
  let count: usize = 0;
  for (let row = start, token: usize = row ? wordAt(ends, row - 1) : 0; row < end; row++) {
    for (const last = wordAt(ends, row); token < last; token++) {
      setWord(rows, count, row);
      setWord(tokens, count, token);
      count += load<u32>(mask + (token << 3)) & 1;
    }
  }
  return count;
}

/** Lists the chosen elements by what a mask says of them, and returns how many it holds. */
export function splitChosen(
  chosen: usize,
  count: usize,
  indexes: usize,
  mask: usize,
  yes: usize,
  no: usize,
): usize {
  let held: usize = 0;
  for (let i: usize = 0; i < count; i++) {
    const element = wordAt(chosen, i);
    setWord(yes, held, element);
    setWord(no, i - held, element);
    held += load<u32>(mask + (wordAt(indexes, element) << 3)) & 1;
  }
  return held;
}

export function fillTags(chosen: usize, count: usize, out: usize, tag: u8): void {
  for (let i: usize = 0; i < count; i++) store<u8>(out + wordAt(chosen, i), tag);
}

export function fillLanes(
  chosen: usize,
  count: usize,
  indexes: usize,
  vector: usize,
  out: usize,
): void {
  for (let i: usize = 0; i < count; i++) {
    const element = wordAt(chosen, i);
    store<u64>(out + (element << 3), load<u64>(vector + (wordAt(indexes, element) << 3)));
  }
}

/** The most that a column's texts take in a heap. */
export function measureTexts(count: usize, tags: usize, lanes: usize): f64 {
  let bytes: u64 = 0;
  for (let i: usize = 0; i < count; i++)
    if (hasText(load<u8>(tags + i))) bytes += <u64>load<u32>(lanes + (i << 3), 4) + 5;
  return <f64>bytes;
}

/**
 * Row by row, since a row's texts stand together. `columns` has the addresses of each one's tags and
 * lanes, and a text's lane becomes its offset. `before` is what the heap has already. Returns what it adds.
 */
export function copyTexts(
  count: usize,
  columns: usize,
  columnCount: usize,
  places: usize,
  heap: usize,
  before: usize,
): usize {
  let at = heap;
  for (let i: usize = 0; i < count; i++) {
    const place = at;
    setWord(places, i, before + place - heap);
    for (let column = columns, end = columns + (columnCount << 3); column < end; column += 8) {
      if (!hasText(load<u8>(load<u32>(column) + i))) continue;
      const lane = load<u32>(column, 4) + (i << 3);
      const start = load<u32>(lane);
      const length = load<u32>(lane, 4);
      store<f64>(lane, <f64>(at - place));
      at = inline.always(writeCount(at, length << 1));
      inline.always(copyOver(at, start, length));
      at += length;
    }
  }
  return at - heap;
}
