// Surrounds a user's program: watches its runs, and reports what it does not catch.

import { subscribe } from 'node:diagnostics_channel';
import { errorMonitor } from 'node:events';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { require } from '../../core/require.js';
import { ENGINE, USAGE_CHANNEL } from '../../api/options.js';
import { RUNS_CHANNEL, type RunNotice } from '../../api/run.js';
import { printable } from '../../core/text.js';
import type { Orders } from '../supervisor.js';
import { complain, exit, warn } from '../terminal.js';
import { watchRuns } from '../watch.js';

const OWN_FOLDER = new URL('.', pathToFileURL(require.resolve('#cli-hooks')));
const MAX_CAUSES = 5;

/** What a shell reports of a program that SIGPIPE ended. */
const CLOSED_PIPE = 141;

/** The places in the user's own files. */
function framesOf({ stack = '' }: Error): string[] {
  const others = ['node:', 'node_modules', OWN_FOLDER.href, fileURLToPath(OWN_FOLDER)];
  return stack
    .split('\n')
    .filter((line) => /^ +at .*[/\\].*:\d+:\d+\)?$/.test(line))
    .filter((line) => !others.some((other) => line.includes(other)));
}

/** The error may come from another copy of beamfuse, so its class says nothing. */
function isEngines({ name }: Error): boolean {
  return ['BeamfuseError', 'StepError', 'ReadError'].includes(name);
}

function explained(thrown: unknown, depth = 0): string[] {
  if (!(thrown instanceof Error)) return [inspect(thrown)];
  const { name, message, cause, stack = '' } = thrown;
  if (isEngines(thrown)) {
    // Its message holds that of its cause.
    const places = cause instanceof Error ? framesOf(cause) : [];
    return [message, ...(places.length > 0 ? places : framesOf(thrown))];
  }
  // Node puts the place of a module that does not link ahead of the message.
  const place = thrown instanceof SyntaxError ? (/^.*[/\\].*:\d+(?=\n)/.exec(stack) ?? []) : [];
  const causes = cause === undefined || depth === MAX_CAUSES ? [] : explained(cause, depth + 1);
  return [
    `${name}: ${message}`,
    ...place.map((line) => `    at ${line}`),
    ...framesOf(thrown),
    ...causes.map((line, index) => (index === 0 ? `Caused by ${line}` : line)),
  ];
}

/** Only the program can hand its arguments to its pipelines. */
function warnOfUnusedOptions(): void {
  const unused = new Set(
    process.argv
      .slice(2)
      .flatMap((arg) => /^--(\w+)/.exec(arg)?.[1] ?? [])
      .filter((name) => name !== 'help' && Object.hasOwn(ENGINE, name)),
  );
  let hasRun = false;
  subscribe(RUNS_CHANNEL, (run) => {
    hasRun = true;
    for (const name of Object.keys((run as RunNotice).settings.given)) unused.delete(name);
  });
  process.on('exit', () => {
    for (const name of hasRun ? unused : []) {
      warn(
        `--${printable(name)} reached no pipeline. Pass PipelineOptions.fromArgs(process.argv.slice(2)) to Pipeline.create.`,
      );
    }
  });
}

export function hostProgram(orders: Orders): void {
  const state = watchRuns(orders);
  warnOfUnusedOptions();
  let misuse: unknown;
  subscribe(USAGE_CHANNEL, (error) => (misuse = error));
  let outputError: unknown;
  (process.stdout as NodeJS.EventEmitter).on(
    errorMonitor,
    (error: unknown) => (outputError = error),
  );
  let isLeaving = false;
  process.on('uncaughtException', (error: unknown) => {
    if (process.listenerCount('uncaughtException') > 1 || isLeaving) return;
    isLeaving = true;
    const { code, message } = Object(error) as NodeJS.ErrnoException;
    // A reader such as `head` has all that it wants.
    if (code === 'EPIPE' && error === outputError) return void exit(CLOSED_PIPE);
    const isMisuse = error !== undefined && error === misuse;
    if (!(state.isInterrupted && code === 'CANCELLED'))
      complain(isMisuse ? message : explained(error).join('\n'));
    void exit(isMisuse ? 2 : 1);
  });
}
