// Takes a run through its stages, with the DoFns' lifecycle around them.

import { BeamfuseError } from '../core/errors.js';
import { isPipelined } from '../core/exchanges.js';
import { isBarrier, type Step } from '../core/graph.js';
import { recording } from '../core/metrics.js';
import { TIMELESS } from '../core/time.js';
import { StageSatisfied } from '../exec/environment.js';
import type { MutationCheck } from '../exec/mutations.js';
import type { Stage, StageRecord } from '../plan/stage.js';
import { unlessAbandoned } from './abandon.js';
import type { RunContext, Runner } from './runner.js';

/** A bounded stage is one bundle, with the pipelined ones after it. `isLastFor` says that no later stage feeds a step. */
async function feedBundle(
  runner: Runner,
  stage: Stage,
  starting: readonly Step[],
  isLastFor: (step: Step) => boolean,
  run: RunContext,
  record: StageRecord,
): Promise<void> {
  const { chain, lifecycle } = run;
  await lifecycle.startBundle(starting);
  chain.feeding = stage.root.id;
  try {
    if (chain.wantsMore(stage.root.id)) await runner.feed(stage, run, record);
  } catch (error) {
    if (!(error instanceof StageSatisfied)) throw error;
  }
  chain.feeding = undefined;
  if (run.isFailing) return;
  // In graph order, so that a step finishes after all that can still feed it.
  for (const step of stage.steps) {
    const isComplete = !isBarrier(step) && isLastFor(step);
    if (isComplete)
      await chain.timed.get(step.id)?.advance(Infinity, chain.environment.clock.now());
    await chain.parDos.get(step.id)?.finishBundle();
  }
}

function stepsStartingWith(index: number, stages: readonly Stage[]): Step[] {
  if (isPipelined(stages[index]!.root)) return [];
  let end = index + 1;
  while (end < stages.length && isPipelined(stages[end]!.root)) end++;
  return stages
    .slice(index, end)
    .flatMap(({ steps }) => steps)
    .sort((a, b) => a.id - b.id);
}

/** Whether the input or a function is to blame, and not the machine. */
function isOfElement(error: unknown): boolean {
  return (
    error instanceof BeamfuseError &&
    !['SPILL_FAILED', 'OUT_OF_MEMORY', 'ENGINE_FAILED'].includes(error.code)
  );
}

async function feedAll(
  runner: Runner,
  stages: readonly Stage[],
  run: RunContext,
  mutations?: MutationCheck,
): Promise<StageRecord[]> {
  const records: StageRecord[] = [];
  const lastStages = new Map(stages.flatMap((stage) => stage.steps.map((step) => [step, stage])));
  try {
    let failure: { error: unknown } | undefined;
    for (const [index, stage] of stages.entries()) {
      // The elements that came before a failure still go through the steps that one thread would have taken them to.
      if (failure && !isPipelined(stage.root)) break;
      run.pacer.throwIfCancelled();
      Object.assign(run.chain.environment.cursor, { moment: TIMELESS, position: undefined });
      const started = performance.now();
      const record = { milliseconds: 0, partitions: 0, partitionsOnWorkers: 0 };
      const feeding =
        stage.source.kind === 'streams'
          ? runner.feed(stage, run, record)
          : feedBundle(
              runner,
              stage,
              stepsStartingWith(index, stages),
              (step) => lastStages.get(step) === stage,
              run,
              record,
            );
      try {
        await unlessAbandoned(feeding, run.pacer);
      } catch (error) {
        if (run.pacer.signal.aborted || !isOfElement(error)) throw error;
        [failure, run.isFailing] = [{ error }, true];
      }
      run.hasFed = true;
      if (!failure) mutations?.endStage();
      records.push({ ...record, milliseconds: performance.now() - started });
    }
    if (failure) throw failure.error;
  } catch (error) {
    run.chain.environment.isAbandoned = run.pacer.signal.aborted;
    // The first failure is the one to report.
    await Promise.allSettled([
      unlessAbandoned(run.lifecycle.teardown(), run.pacer),
      ...[...run.closings].map((close) => close()),
    ]);
    throw error;
  }
  await unlessAbandoned(run.lifecycle.teardown(), run.pacer);
  return records;
}

export function feedStages(
  runner: Runner,
  stages: readonly Stage[],
  run: RunContext,
  mutations?: MutationCheck,
): Promise<StageRecord[]> {
  const { clock, metrics } = run.chain.environment;
  const roots = stages.flatMap(({ source }) => (source.kind === 'streams' ? source.roots : []));
  if (roots.some(({ operation }) => operation.kind === 'stream' && operation.scripted))
    clock.scripted = 0;

  const feed = (): Promise<StageRecord[]> => feedAll(runner, stages, run, mutations);
  // Recording has a cost, and a function that captures nothing cannot reach Metrics.
  const mayRecord = stages.some(({ steps, portable }) =>
    steps.some(
      ({ id, functions }) => functions.length > 0 && (portable.get(id)?.reach.captures ?? true),
    ),
  );
  return mayRecord ? recording(metrics, feed) : feed();
}
