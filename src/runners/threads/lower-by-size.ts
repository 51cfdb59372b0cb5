// Lowers a graph, with the rules that depend on the sizes of its reads.

import type { Graph, LogicalGraph } from '../../core/graph.js';
import { MIB } from '../../core/memory.js';
import type { Settings } from '../../core/options.js';
import { isSmallInput, type Size } from '../../plan/estimate-sizes.js';
import { lower } from '../../plan/lower.js';
import type { StageSource } from '../../plan/stage.js';
import { sizeOf, type SharedSource } from './partitions.js';

/** What a byte of a file may come to in a lookup's table, and as much again for all else. */
const LOOKUP_GROWTH = 64;

export async function lowerBySize(
  graph: LogicalGraph,
  sources: ReadonlyMap<number, StageSource>,
  settings: Settings,
): Promise<Graph> {
  const { memoryLimit, partitionBytes, workers } = settings;
  const measure = (source: SharedSource): Size => ({
    bytes: sizeOf(source),
    isKnown: source.kind !== 'files' || !source.reading.isStreamed,
  });
  const reads = new Map(
    [...sources].map(([id, source]) => [graph[id]!.operation, measure(source as SharedSource)]),
  );
  // A join's table cannot spill, and every thread has a copy.
  const mostLookedUp = (memoryLimit ?? Infinity) / LOOKUP_GROWTH / (workers + 1);
  const sizes = { reads, smallBytes: partitionBytes ?? MIB, mostLookedUp };
  const mayLookUp = graph.some(({ operation }) => operation.kind === 'join');
  let improved = mayLookUp
    ? (await import('../../plan/look-up-joins.js')).lookUpJoins(graph, sizes)
    : graph;
  const isSmall = isSmallInput(graph, sizes);
  const countsDistinct = graph.some(
    ({ operation }) =>
      operation.kind === 'combine' && operation.parts.some(({ kind }) => kind === 'countDistinct'),
  );
  // An endless iterable should be refused when it fills the heap, and not go on to fill the disk.
  const mayBeEndless = graph.some(
    ({ operation }) =>
      operation.kind === 'source' || (operation.kind === 'create' && !operation.array),
  );
  if (countsDistinct && !isSmall && !mayBeEndless)
    improved = (await import('../../plan/split-count-distinct.js')).splitCountDistinct(improved);
  return lower(improved, settings, isSmall);
}
