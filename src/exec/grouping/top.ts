// The first few values in a natural order. Which of two equal ones is kept does not depend on their
// order if either is a number or null, so the kernels may keep those apart from the rest.

import { ascending, descending, firstOf, type Direction } from '../../core/order.js';
import type { BuiltInReducer } from './aggregators.js';

function placeAmongEquals(value: unknown, direction: Direction): number {
  if (typeof value === 'number') return Object.is(value, -0) ? -direction : 0;
  return value === null ? 2 : 3;
}

export function topOrder(a: unknown, b: unknown, direction: Direction): number {
  return (
    (direction === 1 ? ascending(a, b) : descending(a, b)) ||
    placeAmongEquals(a, direction) - placeAmongEquals(b, direction)
  );
}

/** Trimming only when as many again have come keeps the cost per element low. */
export function mostUntrimmed(count: number): number {
  return 2 * count + 64;
}

export function top(count: number, direction: Direction): BuiltInReducer<unknown[]> {
  const order = (a: unknown, b: unknown): number => topOrder(a, b, direction);
  const trimmed = (kept: unknown[]): unknown[] => firstOf(kept, count, order);
  const add = (kept: unknown[], value: unknown): unknown[] =>
    kept.push(value) > mostUntrimmed(count) ? trimmed(kept) : kept;
  const orNull = (value: number): number | null => (Number.isNaN(value) ? null : value);
  return {
    create: () => [],
    add,
    merge: (kept, other) => trimmed(kept.concat(other)),
    mergeSlot(kept, high, low, held) {
      if (held > 0) kept = add(kept, orNull(high));
      return held > 1 ? add(kept, orNull(low)) : kept;
    },
    extract: trimmed,
  };
}
