// Each part of a combine as a reducer, and the element that their results make.

import type { CombineOperation, CombinePart } from '../../core/graph.js';
import { after } from '../../core/pending.js';
import { recordMaker } from '../../core/records.js';
import type { Callable } from '../call.js';
import { BUILT_IN, type BuiltInReducer, type Reducer } from './aggregators.js';
import { quantile, quantiles } from './quantiles.js';
import { SLOT_WIDTH, slotsOf, type SlotOwner } from './slot-block.js';
import { corr, countDistinct, countPresent, stddev, variance } from './statistics.js';
import { top } from './top.js';

/** The state of a key that a binary function has not seen yet. It never crosses a thread. */
const NOTHING = Symbol('nothing');

export function reducerOf(part: CombinePart, functions: readonly Callable[]): Reducer {
  switch (part.kind) {
    case 'reduce': {
      const reduce = functions[part.reduce]!;
      const add = (a: unknown, b: unknown): unknown =>
        a === NOTHING ? b : b === NOTHING ? a : reduce(a, b);
      return {
        create: () => NOTHING,
        add,
        merge: add,
        extract: (state) => (state === NOTHING ? null : state),
      };
    }
    case 'custom': {
      const [create, add, merge, extract] = functions.slice(part.methods);
      return { create: create!, add: add!, merge: (a, b) => merge!([a, b]), extract: extract! };
    }
    case 'top':
      return top(part.count, part.direction);
    case 'stddev':
      return stddev;
    case 'variance':
      return variance;
    case 'corr':
      return corr;
    case 'countPresent':
      return countPresent;
    case 'countDistinct':
      return countDistinct;
    case 'quantile':
      return quantile(part.fraction);
    case 'quantiles':
      return quantiles(part.count!);
    default:
      return BUILT_IN[part.kind];
  }
}

/** What gives a part its input, unless that is the value itself. */
export function selectorOf(
  part: CombinePart,
  functions: readonly Callable[],
): Callable | undefined {
  if (!('select' in part) || part.select === undefined) return undefined;
  const select = functions[part.select]!;
  if (part.kind !== 'corr') return select;
  const other = functions[part.other]!;
  return (value) => after(select(value), (x) => after(other(value), (y) => [x, y]));
}

type Filler = (out: Float64Array, slots: Float64Array, at: number, stride: number) => void;

const counts: Filler = (out, slots, at, stride) => {
  for (let i = 0; i < out.length; i++, at += stride) out[i] = slots[at + 2]!;
};

const extremes =
  (ofNone: number): Filler =>
  (out, slots, at, stride) => {
    for (let i = 0; i < out.length; i++, at += stride)
      out[i] = slots[at + 2]! > 0 ? slots[at]! : ofNone;
  };

/** What these reducers give, with no state made. */
const OF_ONE_SLOT: Partial<Record<CombinePart['kind'], Filler>> = {
  count: counts,
  countPresent: counts,
  min: extremes(Infinity),
  max: extremes(-Infinity),
  sum(out, slots, at, stride) {
    for (let i = 0; i < out.length; i++, at += stride) out[i] = slots[at]! + slots[at + 1]!;
  },
  mean(out, slots, at, stride) {
    for (let i = 0; i < out.length; i++, at += stride)
      out[i] = (slots[at]! + slots[at + 1]!) / slots[at + 2]!;
  },
};

/** Gives the results of parts that all have kernels, from their slots. */
export class SlotReducers {
  readonly #reducers: BuiltInReducer[];
  readonly #slots: SlotOwner[];
  readonly #parts: unknown[];
  readonly #kinds: CombinePart['kind'][];

  constructor(parts: readonly CombinePart[]) {
    this.#reducers = parts.map((part) => reducerOf(part, []) as BuiltInReducer);
    this.#slots = slotsOf(parts);
    this.#parts = parts.map(() => null);
    this.#kinds = parts.map(({ kind }) => kind);
  }

  /** One part's results for consecutive keys, as if they had no remainders. */
  fill(out: Float64Array, part: number, slots: Float64Array, first: number): void {
    const stride = this.#slots.length * SLOT_WIDTH;
    const own = first + this.#slots.findIndex((slot) => slot.part === part) * SLOT_WIDTH;
    const quick = OF_ONE_SLOT[this.#kinds[part]!];
    if (quick) return quick(out, slots, own, stride);
    for (let i = 0; i < out.length; i++)
      out[i] = this.results(slots, first + i * stride)[part] as number;
  }

  /** `rests` has a slot and an amount for each remainder. The array is used again. */
  results(slots: Float64Array, first: number, rests?: readonly number[]): unknown[] {
    const owners = this.#slots;
    for (let slot = 0, at = first; slot < owners.length;) {
      const { part, kind } = owners[slot]!;
      if (kind === 'count') {
        const count = slots[at + 2]!;
        // A small integer needs no box.
        this.#parts[part] = (count | 0) === count ? count | 0 : count;
        slot++;
        at += SLOT_WIDTH;
        continue;
      }
      const reducer = this.#reducers[part]!;
      let state = reducer.create();
      for (let place = 0; owners[slot]?.part === part; slot++, place++) {
        state = reducer.mergeSlot(state, slots[at++]!, slots[at++]!, slots[at++]!, place);
        for (let i = 0; rests && i < rests.length; i += 2)
          if (rests[i] === slot) state = reducer.mergeSlot(state, rests[i + 1]!, 0, 0, place);
      }
      this.#parts[part] = reducer.extract(state);
    }
    return this.#parts;
  }
}

export function resultMaker(
  operation: CombineOperation,
): (key: unknown, parts: unknown[]) => unknown {
  const { names } = operation;
  const toValue = names ? recordMaker(names) : (parts: unknown[]): unknown => parts[0];
  return operation.key === 'none'
    ? (_, parts) => toValue(parts)
    : (key, parts) => ({ key, value: toValue(parts) });
}
