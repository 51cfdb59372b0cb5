// One run of a graph, on either runner: open the inputs, plan, feed each stage, publish the outputs.

import { BeamfuseError, messageOf } from '../core/errors.js';
import type { Graph, Step } from '../core/graph.js';
import type { MetricResults } from '../core/metrics.js';
import { withImportedDoFns } from '../core/modules.js';
import type { Settings } from '../core/options.js';
import { Pacer } from '../core/pacer.js';
import { printable } from '../core/text.js';
import { Chain } from '../exec/chain.js';
import { Instances } from '../exec/dofn/instances.js';
import { Lifecycle } from '../exec/dofn/lifecycle.js';
import { Environment } from '../exec/environment.js';
import { MutationCheck } from '../exec/mutations.js';
import { openInputs, type Input } from '../io/inputs.js';
import { FileSink, outputPaths } from '../io/sink.js';
import { SkippedRows } from '../io/skipped.js';
import { explain } from '../plan/explain.js';
import { orderStages } from '../plan/order-stages.js';
import type { Plan } from '../plan/plan.js';
import { splitIntoStages, type Stage } from '../plan/stage.js';
import { feedStages } from './feed-stages.js';
import { ProgressMeter } from './progress.js';
import type { Runner } from './runner.js';

export interface PipelineResult {
  /** With its counts and times. */
  plan: Plan;
  metrics: MetricResults;
  /** Rows left out under `onBadRow: 'skip'`. */
  badRows: number;
  /** Rows of nothing but delimiters that were left out. */
  emptyRows: number;
}

/** Each is loaded on first use, so that importing the package stays cheap. */
async function loadRunner({ runner }: Settings): Promise<Runner> {
  return runner === 'direct'
    ? (await import('./direct/runner.js')).directRunner
    : (await import('./wasm/runner.js')).wasmRunner;
}

async function prepare(given: Graph, settings: Settings): Promise<[Graph, Runner, Stage[]]> {
  const { graph, order } = orderStages(await withImportedDoFns(given));
  const inputs = new Map<number, Input[]>();
  for (const { id, operation } of graph) {
    if (operation.kind === 'read')
      inputs.set(id, await openInputs(operation.sources, operation.format));
  }
  const runner = await loadRunner(settings);
  const stages = splitIntoStages(graph, order, inputs);
  await runner.place(stages, settings);
  return [graph, runner, stages];
}

export async function planOnly(given: Graph, settings: Settings): Promise<Plan> {
  const [graph, , stages] = await prepare(given, settings);
  return explain(graph, stages);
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
function withSinks(graph: Graph, sinks: FileSink[]): Graph {
  return graph.map((step): Step => {
    if (step.operation.kind !== 'write') return step;
    const sink = new FileSink(step.name, step.operation.destination, step.operation.format);
    sinks.push(sink);
    sink.open();
    return { ...step, operation: { kind: 'deliver', accept: (element) => sink.add(element) } };
  });
}

export async function execute(
  given: Graph,
  settings: Settings,
  signal: AbortSignal,
): Promise<PipelineResult> {
  const pacer = new Pacer(signal);
  const sinks: FileSink[] = [];
  const instances = new Instances();
  try {
    pacer.throwIfCancelled();
    checkOutputsDiffer(given);
    const [graph, runner, stages] = await prepare(given, settings);
    const environment = new Environment(settings.given, pacer);
    const mutations =
      settings.checkMutations && settings.runner === 'direct' ? new MutationCheck() : undefined;
    const chain = new Chain(withSinks(instances.take(graph), sinks), environment, mutations);
    const skipped = new SkippedRows();
    const emittedInWasm = new Float64Array(graph.length);
    const progress = new ProgressMeter(settings.onProgress, stages, [chain.emitted, emittedInWasm]);
    const run = {
      settings,
      chain,
      pacer,
      skipped,
      emittedInWasm,
      progress,
      lifecycle: new Lifecycle(chain.parDos),
    };
    const records = await feedStages(runner, stages, run, mutations);
    progress.report();

    for (const sink of sinks) sink.finish();
    pacer.throwIfCancelled();
    for (const sink of sinks) sink.publish();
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
    };
  } catch (cause) {
    if (cause instanceof BeamfuseError) throw cause;
    throw new BeamfuseError('ENGINE_FAILED', `The engine failed: ${messageOf(cause)}`, { cause });
  } finally {
    instances.release();
    for (const sink of sinks.toReversed()) sink.cleanUp();
  }
}
