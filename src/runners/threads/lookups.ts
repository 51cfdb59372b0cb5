// Turns joins with a small right side into lookups, now that the sizes of the reads are known.

import type { Graph } from '../../core/graph.js';
import { MIB } from '../../core/memory.js';
import type { Settings } from '../../core/options.js';
import type { Size } from '../../plan/broadcast-join.js';
import type { StageSource } from '../../plan/stage.js';
import { sizeOf, type SharedSource } from './partitions.js';

export async function withLookups(
  graph: Graph,
  sources: ReadonlyMap<number, StageSource>,
  settings: Settings,
): Promise<Graph> {
  const { memoryLimit, partitionBytes } = settings;
  const hasJoin = graph.some(({ operation }) => operation.kind === 'group' && operation.join);
  // A join's table cannot spill.
  if (!hasJoin || memoryLimit !== undefined) return graph;
  const measure = (source: SharedSource): Size => ({
    bytes: sizeOf(source),
    isKnown: source.kind !== 'files' || !source.reading.isStreamed,
  });
  const reads = new Map(
    [...sources].map(([id, source]) => [graph[id]!.operation, measure(source as SharedSource)]),
  );
  const { broadcastJoins } = await import('../../plan/broadcast-join.js');
  return broadcastJoins(graph, { reads, leastLeft: partitionBytes ?? MIB });
}
