// What is known of the size of each step's output, once the reads are open.

import type { LogicalGraph, LogicalOperation } from '../core/graph.js';

/** What an element of an array counts as. */
const ELEMENT_BYTES = 40;

/** They emit no more elements than they take. */
const NOT_EXPANDING: readonly LogicalOperation['kind'][] = [
  ...(['map', 'filter', 'keyBy', 'flatten', 'take'] as const),
  ...(['combine', 'group', 'coGroup', 'sort', 'distinct'] as const),
];

/** What a step is likely to leave of its largest input. */
const LIKELY_SHARE: Partial<Record<LogicalOperation['kind'], number>> = {
  filter: 1 / 2,
  distinct: 1 / 4,
  combine: 1 / 16,
  take: 1 / 1000,
};

export interface Size {
  bytes: number;
  /** Or else a guess. */
  isKnown: boolean;
}

export interface Sizes {
  reads: ReadonlyMap<LogicalOperation, Size>;
  /** Up to this size, an input does not repay the planning of a lookup or a top-N. */
  smallBytes: number;
  /** The most that memory allows the small side of a lookup to be. */
  mostLookedUp: number;
}

export interface Estimate {
  /** Infinity if its elements may be many. */
  mostBytes: number;
  /** The size of the reads that they come from. */
  readBytes: number;
  /** A guess, good only for telling which of two is smaller. */
  likelyBytes: number;
  /** Whether they may be, or hold, objects that the program gave to Create. */
  isCreated: boolean;
}

/** Infinity unless it is a source of known size. */
function sourceBytes(operation: LogicalOperation, { reads }: Sizes): number {
  if (operation.kind === 'create') return (operation.array?.length ?? Infinity) * ELEMENT_BYTES;
  const read = reads.get(operation);
  return read?.isKnown ? read.bytes : Infinity;
}

/** Whether all of the sources together are small. */
export function isSmallInput(graph: LogicalGraph, sizes: Sizes): boolean {
  const sources = graph.filter(({ inputs }) => inputs.length === 0);
  const bytes = sources.reduce((sum, { operation }) => sum + sourceBytes(operation, sizes), 0);
  return bytes <= sizes.smallBytes;
}

/** By step id. */
export function estimateSizes(graph: LogicalGraph, sizes: Sizes): Estimate[] {
  const allBytes = [...sizes.reads.values()].reduce((sum, { bytes }) => sum + bytes, 0);
  const estimates: Estimate[] = [];
  const total = (ids: number[], field: 'mostBytes' | 'readBytes'): number =>
    ids.reduce((sum, id) => sum + estimates[id]![field], 0);
  for (const { operation, inputs, sides } of graph) {
    const needed = [...inputs, ...sides];
    estimates.push({
      mostBytes: NOT_EXPANDING.includes(operation.kind)
        ? total(inputs, 'mostBytes')
        : sourceBytes(operation, sizes),
      // A read that arrives by two paths is counted twice.
      readBytes:
        sizes.reads.get(operation)?.bytes ?? Math.min(total(needed, 'readBytes'), allBytes),
      likelyBytes:
        inputs.length === 0
          ? (sizes.reads.get(operation)?.bytes ?? sourceBytes(operation, sizes))
          : Math.max(...inputs.map((id) => estimates[id]!.likelyBytes)) *
            (LIKELY_SHARE[operation.kind] ?? 1),
      isCreated: operation.kind === 'create' || needed.some((id) => estimates[id]!.isCreated),
    });
  }
  return estimates;
}
