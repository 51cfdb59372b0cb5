// What is known of the size of each step's output, once the reads are open.

import type { LogicalGraph, LogicalOperation } from '../core/graph.js';

/** What an element of an array counts as. */
const ELEMENT_BYTES = 40;

/** They emit no more elements than they take. */
const NOT_EXPANDING: readonly LogicalOperation['kind'][] = [
  ...(['map', 'filter', 'keyBy', 'flatten', 'take'] as const),
  ...(['combine', 'group', 'coGroup', 'sort', 'distinct'] as const),
];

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
      isCreated: operation.kind === 'create' || needed.some((id) => estimates[id]!.isCreated),
    });
  }
  return estimates;
}
