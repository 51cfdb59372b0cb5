// What spark-submit prints. It is long and says little, so it is shown only when something fails.

import type { ChildProcess } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { invalidArgument, messageOf } from '../../../core/errors.js';
import type { Submission } from './submit.js';

const TAIL_CHARACTERS = 32 * 1024;
const LAST_WORDS_MS = 200;
const NO_ROOM = 'has not accepted any resources';

export class SparkLog {
  tail = '';
  readonly #path: string | undefined;
  #hasWarned = false;

  constructor({ logPath }: Submission) {
    this.#path = logPath;
    try {
      if (logPath) appendFileSync(logPath, '');
    } catch (error) {
      throw invalidArgument(
        `The file in spark.beamfuse.log cannot be written (${messageOf(error)}).`,
      );
    }
  }

  get errors(): string {
    return this.tail.match(/^.*\bERROR\b.*$/gm)?.join('\n') ?? '';
  }

  follow({ stdout, stderr }: ChildProcess, isAwaited: () => boolean): void {
    for (const stream of [stdout, stderr] as Socket[]) {
      stream
        .unref()
        .setEncoding('utf8')
        .on('data', (text: string) => this.#add(text, isAwaited()));
    }
  }

  /** Its last lines may come after it has ended, and its children may keep the pipes open. */
  settled(): Promise<void> {
    return setTimeout(LAST_WORDS_MS);
  }

  #add(text: string, isAwaited: boolean): void {
    this.tail = (this.tail + text).slice(-TAIL_CHARACTERS);
    try {
      if (this.#path) appendFileSync(this.#path, text);
    } catch {
      // A run does not fail for its log.
    }
    if (this.#hasWarned || !isAwaited || !this.tail.includes(NO_ROOM)) return;
    this.#hasWarned = true;
    process.emitWarning(
      'Spark has given this run no executor yet, and it goes on waiting. Check that the cluster has workers with free cores and memory.',
      'BeamfuseWarning',
    );
  }
}
