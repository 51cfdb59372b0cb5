// The slots in which the kernels keep a combine's states, and a few keys with theirs.

import type { CombinePart } from '../../core/graph.js';
import type { TimeWindow } from '../../core/time.js';

export type SlotKind = 'count' | 'sum' | 'min' | 'max';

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

/** Undefined if it has no kernel. */
export function slotKindsOf({ kind }: CombinePart): readonly SlotKind[] | undefined {
  return SLOTS[kind];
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
