// The default runner.

import type { Settings } from '../../core/options.js';
import { mayBeOutdated, place } from '../../plan/place.js';
import { readsOfRoot } from '../../plan/prune-columns.js';
import type { Stage } from '../../plan/stage.js';
import { feedSource } from '../feed-source.js';
import type { Runner } from '../runner.js';
import { isShared } from './partitions.js';
import { StageRun } from './stage-run.js';

async function plan(stage: Stage, settings: Settings, isSetUp: boolean): Promise<void> {
  place(stage, isSetUp);
  if (settings.compile === 'always' || settings.showSource)
    (await import('./compiling.js')).preview(stage, settings);
}

export const wasmRunner: Runner = {
  async place(stages, settings) {
    for (const stage of stages) await plan(stage, settings, false);
  },

  async feed(stage, run, record) {
    const { source } = stage;
    const combine = run.chain.combines.get(stage.root.id);
    if (combine) combine.showsKeys = () => readsOfRoot(stage, 'key');
    if (!isShared(source)) return feedSource(stage.root, run);
    if (mayBeOutdated(stage, run.hasFed)) await plan(stage, run.settings, true);
    await new StageRun(stage, source, run, record).run();
    if (source.kind === 'table' && source.failure) throw source.failure.error;
  },
};
