// The slots in which the kernels keep a combine's states, and a few keys with theirs.

import type { CombinePart, Operation } from '../../core/graph.js';
import type { TimeWindow } from '../../core/time.js';

export type SlotKind = 'count' | 'sum' | 'min' | 'max' | 'smallest' | 'largest';

/** A square is three exact products, and a product of two numbers four. */
const sums = (count: number): SlotKind[] => Array.from({ length: count }, () => 'sum');

const SLOTS: Partial<Record<CombinePart['kind'], readonly SlotKind[]>> = {
  count: ['count'],
  countPresent: ['sum'],
  sum: ['sum'],
  mean: ['sum'],
  min: ['min'],
  max: ['max'],
  stddev: sums(4),
  variance: sums(4),
  corr: sums(12),
};

/** Each value of a Top is inserted among the best so far. */
const MOST_KEPT = 32;

/** Undefined if it has no kernel. */
export function slotKindsOf(part: CombinePart): readonly SlotKind[] | undefined {
  if (part.kind !== 'top') return SLOTS[part.kind];
  if (part.count === 0 || part.count > MOST_KEPT) return undefined;
  const kind = part.direction === 1 ? 'smallest' : 'largest';
  return Array.from({ length: Math.ceil(part.count / 2) }, () => kind);
}

/** Whether all rows of its exchange are shared out as slots would be. A Top's inputs cannot be. */
export function alwaysMeetsSlots(operation: Operation): boolean {
  return (
    operation.kind === 'combine' && !operation.mayAddLater && operation.parts.every(slotKindsOf)
  );
}

export interface SlotOwner {
  kind: SlotKind;
  part: number;
  /** Its place among that part's slots. */
  place: number;
}

export function slotsOf(parts: readonly CombinePart[]): SlotOwner[] {
  return parts.flatMap(
    (own, part) => slotKindsOf(own)?.map((kind, place) => ({ kind, part, place })) ?? [],
  );
}

export interface SlotBlock {
  keys: ArrayLike<unknown>;
  /** The window of each key, outside the global window. */
  windows?: { starts: Float64Array; size: number };
  /** High, low and count, for each slot of each key in turn. */
  slots: Float64Array;
  /** Slot, key and amount, for each piece of a sum that did not fit its slot. */
  remainders: number[];
}

export const SLOT_WIDTH = 3;

/** A table with more keys goes through its combine's exchange. */
export const MANY_KEYS = 16_384;

export function windowOf({ windows }: SlotBlock, index: number): TimeWindow | undefined {
  return windows && { start: windows.starts[index]!, end: windows.starts[index]! + windows.size };
}
