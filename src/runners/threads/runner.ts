// The default runner.

import type { Settings } from '../../core/options.js';
import { whyNoWebAssembly, type Obstacle } from '../../core/webassembly.js';
import { mayBeOutdated, place } from '../../plan/place.js';
import { readsOfRoot } from '../../plan/prune-columns.js';
import type { Stage } from '../../plan/stage.js';
import { feedSource } from '../feed-source.js';
import type { Runner } from '../runner.js';
import { feedRestOfObjects } from './feed-objects.js';
import { withLookups } from './lookups.js';
import { isShared } from './partitions.js';
import { StageRun } from './stage-run.js';

/** A thread keeps the kernels of a few stages, or of a stage and its tables. */
const MEMORIES_PER_THREAD = 4;

/** If there is one, the direct runner does this one's work. */
function obstacleFor({ workers }: Settings): Obstacle | undefined {
  return whyNoWebAssembly(workers * MEMORIES_PER_THREAD);
}

async function loadDirectRunner(): Promise<Runner> {
  return (await import('../direct/runner.js')).directRunner;
}

async function plan(stage: Stage, settings: Settings, isSetUp: boolean): Promise<void> {
  place(stage, isSetUp);
  if (settings.compile === 'always' || settings.showSource)
    (await import('./compiling.js')).preview(stage, settings);
}

export const threadsRunner: Runner = {
  async improve(graph, sources, settings) {
    return obstacleFor(settings) ? graph : withLookups(graph, sources, settings);
  },

  async place(stages, settings) {
    const obstacle = obstacleFor(settings);
    if (!obstacle) {
      for (const stage of stages) await plan(stage, settings, false);
      return;
    }
    await (await loadDirectRunner()).place(stages, settings);
    for (const { placements } of stages)
      for (const id of placements.keys())
        placements.set(id, { backend: 'js-main', reason: obstacle.reason });
  },

  async feed(stage, run, record) {
    const obstacle = obstacleFor(run.settings);
    if (obstacle) {
      run.warnings.add(
        'NO_WEBASSEMBLY',
        `This run uses one thread and no WebAssembly, and so is slower: ${obstacle.reason}. ` +
          `${obstacle.advice} Pass runner: 'direct' to run this way with no warning.`,
      );
      return (await loadDirectRunner()).feed(stage, run, record);
    }
    const combine = run.chain.combines.get(stage.root.id);
    if (combine) combine.showsKeys = () => readsOfRoot(stage, 'key');
    if (!isShared(stage.source)) return feedSource(stage.root, run);
    // The chain keeps the function that it was built with.
    for (const { functions } of stage.steps)
      if (functions[0]?.refine) functions[0] = functions[0].refine();
    if (mayBeOutdated(stage, run.hasFed)) await plan(stage, run.settings, true);
    // Planning again may have given an array of objects another source.
    const { source } = stage;
    if (!isShared(source)) return feedSource(stage.root, run);
    await new StageRun(stage, source, run, record).run();
    if (source.kind === 'table' && source.failure) throw source.failure.error;
    await feedRestOfObjects(stage, run);
  },
};
