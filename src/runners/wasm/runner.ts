// The default runner. It decides how to cut up and staff each stage.

import { BeamfuseError } from '../../core/errors.js';
import { place } from '../../plan/place.js';
import type { Backend, Stage } from '../../plan/stage.js';
import { feedFromMain } from '../feed-main.js';
import type { Runner } from '../runner.js';
import { Committer } from './committer.js';
import { Cutter, sizeOf } from './partitions.js';
import { Scheduler, type Crew } from './scheduler.js';
import { describeStage } from './task.js';

const MIB = 1024 * 1024;

/** Each takes a few milliseconds: long enough to repay a message, short enough to share evenly. */
const KERNEL_PARTITION_BYTES = 8 * MIB;
const JS_PARTITION_BYTES = MIB;

/** Keeps one partition's tables within WebAssembly's address space. */
const MAX_PARTITION_BYTES = 64 * MIB;

/** Less input than this is done before a pool would be up. */
const PARTITIONS_WORTH_A_POOL = 4;

function stepsOn(stage: Stage, backend: Backend): Stage['steps'] {
  return stage.steps.filter(({ id }) => stage.placements.get(id)!.backend === backend);
}

function crewFor(stage: Stage, workers: number): Crew {
  const mayLoop = stepsOn(stage, 'js-worker').length > 0;
  const mainIsBusy = stepsOn(stage, 'js-main').some(
    ({ operation }) => operation.kind !== 'deliver',
  );
  return {
    threads: mayLoop && !mainIsBusy ? workers : workers - 1,
    mainHelps: !mayLoop && !mainIsBusy,
    mayLoop,
  };
}

function moveToMain(stage: Stage, reason: string): void {
  for (const { id } of stepsOn(stage, 'js-worker'))
    stage.placements.set(id, { backend: 'js-main', reason });
}

export const wasmRunner: Runner = {
  place(stages) {
    const stream = stages.find(({ source }) => source.kind === 'streams')?.root;
    if (!stream) return place(stages);
    const message = `Step "${stream.name}" is unbounded, which only the direct runner can run. Pass runner: 'direct'.`;
    throw new BeamfuseError('INVALID_PIPELINE', message);
  },

  async feed(stage, run, record) {
    const { source } = stage;
    if (source.kind !== 'files' && source.kind !== 'primitives')
      return feedFromMain(stage.root, run);
    const { workers, partitionBytes } = run.settings;
    const tuned = stage.program?.exits.length === 0 ? KERNEL_PARTITION_BYTES : JS_PARTITION_BYTES;
    const bytes = Math.min(partitionBytes ?? tuned, MAX_PARTITION_BYTES);
    const cutter = new Cutter(source, bytes);
    const spec = describeStage(stage, run.chain.inputs.length);
    const committer = new Committer(spec, run, record);

    const hasWorkToShare = source.kind === 'files' || stage.functions.size > 0;
    if (workers > 1 && hasWorkToShare && sizeOf(source) > bytes * PARTITIONS_WORTH_A_POOL) {
      const scheduler = new Scheduler(spec, cutter, crewFor(stage, workers), run.pacer);
      const reason = await scheduler.run(committer, record);
      if (reason === undefined) return;
      moveToMain(stage, reason);
    }
    for (let partition = cutter.next(false); partition; partition = cutter.next(false)) {
      await committer.runHere(partition);
      if (committer.reached) cutter.resumeAt(committer.reached);
    }
  },
};
