// Lowers a graph now that the sizes of its reads are known: joins with a small right side become
// lookups.

import type { Graph, LogicalGraph } from '../../core/graph.js';
import { MIB } from '../../core/memory.js';
import type { Settings } from '../../core/options.js';
import { isSmallInput, type Size } from '../../plan/estimate-sizes.js';
import { lower } from '../../plan/lower.js';
import type { StageSource } from '../../plan/stage.js';
import { sizeOf, type SharedSource } from './partitions.js';

export async function withLookups(
  graph: LogicalGraph,
  sources: ReadonlyMap<number, StageSource>,
  settings: Settings,
): Promise<Graph> {
  const { memoryLimit, partitionBytes } = settings;
  const measure = (source: SharedSource): Size => ({
    bytes: sizeOf(source),
    isKnown: source.kind !== 'files' || !source.reading.isStreamed,
  });
  const reads = new Map(
    [...sources].map(([id, source]) => [graph[id]!.operation, measure(source as SharedSource)]),
  );
  const sizes = { reads, smallBytes: partitionBytes ?? MIB };
  // A join's table cannot spill.
  const mayLookUp =
    memoryLimit === undefined && graph.some(({ operation }) => operation.kind === 'join');
  const improved = mayLookUp
    ? (await import('../../plan/look-up-joins.js')).lookUpJoins(graph, sizes)
    : graph;
  return lower(improved, settings, isSmallInput(graph, sizes));
}
