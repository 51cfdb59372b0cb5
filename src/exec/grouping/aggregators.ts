// The built-in aggregates. Their states are plain data, so that they cross threads.

import { types } from 'node:util';
import { InvalidElement } from '../../core/errors.js';
import { addExactly, mergeExactly, roundSum, type ExactSum } from '../../core/exact-sum.js';
import type { NumericAggregate } from '../../core/graph.js';
import { describe } from '../../core/text.js';

/** Each method but `extract` returns the new state, and may change the old one to make it. */
export interface Reducer<State = unknown> {
  create(): State;
  add(state: State, value: unknown): State;
  merge(state: State, other: State): State;
  extract(state: State): unknown;
  /** The result for all of these, if there is a quicker way to it than `add`. */
  resultOfNumbers?(values: Float64Array): unknown;
}

export interface BuiltInReducer<State = unknown> extends Reducer<State> {
  /** Merges a slot of a WebAssembly table. `place` says which of this reducer's it is. */
  mergeSlot(state: State, high: number, low: number, count: number, place: number): State;
}

interface Total extends ExactSum {
  /** Of the numbers. */
  count: number;
  bigints: bigint | null;
}

type Extreme = number | bigint | string | Date | null;

export function refuse(name: string, takes: string, value: unknown): never {
  const advice = value === undefined ? 'Check the name of the property' : 'Convert it first';
  throw new InvalidElement(`${name} takes ${takes}, but got ${describe(value)}. ${advice}.`);
}

/** Reads a refusal of text where numbers are needed. From a cluster, only the message comes. */
export function refusedText(message: string): { expectation: string; quoted: string } | undefined {
  const pattern =
    /(\w+ takes numbers(?: or bigints)?), but got the string (".*")\. Convert it first\.$/;
  const [, expectation, quoted] = pattern.exec(message) ?? [];
  return expectation && quoted ? { expectation, quoted } : undefined;
}

function mixed(name: string, a: string, b: string): InvalidElement {
  const kinds = [a, b].sort().join('s and ');
  return new InvalidElement(`${name} got both ${kinds}s. Convert the values to one kind first.`);
}

const count: BuiltInReducer<number> = {
  create: () => 0,
  add: (state) => state + 1,
  merge: (state, other) => state + other,
  mergeSlot: (state, _high, _low, rows) => state + rows,
  extract: (state) => state,
};

function total(name: 'Sum' | 'Mean'): BuiltInReducer<Total> {
  const checked = (state: Total): Total => {
    if (state.bigints !== null && state.count > 0) throw mixed(name, 'bigint', 'number');
    return state;
  };
  return {
    create: () => ({ high: 0, low: 0, rest: null, count: 0, bigints: null }),
    add(state, value) {
      if (typeof value === 'number') {
        addExactly(state, value);
        state.count++;
      } else if (typeof value === 'bigint' && name === 'Sum') {
        state.bigints = (state.bigints ?? 0n) + value;
      } else if (value !== null) {
        refuse(name, name === 'Sum' ? 'numbers or bigints' : 'numbers', value);
      }
      return checked(state);
    },
    merge(state, other) {
      mergeExactly(state, other);
      state.count += other.count;
      if (other.bigints !== null) state.bigints = (state.bigints ?? 0n) + other.bigints;
      return checked(state);
    },
    mergeSlot(state, high, low, rows) {
      addExactly(state, high);
      addExactly(state, low);
      state.count += rows;
      return checked(state);
    },
    extract: (state) =>
      name === 'Mean' ? roundSum(state) / state.count : (state.bigints ?? roundSum(state)),
  };
}

function extreme(name: 'Min' | 'Max'): BuiltInReducer<Extreme> {
  const kindOf = (value: unknown): string => {
    if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'string') {
      return typeof value;
    }
    return types.isDate(value) ? 'Date' : refuse(name, 'numbers, bigints, strings or Dates', value);
  };
  const ofNumbers = name === 'Min' ? Math.min : Math.max;
  const add = (best: Extreme, element: unknown): Extreme => {
    if (typeof element === 'number' && typeof best === 'number') return ofNumbers(best, element);
    if (element === null) return best;
    const kind = kindOf(element);
    const value = element as NonNullable<Extreme>;
    if (best === null) return value;
    if (kind !== kindOf(best)) throw mixed(name, kind, kindOf(best));
    // An invalid Date spreads as NaN does, or the order would matter.
    if (kind === 'Date' && Number.isNaN(Number(value))) return value;
    return (name === 'Min' ? value < best : value > best) ? value : best;
  };
  return {
    create: () => null,
    add,
    merge: add,
    mergeSlot: (best, value, _low, rows) => (rows > 0 ? add(best, value) : best),
    extract: (best) => best ?? ofNumbers(),
  };
}

export const BUILT_IN: Readonly<Record<NumericAggregate, BuiltInReducer>> = {
  count,
  sum: total('Sum'),
  mean: total('Mean'),
  min: extreme('Min'),
  max: extreme('Max'),
};
