// Which parts of an aggregation share a pass over its rows.

import type { AggregatePart } from './program.js';

export interface Fold {
  part: AggregatePart;
  slot: number;
  /** For a sum: how many slots further on the least and the greatest of the same values are. */
  extremes?: { min: number; max: number };
}

export function foldsOf(parts: readonly AggregatePart[]): Fold[] {
  const folds = new Set(parts.map((part, slot): Fold => ({ part, slot })));
  for (const fold of folds) {
    const { kind, values, present } = fold.part;
    if (kind !== 'sum') continue;
    const same = [...folds].filter(
      ({ part }) => part.values === values && part.present === present,
    );
    const min = same.find(({ part }) => part.kind === 'min');
    const max = same.find(({ part }) => part.kind === 'max');
    if (!min || !max) continue;
    fold.extremes = { min: min.slot - fold.slot, max: max.slot - fold.slot };
    folds.delete(min);
    folds.delete(max);
  }
  return [...folds];
}
