// The default runner.

import { MIB } from '../../core/memory.js';
import type { Settings } from '../../core/options.js';
import type { Size } from '../../plan/broadcast-join.js';
import { mayBeOutdated, place } from '../../plan/place.js';
import { readsOfRoot } from '../../plan/prune-columns.js';
import type { Stage } from '../../plan/stage.js';
import { feedSource } from '../feed-source.js';
import type { Runner } from '../runner.js';
import { isShared, sizeOf, type SharedSource } from './partitions.js';
import { StageRun } from './stage-run.js';

async function plan(stage: Stage, settings: Settings, isSetUp: boolean): Promise<void> {
  place(stage, isSetUp);
  if (settings.compile === 'always' || settings.showSource)
    (await import('./compiling.js')).preview(stage, settings);
}

export const wasmRunner: Runner = {
  async improve(graph, sources, { memoryLimit, partitionBytes }) {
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
  },

  async place(stages, settings) {
    for (const stage of stages) await plan(stage, settings, false);
  },

  async feed(stage, run, record) {
    const { source } = stage;
    const combine = run.chain.combines.get(stage.root.id);
    if (combine) combine.showsKeys = () => readsOfRoot(stage, 'key');
    if (!isShared(source)) return feedSource(stage.root, run);
    // The chain keeps the function that it was built with.
    for (const { functions } of stage.steps)
      if (functions[0]?.refine) functions[0] = functions[0].refine();
    if (mayBeOutdated(stage, run.hasFed)) await plan(stage, run.settings, true);
    await new StageRun(stage, source, run, record).run();
    if (source.kind === 'table' && source.failure) throw source.failure.error;
  },
};
