import { channel } from 'node:diagnostics_channel';
import type { LogicalGraph } from '../core/graph.js';
import { MIB } from '../core/memory.js';
import type { Progress, Settings } from '../core/options.js';
import type { Push } from '../core/pending.js';
import type { Plan } from '../plan/plan.js';
import { execute, planOnly, type PipelineResult } from '../runners/execute.js';
import { weigh } from '../spill/weigh.js';

/** A run under way. If nobody awaits it, it still finishes, and fails the process on error. */
export interface PipelineRun extends Promise<PipelineResult> {
  waitUntilFinish(): Promise<PipelineResult>;
  /** Makes the run fail with the code `CANCELLED`, unless it has finished. */
  cancel(): void;
}

export interface ExplainOptions {
  /** Runs the pipeline, and adds counts and times. */
  analyze?: boolean;
  /** Adds the AssemblyScript that each stage would be compiled from. */
  source?: boolean;
}

/** @internal Tells the command of each run. A channel is found by name, so any copy of this module serves. */
export const RUNS_CHANNEL = 'beamfuse:run';

/** @internal A run that is about to start. The subscriber sets the callbacks. */
export interface RunNotice {
  readonly graph: LogicalGraph;
  readonly settings: Settings;
  cancel(): void;
  onProgress?: (progress: Progress) => void;
  /** There is no result if the run failed. */
  onEnd?: (result: PipelineResult | undefined) => void;
}

async function executeWatched(
  graph: LogicalGraph,
  settings: Settings,
  controller: AbortController,
): Promise<PipelineResult> {
  const notice: RunNotice = { graph, settings, cancel: () => controller.abort() };
  channel(RUNS_CHANNEL).publish(notice);
  const onProgress = (progress: Progress): void => {
    notice.onProgress?.(progress);
    settings.onProgress?.(progress);
  };
  let result: PipelineResult | undefined;
  try {
    return (result = await execute(graph, { ...settings, onProgress }, controller.signal));
  } finally {
    notice.onEnd?.(result);
  }
}

export function startRun(graph: LogicalGraph, settings: Settings): PipelineRun {
  const controller = new AbortController();
  const { signal } = settings;
  const follow = (): void => controller.abort(signal!.reason);
  if (signal?.aborted) follow();
  signal?.addEventListener('abort', follow);
  const running = channel(RUNS_CHANNEL).hasSubscribers
    ? executeWatched(graph, settings, controller)
    : execute(graph, settings, controller.signal);
  const finished = running.finally(() => signal?.removeEventListener('abort', follow));
  return Object.assign(finished, {
    waitUntilFinish: () => finished,
    cancel(): void {
      // Whoever cancels expects the rejection, so it must not fail the process.
      finished.catch(() => undefined);
      controller.abort();
    },
  });
}

export async function explainGraph(
  graph: LogicalGraph,
  settings: Settings,
  options: ExplainOptions,
): Promise<Plan> {
  const showing = { ...settings, showSource: options.source === true };
  return options.analyze ? (await startRun(graph, showing)).plan : planOnly(graph, showing);
}

/** How far a run may get ahead of a `for await` loop. */
const READ_AHEAD = { elements: 1024, bytes: MIB };

/** Yields what a run delivers. The run waits while the reader is behind, and ends if it leaves. */
export async function* iterateRun(start: (accept: Push) => PipelineRun): AsyncGenerator<unknown> {
  let waiting: unknown[] = [];
  let bytes = 0;
  let wakeReader: (() => void) | undefined;
  let resumeRun: (() => void) | undefined;
  const state = { over: false, left: false };
  const run = start((element) => {
    if (state.left) return Promise.resolve();
    waiting.push(element);
    wakeReader?.();
    return waiting.length < READ_AHEAD.elements && (bytes += weigh(element)) < READ_AHEAD.bytes
      ? undefined
      : new Promise((resolve) => (resumeRun = resolve));
  });
  const ended = run
    .then(undefined, () => undefined)
    .then(() => {
      state.over = true;
      wakeReader?.();
    });
  try {
    while (waiting.length > 0 || !state.over) {
      if (waiting.length === 0) await new Promise<void>((resolve) => (wakeReader = resolve));
      wakeReader = undefined;
      const ready = waiting;
      waiting = [];
      bytes = 0;
      resumeRun?.();
      yield* ready;
    }
    await run;
  } finally {
    state.left = true;
    run.cancel();
    resumeRun?.();
    await ended;
  }
}
