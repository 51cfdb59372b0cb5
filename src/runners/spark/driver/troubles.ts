// Spark's failures, which come as Java and Python traces, in plain words.

import { BeamfuseError } from '../../../core/errors.js';
import { printable } from '../../../core/text.js';

/** What the Python side of a task raises. */
type Trouble = { host: string } & (
  | { kind: 'no node'; node: string; reason: string }
  | { kind: 'node ended'; status: number; printed: string }
  | { kind: 'differs'; step: string }
);

const MOST_CHARACTERS = 400;
const SEE_LOG = "For Spark's whole log, name a file in the setting spark.beamfuse.log.";

function failed(...lines: string[]): BeamfuseError {
  return new BeamfuseError('ENGINE_FAILED', lines.map(printable).join('\n'));
}

/** It would be a mistake to go on with the other results. */
export function notRepeatable(step: string): BeamfuseError {
  return failed(
    `Spark lost some results, and making them again gave "${step}" other elements. They might be lost or doubled, so the run has stopped.`,
    'Run it again. A DoFn from a module should give the same elements for the same input.',
  );
}

function fromTask(trouble: Trouble): BeamfuseError {
  if (trouble.kind === 'differs') return notRepeatable(trouble.step);
  const executor = `the executor on ${trouble.host}`;
  if (trouble.kind === 'no node') {
    return failed(
      `Node cannot be started by ${executor} (${trouble.node}: ${trouble.reason}).`,
      'Install Node 20.19 or later on every worker, and put it on the PATH or name it in the setting spark.beamfuse.node.',
    );
  }
  const { status, printed } = trouble;
  if (printed.includes('heap out of memory')) {
    const advice =
      'Look for a function that keeps growing something, or set spark.executorEnv.NODE_OPTIONS to --max-old-space-size=8192.';
    return new BeamfuseError(
      'OUT_OF_MEMORY',
      `A task of ${printable(executor)} ran out of memory.\n${advice}`,
    );
  }
  const how = status < 0 ? `was ended by signal ${-status}` : `exited with ${status}`;
  return failed(
    `A task's Node process ${how} on its last try, under ${executor}.`,
    "Look for a lack of memory there, or in a DoFn's module for a call of process.exit or an error that nothing catches.",
    ...(printed.trim() === '' ? [] : ['It printed:', ...printed.trimEnd().split('\n').slice(-12)]),
  );
}

/** The line of a trace or a log that says most. */
function gist(text: string): string {
  const lines = text
    .split('\n')
    .filter((line) => line.trim() !== '' && !/^\s+(?:at |File |\.\.\.)/.test(line));
  const telling = [
    /OutOfMemoryError/,
    /Cannot run program/,
    /^\s*[\w.]*(?:Error|Exception): /,
    /\bERROR\b|Error|Exception/,
  ];
  const line =
    telling.map((pattern) => lines.find((other) => pattern.test(other))).find(Boolean) ??
    lines.at(-1) ??
    'it gave no reason';
  return line
    .replace(/^.*?\bERROR \S+ |^Exception in thread "\w+" /, '')
    .replace(/(?:[a-z]\w*\.)+\w*Exception: |(?:[a-z]\w*\.)+(?=\w*Error)/g, '')
    .replace(/^[:\s]+|[.\s]+$/g, '')
    .slice(0, MOST_CHARACTERS);
}

/** `doing` is as in "Spark could not start". */
export function sparkFailure(doing: string, text: string): BeamfuseError {
  const marked = /<<beamfuse ([\da-f]+)>>/.exec(text)?.[1];
  if (marked) return fromTask(JSON.parse(Buffer.from(marked, 'hex').toString()) as Trouble);
  const advice = text.includes('OutOfMemoryError')
    ? 'Raise spark.driver.memory or spark.executor.memory. '
    : '';
  return failed(`Spark ${doing}: ${gist(text)}.`, advice + SEE_LOG);
}
