// One run of a graph, on any runner: open the inputs, plan, feed each stage, publish the outputs.

import { BeamfuseError, InvalidElement, StepError, messageOf } from '../core/errors.js';
import type { LogicalGraph } from '../core/graph.js';
import type { MetricResults } from '../core/metrics.js';
import type { Settings } from '../core/options.js';
import { cancelled, type Pacer } from '../core/pacer.js';
import type { PipelineWarning } from '../core/warnings.js';
import { Chain } from '../exec/chain.js';
import { Instances } from '../exec/dofn/instances.js';
import { Lifecycle } from '../exec/dofn/lifecycle.js';
import { Environment } from '../exec/environment.js';
import { MutationCheck } from '../exec/mutations.js';
import { Scope } from '../io/scope.js';
import { SkippedRows } from '../io/skipped.js';
import { explain } from '../plan/explain.js';
import type { Plan } from '../plan/plan.js';
import { feedStages } from './feed-stages.js';
import { Outputs, checkOutputsDiffer } from './outputs.js';
import { prepare } from './prepare.js';
import { ProgressMeter } from './progress.js';
import { openSpill, withLastingDeliveries } from './spill.js';
import { TextColumns } from './text-columns.js';

export interface PipelineResult {
  /** With its counts and times. */
  plan: Plan;
  metrics: MetricResults;
  /** Rows left out under `onBadRow: 'skip'`, or routed by `readWithErrors`. */
  badRows: number;
  /** Rows of nothing but delimiters that were left out. */
  emptyRows: number;
  /** What was written to spill files. */
  spilledBytes: number;
  /** Doubts about the result. Each was also a process warning. */
  warnings: PipelineWarning[];
}

export async function planOnly(given: LogicalGraph, settings: Settings): Promise<Plan> {
  const scope = new Scope(settings);
  try {
    const [graph, , stages] = await prepare(given, settings, scope);
    return explain(graph, stages);
  } finally {
    scope.end();
  }
}

function asFailure(cause: unknown, { signal }: Pacer): BeamfuseError {
  // A cancel that is noticed between the tries of a function passes for that function's failure.
  const isCancel =
    signal.aborted &&
    cause instanceof StepError &&
    (cause.cause instanceof BeamfuseError || isAbortBy(signal, cause.cause));
  if (isCancel) return cancelled(signal);
  if (cause instanceof BeamfuseError) return cause;
  if (cause instanceof InvalidElement)
    return new BeamfuseError(cause.code, `The run failed: ${cause.message}`, {
      cause: cause.cause,
    });
  return new BeamfuseError('ENGINE_FAILED', `The engine failed: ${messageOf(cause)}`, { cause });
}

/** What `fetch` or a Node function throws, if a source or a sink has passed it the run's signal. */
function isAbortBy({ reason }: AbortSignal, error: unknown): boolean {
  return error === reason || (error instanceof Error && error.cause === reason);
}

export async function execute(
  given: LogicalGraph,
  settings: Settings,
  signal: AbortSignal,
): Promise<PipelineResult> {
  const scope = new Scope(settings, signal);
  const { pacer } = scope;
  const outputs = new Outputs(scope);
  let failure: BeamfuseError | undefined;
  const instances = new Instances();
  const textColumns = new TextColumns();
  try {
    pacer.throwIfCancelled();
    checkOutputsDiffer(given);
    const [graph, runner, stages] = await prepare(given, settings, scope, instances, textColumns);
    const spill = openSpill(settings, scope);
    const { memoryLimit, retries } = settings;
    const environment = new Environment({
      options: settings.given,
      pacer,
      spill,
      memoryLimit,
      retries,
      isTimed: settings.runner === 'wasm',
      divert: runner.divert,
      laneTakerOf: runner.laneTakerOf,
      warnings: scope.warnings,
    });
    const mutations =
      settings.checkMutations && settings.runner === 'direct' ? new MutationCheck() : undefined;
    const chain = new Chain(
      await outputs.open(withLastingDeliveries(graph, spill)),
      environment,
      mutations,
    );
    const skipped = new SkippedRows(scope.warnings);
    const emittedInWasm = new Float64Array(graph.length);
    const progress = new ProgressMeter(settings.onProgress, stages, [chain.emitted, emittedInWasm]);
    const run = {
      settings,
      chain,
      pacer,
      skipped,
      warnings: scope.warnings,
      sinks: outputs.sinks,
      emittedInWasm,
      progress,
      closings: new Set<() => Promise<void>>(),
      lifecycle: new Lifecycle(chain.parDos),
    };
    const records = await feedStages(runner, stages, run, mutations);
    if (spill?.folder.failure) throw spill.folder.failure;
    progress.report();
    for (const keys of chain.joins.values()) keys.warn(scope.warnings);

    await outputs.publish();
    const plan = explain(graph, stages, {
      stages: records,
      emittedInJs: chain.emitted,
      emittedInWasm,
      milliseconds: environment.isTimed ? chain.times.milliseconds : undefined,
    });
    return {
      plan,
      metrics: environment.metrics,
      badRows: skipped.badRows,
      emptyRows: skipped.emptyRows,
      spilledBytes: spill?.folder.written ?? 0,
      // Not a copy: a sink that fails to close adds to it below.
      warnings: scope.warnings.list,
    };
  } catch (cause) {
    throw (failure = textColumns.explain(asFailure(cause, pacer)));
  } finally {
    instances.release();
    scope.end();
    await outputs.cleanUp(failure);
  }
}
