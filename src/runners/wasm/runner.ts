// The default runner.

import { BeamfuseError } from '../../core/errors.js';
import type { Settings } from '../../core/options.js';
import { needsSetUp, place } from '../../plan/place.js';
import type { Stage } from '../../plan/stage.js';
import { feedSource } from '../feed-source.js';
import type { Runner } from '../runner.js';
import { StageRun } from './stage-run.js';

async function plan(stage: Stage, settings: Settings, isSetUp: boolean): Promise<void> {
  place(stage, isSetUp);
  if (settings.compile === 'always' || settings.showSource)
    (await import('./compiling.js')).preview(stage, settings);
}

export const wasmRunner: Runner = {
  async place(stages, settings) {
    const stream = stages.find(({ source }) => source.kind === 'streams')?.root;
    if (stream) {
      const message = `Step "${stream.name}" is unbounded, which only the direct runner can run. Pass runner: 'direct'.`;
      throw new BeamfuseError('INVALID_PIPELINE', message);
    }
    for (const stage of stages) await plan(stage, settings, false);
  },

  async feed(stage, run, record) {
    const { source, portable, steps } = stage;
    if (source.kind === 'main' || source.kind === 'streams') return feedSource(stage.root, run);
    // Users' code has run since the stage was planned, and may have changed what it captures.
    const mayDiffer = steps.some(
      ({ id, functions }) => functions.length > 0 && (portable.get(id)?.reach.captures ?? true),
    );
    if (steps.some(needsSetUp) || (run.hasFed && mayDiffer)) await plan(stage, run.settings, true);
    await new StageRun(stage, source, run, record).run();
    if (source.kind === 'table' && source.failure) throw source.failure.error;
  },
};
