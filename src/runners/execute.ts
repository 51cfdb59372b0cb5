// One run of a graph, on either runner: open the inputs, plan, feed each stage, publish the outputs.

import { BeamfuseError, messageOf } from '../core/errors.js';
import type { Graph, Step } from '../core/graph.js';
import type { Settings } from '../core/options.js';
import { Pacer } from '../core/pacer.js';
import { printable } from '../core/text.js';
import { Chain } from '../exec/chain.js';
import { Lifecycle } from '../exec/lifecycle.js';
import { openInputs, type Input } from '../io/inputs.js';
import { FileSink, outputPaths } from '../io/sink.js';
import { SkippedRows } from '../io/skipped.js';
import { explain } from '../plan/explain.js';
import type { Plan } from '../plan/plan.js';
import { splitIntoStages, type Stage, type StageRecord } from '../plan/stage.js';
import type { RunContext, Runner } from './runner.js';

export interface PipelineResult {
  /** With its counts and times. */
  plan: Plan;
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

async function prepare(graph: Graph, settings: Settings): Promise<[Runner, Stage[]]> {
  const inputs = new Map<number, Input[]>();
  for (const { id, operation } of graph) {
    if (operation.kind === 'read')
      inputs.set(id, await openInputs(operation.sources, operation.format));
  }
  const runner = await loadRunner(settings);
  const stages = splitIntoStages(graph, inputs);
  runner.place(stages);
  return [runner, stages];
}

export async function planOnly(graph: Graph, settings: Settings): Promise<Plan> {
  const [, stages] = await prepare(graph, settings);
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

async function feedStages(
  runner: Runner,
  stages: readonly Stage[],
  run: RunContext,
): Promise<StageRecord[]> {
  const lifecycle = new Lifecycle();
  const records: StageRecord[] = [];
  try {
    for (const stage of stages) {
      run.pacer.throwIfCancelled();
      const started = performance.now();
      const record = { milliseconds: 0, partitions: 0, partitionsOnWorkers: 0 };
      await lifecycle.startBundle(stage.steps);
      await runner.feed(stage, run, record);
      await lifecycle.finishBundle(stage.steps, run.chain);
      records.push({ ...record, milliseconds: performance.now() - started });
    }
  } catch (error) {
    // The first failure is the one to report.
    await lifecycle.teardown().catch(() => undefined);
    throw error;
  }
  await lifecycle.teardown();
  return records;
}

export async function execute(
  graph: Graph,
  settings: Settings,
  signal: AbortSignal,
): Promise<PipelineResult> {
  const pacer = new Pacer(signal);
  const sinks: FileSink[] = [];
  try {
    pacer.throwIfCancelled();
    checkOutputsDiffer(graph);
    const [runner, stages] = await prepare(graph, settings);
    const chain = new Chain(withSinks(graph, sinks));
    const skipped = new SkippedRows();
    const emittedInWasm = new Float64Array(graph.length);
    const records = await feedStages(runner, stages, {
      settings,
      chain,
      pacer,
      skipped,
      emittedInWasm,
    });

    for (const sink of sinks) sink.finish();
    pacer.throwIfCancelled();
    for (const sink of sinks) sink.publish();
    const plan = explain(graph, stages, {
      stages: records,
      emittedInJs: chain.emitted,
      emittedInWasm,
    });
    return { plan, badRows: skipped.badRows, emptyRows: skipped.emptyRows };
  } catch (cause) {
    if (cause instanceof BeamfuseError) throw cause;
    throw new BeamfuseError('ENGINE_FAILED', `The engine failed: ${messageOf(cause)}`, { cause });
  } finally {
    for (const sink of sinks.toReversed()) sink.cleanUp();
  }
}
