// Writes one step's elements, in order, to files that appear only when the run has succeeded.

import { mkdirSync, readdirSync, rmSync, rmdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { BeamfuseError, InvalidElement, messageOf, stepFailure } from '../core/errors.js';
import type { Destination, WriteFormat } from '../core/formats.js';
import { describe, printable, quote } from '../core/text.js';
import { CsvFormatter } from './csv/format.js';
import { StagedFile } from './staged-file.js';

const MAX_BUFFERED = 64 * 1024;
/** Early flushes are small, so that a small output too has places to be cut into shards. */
const FLUSH_FRACTION = 1 / 256;

interface Formatter {
  /** Known once the first line has been made, or when there will be none. */
  header(): string | undefined;
  line(element: unknown): string;
}

function textLine(element: unknown): string {
  const isOpaque =
    typeof element === 'object' &&
    element !== null &&
    (Array.isArray(element) ||
      !('toString' in element) ||
      element.toString === ({} as object).toString);
  if (isOpaque || element === undefined || typeof element === 'function') {
    throw new InvalidElement(
      `it writes text, but got ${describe(element)}. Map the elements to strings first.`,
    );
  }
  // oxlint-disable-next-line typescript/no-base-to-string -- those were refused above
  return String(element);
}

export function outputPaths({ prefix, suffix, shards, singleFile }: Destination): string[] {
  if (singleFile) return [resolve(prefix)];
  const pad = (n: number): string => String(n).padStart(5, '0');
  return Array.from({ length: shards }, (_, i) =>
    resolve(`${prefix}-${pad(i)}-of-${pad(shards)}${suffix}`),
  );
}

export class FileSink {
  readonly #step: string;
  readonly #destination: Destination;
  readonly #paths: string[];
  readonly #formatter: Formatter;
  /** Takes all the lines. It is the output itself unless there are several shards. */
  #whole: StagedFile | undefined;
  readonly #shards: StagedFile[] = [];
  /** Offsets in `#whole` at which a line starts; the first is the header's end. */
  readonly #cuts: number[] = [];
  #firstNewFolder: string | undefined;
  #buffered = '';

  constructor(step: string, destination: Destination, format: WriteFormat) {
    this.#step = step;
    this.#destination = destination;
    this.#paths = outputPaths(destination);
    this.#formatter =
      format.kind === 'csv'
        ? new CsvFormatter(format)
        : { header: () => format.header, line: textLine };
  }

  /** Finds out, before any work, whether the output can be written. */
  open(): void {
    this.#onDisk(() => {
      this.#firstNewFolder = mkdirSync(dirname(this.#paths[0]!), { recursive: true });
      this.#whole = new StagedFile(this.#paths[0]!);
    });
  }

  add(element: unknown): undefined {
    try {
      const line = this.#formatter.line(element);
      if (!line.isWellFormed()) {
        throw new InvalidElement(
          `${quote(line)} holds half of a surrogate pair, which UTF-8 cannot store. ` +
            'Mend the text with toWellFormed().',
        );
      }
      this.#buffered += `${line}\n`;
    } catch (error) {
      throw stepFailure(this.#step, error);
    }
    const limit = this.#paths.length > 1 ? this.#whole!.size * FLUSH_FRACTION : MAX_BUFFERED;
    if (this.#buffered.length > Math.min(limit, MAX_BUFFERED)) this.#onDisk(() => this.#flush());
  }

  /** Everything that needs disk space, so that `publish` has only names to change. */
  finish(): void {
    this.#onDisk(() => {
      this.#flush();
      if (this.#paths.length > 1) this.#cutIntoShards();
      this.#whole!.close();
    });
  }

  publish(): void {
    this.#onDisk(() => {
      for (const file of this.#shards.length ? this.#shards : [this.#whole!]) file.publish();
      if (!this.#destination.singleFile) this.#removeStaleShards();
    });
  }

  /** Removes what was not published, and the folders made for it. */
  cleanUp(): void {
    try {
      for (const file of [this.#whole, ...this.#shards]) file?.discard();
      const top = this.#firstNewFolder;
      let folder = dirname(this.#paths[0]!);
      for (; top && folder.length >= top.length; folder = dirname(folder)) rmdirSync(folder);
    } catch {
      // A folder that holds output stays, and no leftover may hide the run's own error.
    }
  }

  #flush(): void {
    const whole = this.#whole!;
    if (this.#cuts.length === 0) {
      const header = this.#formatter.header();
      if (header !== undefined) whole.append(Buffer.from(`${header}\n`));
      this.#cuts.push(whole.size);
    }
    whole.append(Buffer.from(this.#buffered));
    this.#cuts.push(whole.size);
    this.#buffered = '';
  }

  /** Shards are consecutive runs of lines, so that they keep the order when read by name. */
  #cutIntoShards(): void {
    const whole = this.#whole!;
    const headerEnd = this.#cuts[0]!;
    if (whole.size === headerEnd) {
      this.#paths.splice(0, Infinity, ...outputPaths({ ...this.#destination, shards: 1 }));
    }
    let cut = 0;
    this.#paths.forEach((path, index) => {
      const start = this.#cuts[cut]!;
      const goal = headerEnd + ((whole.size - headerEnd) * (index + 1)) / this.#paths.length;
      while (this.#cuts[cut]! < Math.min(goal, whole.size)) cut++;
      const shard = new StagedFile(path);
      this.#shards.push(shard);
      whole.copyTo(shard, 0, headerEnd);
      whole.copyTo(shard, start, this.#cuts[cut]!);
      shard.close();
    });
  }

  #removeStaleShards(): void {
    const { suffix } = this.#destination;
    const first = this.#paths[0]!;
    const stem = basename(first).slice(0, -`00000-of-00000${suffix}`.length);
    const current = new Set(this.#paths);
    for (const entry of readdirSync(dirname(first), { withFileTypes: true })) {
      const { name } = entry;
      const path = join(dirname(first), name);
      if (!name.startsWith(stem) || !name.endsWith(suffix) || current.has(path)) continue;
      const numbers = name.slice(stem.length, name.length - suffix.length);
      if (entry.isFile() && /^\d{5}-of-\d{5}$/.test(numbers)) rmSync(path);
    }
  }

  #onDisk(act: () => void): void {
    try {
      act();
    } catch (cause) {
      throw new BeamfuseError(
        'WRITE_FAILED',
        `${printable(this.#destination.prefix)}: the output cannot be written (${messageOf(cause)}).\n` +
          'Check the path, its permissions and the free space.',
        { cause },
      );
    }
  }
}
