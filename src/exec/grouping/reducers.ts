// Each part of a combine as a reducer, and the element that their results make.

import type { CombineOperation, CombinePart } from '../../core/graph.js';
import { recordMaker } from '../../core/records.js';
import type { Callable } from '../call.js';
import { BUILT_IN, type Reducer } from './aggregators.js';
import { countDistinct, countPresent, quantiles, stddev } from './statistics.js';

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
    case 'stddev':
      return stddev;
    case 'countPresent':
      return countPresent;
    case 'countDistinct':
      return countDistinct;
    case 'quantiles':
      return quantiles(part.count!);
    default:
      return BUILT_IN[part.kind];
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
