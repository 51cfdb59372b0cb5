// What `describe` gathers about each column, in one pass and in little memory.

import { roundingError } from '../core/exact-sum.js';
import type { CombineFn } from '../transforms/combine.js';
import { MAX_BINS, emptyHistogram, merged, withValue, type Histogram } from './histogram.js';
import type { Row } from './rows.js';

export interface Range<T> {
  count: number;
  min: T | null;
  max: T | null;
}

/** A column of JSON may hold values of every kind. */
export interface Profile {
  numbers: Range<number | bigint>;
  /** With what rounding took from it. The exact sum's code would keep the step off the workers. */
  sum: number;
  lost: number;
  values: Histogram;
  hasFractions: boolean;
  texts: Range<string>;
  lengths: Histogram;
  /** How often each text occurs, unless there are too many. */
  tally: Map<string, number> | null;
  trues: number;
  falses: number;
  /** Arrays and objects. */
  others: number;
}

export interface Profiles {
  rows: number;
  columns: Map<string, Profile>;
  /** Whether some columns were left out. */
  isPartial: boolean;
}

/** JSON whose keys are data would have no end of columns. */
export const MAX_FOUND_COLUMNS = 1000;

export function emptyProfile(): Profile {
  return {
    numbers: { count: 0, min: null, max: null },
    sum: 0,
    lost: 0,
    values: emptyHistogram(),
    hasFractions: false,
    texts: { count: 0, min: null, max: null },
    lengths: emptyHistogram(),
    tally: new Map(),
    trues: 0,
    falses: 0,
    others: 0,
  };
}

function cover<T>(range: Range<T>, value: T | null): void {
  if (value === null || Number.isNaN(value)) return;
  if (range.min === null || value! < range.min!) range.min = value;
  if (range.max === null || value! > range.max!) range.max = value;
}

function tally(profile: Profile, text: string, count: number): void {
  if (!profile.tally) return;
  profile.tally.set(text, (profile.tally.get(text) ?? 0) + count);
  if (profile.tally.size > MAX_BINS) profile.tally = null;
}

function addToSum(profile: Profile, value: number): void {
  const sum = profile.sum + value;
  if (Number.isFinite(sum)) profile.lost += roundingError(profile.sum, value, sum);
  profile.sum = sum;
}

function add(profile: Profile, value: unknown): void {
  if (typeof value === 'number' || typeof value === 'bigint') {
    const number = Number(value);
    profile.numbers.count++;
    cover(profile.numbers, value);
    addToSum(profile, number);
    if (!Number.isFinite(number)) return;
    profile.values = withValue(profile.values, number);
    if (!Number.isInteger(number)) profile.hasFractions = true;
  } else if (typeof value === 'string') {
    profile.texts.count++;
    cover(profile.texts, value);
    profile.lengths = withValue(profile.lengths, value.length);
    tally(profile, value, 1);
  } else if (value === true) profile.trues++;
  else if (value === false) profile.falses++;
  else if (value !== null) profile.others++;
}

function mergeRanges<T>(into: Range<T>, from: Range<T>): void {
  into.count += from.count;
  cover(into, from.min);
  cover(into, from.max);
}

function merge(into: Profile, from: Profile): void {
  mergeRanges(into.numbers, from.numbers);
  mergeRanges(into.texts, from.texts);
  addToSum(into, from.sum);
  into.lost += from.lost;
  into.values = merged(into.values, from.values);
  into.lengths = merged(into.lengths, from.lengths);
  into.hasFractions ||= from.hasFractions;
  if (!from.tally) into.tally = null;
  else for (const [text, count] of from.tally) tally(into, text, count);
  into.trues += from.trues;
  into.falses += from.falses;
  into.others += from.others;
}

function profileIn(all: Profiles, name: string, most: number): Profile | undefined {
  const known = all.columns.get(name);
  if (known) return known;
  if (all.columns.size >= most) return void (all.isPartial = true);
  all.columns.set(name, emptyProfile());
  return all.columns.get(name);
}

/** It keeps at most `most` columns. */
export function profiling(most: number): CombineFn<Row, Profiles, Profiles> {
  return {
    createAccumulator: () => ({ rows: 0, columns: new Map(), isPartial: false }),
    addInput: (all, row) => {
      all.rows++;
      for (const name of Object.keys(row)) {
        const profile = profileIn(all, name, most);
        if (profile) add(profile, row[name]);
      }
      return all;
    },
    mergeAccumulators: (parts) =>
      [...parts].reduce((all, part) => {
        all.rows += part.rows;
        all.isPartial ||= part.isPartial;
        for (const [name, from] of part.columns) {
          const into = profileIn(all, name, most);
          if (into) merge(into, from);
        }
        return all;
      }),
    extractOutput: (all) => all,
  };
}
