// Fills `selectedGroups` from a vector of strings.

import { doubts, guessGroups, hashes } from './guess';
import {
  SHORT_BYTES,
  Table,
  hashShortText,
  hashText,
  probeHashed,
  sameShortText,
} from '../inline/probe';
import { LANE_BYTES } from '../layout';
import { selectedGroups, selectedLanes } from './selection';
import {
  CACHED_BYTES,
  SHORT_KEY_BYTES,
  append,
  insert,
  keepFetched,
  keepText,
  shortKeyOf,
} from './table';

/** A table's phases, in their order. */
const WATCHING = 0;
const SAMPLING = 1;
const REPEATING = 2;

const SAMPLED_ONE_IN: u32 = 64;
const LOOKUPS_PER_VERDICT: usize = 64;

function hashStrings(masks: usize, count: usize, keys: usize): void {
  const lanes = selectedLanes;
  const out = hashes;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = keys + load<u32>(lanes + i);
    store<u32>(out + i, inline.always(hashText(masks, load<u32>(lane), load<u32>(lane, 4))));
  }
}

/** The same for the keys that are short. */
function hashShortStrings(masks: usize, count: usize, keys: usize): void {
  const lanes = selectedLanes;
  const out = hashes;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = keys + load<u32>(lanes + i);
    const length = min<usize>(load<u32>(lane, 4), SHORT_KEY_BYTES);
    const text = v128.and(v128.load(load<u32>(lane)), v128.load(masks - length));
    store<u32>(out + i, inline.always(hashShortText(masks, text, length)));
  }
}

/** Reads the keys of the guessed groups. In a loop so short, the processor waits for many places at once. */
function fetchTexts(table: Table, count: usize): void {
  const groups = selectedGroups;
  const known = table.keys;
  const cells = table.shortKeys;
  let bits: u32 = 0;
  if (table.hasLongKey)
    for (let i: usize = 0; i < count << 2; i += 4)
      bits |= load<u32>(load<u32>(known + load<u32>(groups + i) * LANE_BYTES));
  else
    for (let i: usize = 0; i < count << 2; i += 4)
      bits |= load<u32>(cells + load<u32>(groups + i) * SHORT_KEY_BYTES);
  keepFetched(bits);
}

/** `checkGuesses` for a table whose keys are all short. */
function checkShortGuesses(table: Table, count: usize, keys: usize): usize {
  const lanes = selectedLanes;
  const groups = selectedGroups;
  const cells = table.shortKeys;
  const masks = table.masks;
  let out = doubts;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = keys + load<u32>(lanes + i);
    const own = inline.always(shortKeyOf(masks, load<u32>(lane), load<u32>(lane, 4)));
    const known = v128.load(cells + load<u32>(groups + i) * SHORT_KEY_BYTES);
    store<u32>(out, i);
    out += usize(v128.any_true(v128.xor(own, known))) << 2;
  }
  return out;
}

/** Lists in `doubts` each row whose key is long or not that of its group, and returns where they end. */
function checkGuesses(table: Table, count: usize, keys: usize): usize {
  const lanes = selectedLanes;
  const groups = selectedGroups;
  const known = table.keys;
  const masks = table.masks;
  let out = doubts;
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = keys + load<u32>(lanes + i);
    const key = known + load<u32>(groups + i) * LANE_BYTES;
    const length = <usize>load<u32>(lane, 4);
    if (length <= SHORT_BYTES) {
      if (length == load<u32>(key, 4)) {
        if (inline.always(sameShortText(load<u32>(key), load<u32>(lane), masks - length))) continue;
      }
    }
    store<u32>(out, i);
    out += 4;
  }
  return out;
}

function groupOfHashed(table: Table, hash: u32, start: usize, length: usize): i32 {
  const group = inline.always(probeHashed(table, hash, start, length));
  if (group >= 0) return group;
  const key = inline.always(keepText(table, start, length));
  return inline.always(insert(table, hash, key));
}

/** Finds the group of the key in a lane, or adds one. */
export function groupOfString(table: Table, lane: usize): i32 {
  const start = <usize>load<u32>(lane);
  const length = <usize>load<u32>(lane, 4);
  return groupOfHashed(table, hashText(table.masks, start, length), start, length);
}

/** Guesses each selected row's group, in a table that has one. Returns where the `doubts` end. */
export function guessStrings(table: Table, count: usize, keys: usize): usize {
  if (table.hasLongKey) hashStrings(table.masks, count, keys);
  else hashShortStrings(table.masks, count, keys);
  guessGroups(table, count);
  if (table.size * SHORT_KEY_BYTES > CACHED_BYTES) fetchTexts(table, count);
  return table.hasLongKey
    ? checkGuesses(table, count, keys)
    : checkShortGuesses(table, count, keys);
}

/** Short loops with few branches let the processor work on many rows, and wait for many places, at once. */
export function groupStrings(table: Table, count: usize, keys: usize): void {
  if (!count) return;
  if (!table.size) groupOfString(table, keys + load<u32>(selectedLanes));
  const mostHashed = table.hasLongKey ? u32.MAX_VALUE : SHORT_KEY_BYTES;
  for (let doubt = doubts, end = guessStrings(table, count, keys); doubt < end; doubt += 4) {
    const i = load<u32>(doubt);
    const lane = keys + load<u32>(selectedLanes + i);
    const length = load<u32>(lane, 4);
    const group =
      length > mostHashed
        ? groupOfString(table, lane)
        : groupOfHashed(table, load<u32>(hashes + i), load<u32>(lane), length);
    store<u32>(selectedGroups + i, group);
  }
}

/** Looks up only the keys with one hash in SAMPLED_ONE_IN. Every other row gets a group of its own. */
function sampleStrings(table: Table, count: usize, keys: usize): void {
  const lanes = selectedLanes;
  const groups = selectedGroups;
  const indexed = table.indexed;
  hashStrings(table.masks, count, keys);
  for (let i: usize = 0; i < count << 2; i += 4) {
    const lane = keys + load<u32>(lanes + i);
    const start = <usize>load<u32>(lane);
    const length = <usize>load<u32>(lane, 4);
    const hash = load<u32>(hashes + i);
    if (hash > u32.MAX_VALUE / SAMPLED_ONE_IN) {
      const key = inline.always(keepText(table, start, length));
      store<u32>(groups + i, inline.always(append(table, key)));
    } else {
      table.lookups++;
      store<u32>(groups + i, groupOfHashed(table, hash, start, length));
    }
  }
  table.misses += table.indexed - indexed;
}

/**
 * For a table that will be merged into another, and so may have a key many times. Once it has more
 * than `manyKeys` and nearly every row adds one, lookups cost much and save nothing. They stop for
 * as long as a sample of the keys shows few repeats.
 */
export function groupStringsLoosely(
  table: Table,
  count: usize,
  keys: usize,
  manyKeys: usize,
): void {
  const size = table.size;
  if (table.phase == SAMPLING) sampleStrings(table, count, keys);
  else {
    groupStrings(table, count, keys);
    table.lookups += count;
    table.misses += table.size - size;
  }
  if (table.lookups < LOOKUPS_PER_VERDICT) return;
  const hits = table.lookups - table.misses;
  if (table.phase == WATCHING && table.size > manyKeys && hits * 16 < table.lookups)
    table.phase = SAMPLING;
  else if (table.phase == SAMPLING && hits * 4 > table.lookups) table.phase = REPEATING;
  table.lookups = table.misses = 0;
}
