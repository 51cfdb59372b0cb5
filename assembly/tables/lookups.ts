// Kernels that read captured tables and the small sides of joins. The first lane of the first operand holds
// a table's address, or a list's address and length.

import { groupOfNumber, guessNumbers, holdsOnlyWholes } from './group-numbers';
import { groupOfString, guessStrings } from './group-strings';
import { doubts } from './guess';
import { Table, probeNumber, probeString } from '../inline/probe';
import { BATCH_ROWS, LANE_BYTES } from '../layout';
import { selectAll, selectedGroups } from './selection';
import { keyBits } from './table';

/** Fills a table from a vector of distinct keys. */
export function addKeys(table: Table, count: usize, keys: usize, isText: bool): void {
  for (let lane = keys; lane < keys + count * LANE_BYTES; lane += LANE_BYTES)
    if (isText) groupOfString(table, lane);
    else groupOfNumber(table, lane);
}

/** Adding it leaves the nearest whole number in a double's low bits. */
const ROUNDER = memory.data<f64>([4503599627370496.0]);

/** `itemAt` of inline/lanes.ts, two lanes at a time. */
export function item(bytes: usize, out: usize, lists: usize, indexes: usize): void {
  const list = <usize>load<u32>(lists);
  const length = f64x2.splat(<f64>load<u32>(lists, 4));
  const rounder = v128.load64_splat(ROUNDER);
  for (let i: usize = 0; i < bytes; i += 16) {
    const given = v128.load(indexes + i);
    const rounded = f64x2.add(f64x2.abs(given), rounder);
    const isItem = v128.and(f64x2.eq(f64x2.sub(rounded, rounder), given), f64x2.lt(given, length));
    const places = i32x4.shl(v128.and(rounded, isItem), 3);
    const first = v128.load64_zero(list + i32x4.extract_lane(places, 0));
    const both = v128.load64_lane(list + i32x4.extract_lane(places, 2), first, 1);
    v128.store(out + i, v128.and(both, isItem));
  }
}

function probe(table: Table, lane: usize, isText: bool): i32 {
  return isText
    ? inline.always(probeString(table, load<u64>(lane)))
    : inline.always(probeNumber(table, keyBits(load<f64>(lane))));
}

function findGuessing(table: Table, count: usize, out: usize, keys: usize, isText: bool): void {
  selectAll(count);
  const end = isText ? guessStrings(table, count, keys) : guessNumbers(table, count, keys);
  const groups = selectedGroups;
  const isSure = !isText && holdsOnlyWholes(table);
  for (let doubt = doubts; doubt < end; doubt += 4) {
    const i = load<u32>(doubt);
    const lane = keys + (i << 1);
    // Only -0 is then a key that the guess missed.
    store<i32>(groups + i, isSure && load<f64>(lane) != 0 ? -1 : probe(table, lane, isText));
  }
  for (let i: usize = 0; i < count << 2; i += 8)
    v128.store(out + (i << 1), f64x2.convert_low_i32x4_s(v128.load64_zero(groups + i)));
}

/** For fewer lanes, as compiled code has, the passes of a guess cost more than they save. */
const FEWEST_GUESSED: usize = 32;

function find(bytes: usize, out: usize, tables: usize, keys: usize, isText: bool): void {
  const table = changetype<Table>(load<u32>(tables));
  if (table.size && bytes >= FEWEST_GUESSED * LANE_BYTES)
    for (let i: usize = 0; i < bytes; i += BATCH_ROWS * LANE_BYTES)
      findGuessing(table, min((bytes - i) / LANE_BYTES, BATCH_ROWS), out + i, keys + i, isText);
  else
    for (let i: usize = 0; i < bytes; i += LANE_BYTES)
      store<f64>(out + i, <f64>probe(table, keys + i, isText));
}

/** These two give each key's group, or -1. */
export function findNumber(bytes: usize, out: usize, tables: usize, keys: usize): void {
  find(bytes, out, tables, keys, false);
}

export function findString(bytes: usize, out: usize, tables: usize, keys: usize): void {
  find(bytes, out, tables, keys, true);
}
