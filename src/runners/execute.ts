// One run of a graph, on either runner: open the inputs, plan, feed each stage, publish the outputs.

import { BeamfuseError, InvalidElement, StepError, messageOf } from '../core/errors.js';
import type { Graph, Step } from '../core/graph.js';
import type { MetricResults } from '../core/metrics.js';
import { withImportedDoFns } from '../core/modules.js';
import type { Settings } from '../core/options.js';
import { printable } from '../core/text.js';
import { Chain } from '../exec/chain.js';
import { Instances, withRenewals } from '../exec/dofn/instances.js';
import { Lifecycle } from '../exec/dofn/lifecycle.js';
import { Environment } from '../exec/environment.js';
import { MutationCheck } from '../exec/mutations.js';
import { Reading } from '../io/reading.js';
import { Scope } from '../io/scope.js';
import { SkippedRows } from '../io/skipped.js';
import { outputPaths } from '../io/write/paths.js';
import { Sink } from '../io/write/sink.js';
import { explain } from '../plan/explain.js';
import { orderStages } from '../plan/order-stages.js';
import type { Plan } from '../plan/plan.js';
import { splitIntoStages, type Stage } from '../plan/stage.js';
import { unlessAbandoned } from './abandon.js';
import { feedStages } from './feed-stages.js';
import { ProgressMeter } from './progress.js';
import type { Runner } from './runner.js';
import { openSpill, withLastingDeliveries } from './spill.js';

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
}

/** Each is loaded on first use, so that importing the package stays cheap. */
async function loadRunner({ runner }: Settings): Promise<Runner> {
  return runner === 'direct'
    ? (await import('./direct/runner.js')).directRunner
    : (await import('./wasm/runner.js')).wasmRunner;
}

async function prepare(
  given: Graph,
  settings: Settings,
  scope: Scope,
  instances?: Instances,
): Promise<[Graph, Runner, Stage[]]> {
  const imported = await unlessAbandoned(withImportedDoFns(given), scope.pacer);
  const renewable = settings.retries ? withRenewals(imported) : imported;
  const { graph, order } = orderStages(instances?.take(renewable) ?? renewable);
  const readings = new Map<number, Reading>();
  for (const { id, operation } of graph) {
    if (operation.kind === 'read')
      readings.set(id, await Reading.open(operation.sources, operation.format, scope));
  }
  const runner = await loadRunner(settings);
  const stages = splitIntoStages(graph, order, readings);
  await runner.place(stages, settings);
  return [graph, runner, stages];
}

export async function planOnly(given: Graph, settings: Settings): Promise<Plan> {
  const scope = new Scope(settings);
  try {
    const [graph, , stages] = await prepare(given, settings, scope);
    return explain(graph, stages);
  } finally {
    scope.end();
  }
}

function checkOutputsDiffer(graph: Graph): void {
  const writers = new Map<string, string>();
  for (const { name, operation } of graph) {
    if (operation.kind !== 'write') continue;
    // A write clears its prefix of other shard counts, so those clash as well.
    const path = outputPaths({ ...operation.destination, shards: 1 })[0]!;
    if (writers.has(path)) {
      throw new BeamfuseError(
        'INVALID_PIPELINE',
        `Steps "${writers.get(path)}" and "${name}" both write ${printable(operation.destination.prefix)}. ` +
          'Give each its own path, or join their inputs with Flatten.',
      );
    }
    writers.set(path, name);
  }
}

/** Turns each write into a delivery to a sink, which it adds to `sinks`. */
function withSinks(graph: Graph, sinks: Map<number, Sink>, scope: Scope): Graph {
  return graph.map((step): Step => {
    if (step.operation.kind !== 'write') return step;
    const sink = new Sink(step.name, step.operation, scope);
    sinks.set(step.id, sink);
    sink.open();
    return {
      ...step,
      operation: {
        kind: 'deliver',
        accept: (element) => sink.add(element),
        isClosed: () => sink.isClosed,
        lines: {
          format: step.operation.format,
          accepts: (names) => sink.accepts(names),
          take: (bytes, lengths) => sink.addBytes(bytes, lengths),
        },
      },
    };
  });
}

export async function execute(
  given: Graph,
  settings: Settings,
  signal: AbortSignal,
): Promise<PipelineResult> {
  const scope = new Scope(settings, signal);
  const { pacer } = scope;
  const sinks = new Map<number, Sink>();
  const instances = new Instances();
  try {
    pacer.throwIfCancelled();
    checkOutputsDiffer(given);
    const [graph, runner, stages] = await prepare(given, settings, scope, instances);
    const spill = openSpill(settings, scope);
    const { memoryLimit, retries } = settings;
    const environment = new Environment({
      options: settings.given,
      pacer,
      spill,
      memoryLimit,
      retries,
    });
    const mutations =
      settings.checkMutations && settings.runner === 'direct' ? new MutationCheck() : undefined;
    const chain = new Chain(
      withSinks(withLastingDeliveries(graph, spill), sinks, scope),
      environment,
      mutations,
    );
    const skipped = new SkippedRows();
    const emittedInWasm = new Float64Array(graph.length);
    const progress = new ProgressMeter(settings.onProgress, stages, [chain.emitted, emittedInWasm]);
    const run = {
      settings,
      chain,
      pacer,
      skipped,
      sinks,
      emittedInWasm,
      progress,
      closings: new Set<() => Promise<void>>(),
      lifecycle: new Lifecycle(chain.parDos),
    };
    const records = await feedStages(runner, stages, run, mutations);
    if (spill?.folder.failure) throw spill.folder.failure;
    progress.report();

    for (const sink of sinks.values()) await sink.finish();
    pacer.throwIfCancelled();
    // Uploads are the likelier to fail, and then no local file has been replaced.
    for (const sink of [...sinks.values()].sort((a, b) => Number(b.isRemote) - Number(a.isRemote)))
      await sink.publish();
    const plan = explain(graph, stages, {
      stages: records,
      emittedInJs: chain.emitted,
      emittedInWasm,
    });
    return {
      plan,
      metrics: environment.metrics,
      badRows: skipped.badRows,
      emptyRows: skipped.emptyRows,
      spilledBytes: spill?.folder.written ?? 0,
    };
  } catch (cause) {
    // A cancel that is noticed between the tries of a function passes for that function's failure.
    if (cause instanceof StepError && cause.cause instanceof BeamfuseError)
      pacer.throwIfCancelled();
    if (cause instanceof BeamfuseError) throw cause;
    if (cause instanceof InvalidElement)
      throw new BeamfuseError(cause.code, `The run failed: ${cause.message}`, {
        cause: cause.cause,
      });
    throw new BeamfuseError('ENGINE_FAILED', `The engine failed: ${messageOf(cause)}`, { cause });
  } finally {
    instances.release();
    scope.end();
    for (const sink of [...sinks.values()].reverse()) sink.cleanUp();
  }
}
