// A task's parts of files, as ranges that the kernels can read.

import { statSync } from 'node:fs';
import { hostname } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { ReadError, messageOf } from '../../../core/errors.js';
import type { ReadFormat } from '../../../core/formats.js';
import { MIB } from '../../../core/memory.js';
import { cutBlocks } from '../../../io/blocks.js';
import { guessRecordStart } from '../../../io/boundaries.js';
import { ByteQueue } from '../../../io/bytes/queue.js';
import { inMemory, withFile, type InputFile } from '../../../io/files.js';
import { splittingOf, type Input } from '../../../io/inputs.js';
import { countLineEnds } from '../../../io/lines.js';
import { ofFile, type RemoteFile } from '../../../io/locations.js';
import { openLater } from '../../../io/reading.js';
import type { Scope } from '../../../io/scope.js';
import type { FileRange } from '../../../kernel/batches.js';
import type { RangePart, RemoteStage, WholePart } from '../task.js';

/** It bounds the tables that the kernels fill. */
const RANGE_BYTES = 8 * MIB;
const BLOCK_BYTES = MIB;
const GUESS_BYTES = 32 * 1024;
/** File systems round the time of a change in different ways. */
const CLOCK_SLACK_MS = 2000;

export interface Visitor {
  /** Hears where a range's first record is taken to start. */
  begin(start: number): void;
  /** Gives where the first record after the range starts. */
  read(range: FileRange): Promise<number> | number;
}

/** The driver's file as this machine sees it. */
export function seenHere(file: InputFile): InputFile {
  if (file.bytes) return file;
  const refuse = (problem: string, code: ReadError['code']): never => {
    throw new ReadError(
      code,
      { file: file.name, reason: `the executor on ${hostname()} ${problem}` },
      'Every executor must see the same file at the same path. Use a shared file system, http(s):// or gs://.',
    );
  };
  let stats;
  try {
    stats = statSync(file.path);
  } catch (error) {
    return refuse(`cannot see it (${messageOf(error)})`, 'FILE_NOT_FOUND');
  }
  if (stats.size !== file.size || Math.abs(stats.mtimeMs - file.modified) > CLOCK_SLACK_MS)
    refuse('sees another file than the driver did, or it has changed since', 'READ_FAILED');
  return { ...file, modified: stats.mtimeMs, inode: stats.ino };
}

export class Ranges {
  readonly #stage: RemoteStage;
  readonly #format: ReadFormat;
  readonly #scope: Scope;
  readonly #visitor: Visitor;

  constructor(stage: RemoteStage, scope: Scope, visitor: Visitor) {
    this.#stage = stage;
    this.#format = stage.spec.format!;
    this.#scope = scope;
    this.#visitor = visitor;
  }

  /** Gives where the first record after it starts. */
  async readRange(part: RangePart): Promise<number> {
    const { stored, layout, limit, isGuess, line = 0 } = part;
    if ('url' in stored) return this.#readRemote(stored, part);
    const file = seenHere(stored);
    const offset = isGuess
      ? withFile(file, (open) => guessRecordStart(open, part.start, layout))
      : part.start;
    this.#visitor.begin(offset);
    return this.#readInput({ file, layout, data: { offset, line } }, limit);
  }

  async readWhole({ stored, layout }: WholePart): Promise<void> {
    const location =
      'url' in stored
        ? (await import('../../../io/remote/index.js')).ofRemote(stored, this.#scope)
        : ofFile(seenHere(stored));
    const document = await openLater(
      location,
      this.#format,
      layout ?? this.#stage.firstLayout,
      this.#scope,
    );
    if (layout && !isDeepStrictEqual(layout.names, document.layout!.names))
      throw new ReadError(
        'READ_FAILED',
        { file: stored.name, reason: 'the file changed during the run' },
        'Run again when nothing is writing to it.',
      );
    for (let input = await document.take(); input; input = await document.take())
      await this.#readInput({ ...input, layout: layout ?? input.layout }, input.file.size);
  }

  async #readInput(input: Input, limit: number): Promise<number> {
    let start = input.data.offset;
    while (start < limit)
      start = await this.#visitor.read({
        input,
        start,
        limit: Math.min(limit, start + RANGE_BYTES),
      });
    return start;
  }

  async #readRemote(
    remote: RemoteFile,
    { start, limit, isGuess, layout, line = 0 }: RangePart,
  ): Promise<number> {
    const { chunksFrom } = await import('../../../io/remote/index.js');
    // The byte before shows whether a line starts right there.
    let at = isGuess ? start - 1 : start;
    const queue = new ByteQueue(chunksFrom(remote, at, limit, this.#scope));
    if (isGuess) at += await this.#skipToRecord(queue, layout);
    this.#visitor.begin(at);
    if (at >= limit) return at;
    for await (const { bytes } of cutBlocks(
      queue,
      splittingOf(this.#format, layout),
      Math.min(BLOCK_BYTES, limit - at),
    )) {
      const input = {
        file: inMemory(remote.name, bytes, 'utf-8'),
        layout,
        data: { offset: 0, line },
      };
      at += await this.#readInput(input, Math.min(bytes.length, limit - at));
      if (at >= limit) break;
      line += countLineEnds(bytes, 0, bytes.length);
    }
    return at;
  }

  /** Returns how far that was. */
  async #skipToRecord(queue: ByteQueue, layout: Input['layout']): Promise<number> {
    for (let length = GUESS_BYTES; ; length *= 2) {
      const head = await queue.peek(length);
      const guess = withFile(inMemory('', head, 'utf-8'), (open) =>
        guessRecordStart(open, 1, layout),
      );
      if (guess > length / 2 && head.length === length && guess <= this.#format.maxRecordBytes)
        continue;
      queue.skip(guess);
      return guess;
    }
  }
}
