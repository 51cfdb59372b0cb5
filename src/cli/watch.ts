// What the child does about each run in its process: progress, plans, the report and Ctrl-C.

import { subscribe } from 'node:diagnostics_channel';
import { mkdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { RUNS_CHANNEL, type RunNotice } from '../api/run.js';
import { messageOf } from '../core/errors.js';
import { tempDirOf } from '../io/temporary.js';
import { StagedFile } from '../io/write/staged-file.js';
import type { ShownPlan } from '../plan/shown-plan.js';
import { ProgressBar } from './progress-bar.js';
import { reportPage, type ReportedRun } from './report.js';
import { STOP_MESSAGE, type ChildMessage, type Orders } from './supervisor.js';
import { complain, isTerminal, warn } from './terminal.js';

const INTERRUPTED = 130;

/** How long a program has for its `finally` blocks, once its runs have been cancelled. */
const WIND_DOWN_MS = 1000;

/** A program may run pipelines in a loop. */
const MAX_REPORTED = 100;

function foldersOf({ graph, settings }: RunNotice): string[] {
  const outputs = graph.flatMap(({ operation }) =>
    operation.kind === 'write' ? dirname(resolve(operation.destination.prefix)) : [],
  );
  return [tempDirOf(settings), ...outputs];
}

/** With no page, it only finds out whether one can be written. */
function writeReport(path: string, page?: string): boolean {
  let file: StagedFile | undefined;
  try {
    mkdirSync(dirname(path), { recursive: true });
    file = new StagedFile(path);
    if (page === undefined) return true;
    file.append(Buffer.from(page));
    file.close();
    file.publish();
    return true;
  } catch (error) {
    complain(`The report cannot be written to ${path}: ${messageOf(error)}`);
    return false;
  } finally {
    file?.discard();
  }
}

export function watchRuns(orders: Orders): { isInterrupted: boolean } {
  if (orders.report && !writeReport(orders.report)) process.exit(1);
  const state = { isInterrupted: false };
  const running = new Set<RunNotice>();
  const reported: ReportedRun[] = [];
  let [started, succeeded] = [0, 0];
  const bar = orders.progress && isTerminal(process.stderr) ? new ProgressBar() : undefined;

  const leaveSoon = (delay: number): void => {
    // A program that listens for Ctrl-C decides for itself when to end.
    if (running.size === 0 && process.listenerCount('SIGINT') === 1)
      setTimeout(() => process.exit(INTERRUPTED), delay).unref();
  };
  const interrupt = (): void => {
    if (state.isInterrupted) return;
    state.isInterrupted = true;
    for (const run of running) run.cancel();
    leaveSoon(0);
  };
  for (const event of ['SIGINT', 'SIGTERM', 'SIGHUP', 'disconnect']) process.on(event, interrupt);
  process.on('message', (message) => {
    // A signal that was sent to the supervisor alone is for the program's listeners too.
    if (message === STOP_MESSAGE && !state.isInterrupted) process.emit('SIGINT', 'SIGINT');
  });
  process.channel?.unref();

  subscribe(RUNS_CHANNEL, (message) => {
    const run = message as RunNotice;
    const start = performance.now();
    started++;
    running.add(run);
    if (state.isInterrupted) run.cancel();
    process.send?.({ beamfuseFolders: foldersOf(run) } satisfies ChildMessage, () => undefined);
    run.onProgress = bar?.follow(run);
    run.onEnd = (result) => {
      running.delete(run);
      bar?.drop(run);
      if (state.isInterrupted) leaveSoon(WIND_DOWN_MS);
      if (!result) return;
      const { plan, badRows, spilledBytes } = result;
      if (orders.explain) console.error('%s', `${succeeded > 0 ? '\n' : ''}${plan.toString()}`);
      if (++succeeded > MAX_REPORTED || !orders.report) return;
      const milliseconds = performance.now() - start;
      reported.push({ stages: (plan as ShownPlan).outline(), milliseconds, badRows, spilledBytes });
    };
  });

  process.on('exit', (code) => {
    bar?.clear();
    if (state.isInterrupted) process.exitCode = INTERRUPTED;
    else if (orders.report && succeeded > 0) {
      const page = reportPage(orders.title, reported, started - reported.length);
      if (!writeReport(orders.report, page) && code === 0) process.exitCode = 1;
    } else if ((orders.report || orders.explain) && succeeded === 0 && code === 0)
      warn('No pipeline ran to its end, so there is no plan to show.');
  });
  return state;
}
