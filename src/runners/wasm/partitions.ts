// Cuts a stage's source into partitions.

import { guessRecordStart } from '../../io/boundaries.js';
import { withFile } from '../../io/files.js';
import type { FileRange, Partition, Slice } from '../../kernel/batches.js';
import type { StageSource } from '../../plan/stage.js';

export type SharedSource = Extract<StageSource, { kind: 'files' | 'primitives' }>;

/** What a value in memory counts as, against `partitionBytes`. */
const VALUE_BYTES = 8;

export function sizeOf(source: SharedSource): number {
  if (source.kind === 'primitives') return source.values.length * VALUE_BYTES;
  return source.inputs.reduce((sum, { file, data }) => sum + file.size - data.offset, 0);
}

export function bytesOf(partition: Partition): number {
  return 'values' in partition
    ? partition.values.length * VALUE_BYTES
    : Math.max(0, partition.limit - partition.start);
}

/** A place in a source: an offset in a file, or an index among values. */
export type Place = Pick<FileRange, 'input' | 'start'> | Pick<Slice, 'start'>;

/** Gives partitions in input order. Each starts where the one before it has its limit. */
export class Cutter {
  readonly #source: SharedSource;
  /** May change between partitions. */
  bytes: number;
  readonly #findEnd: ((range: FileRange) => number) | undefined;
  #file = 0;
  #start = 0;

  /** `findEnd` gives where the first record after a range starts, for tasks that must not run on a guess. */
  constructor(source: SharedSource, bytes: number, findEnd?: (range: FileRange) => number) {
    this.#findEnd = findEnd;
    this.#source = source;
    this.bytes = bytes;
  }

  /** With `aligned`, a limit is moved to what is likely a record's start, so the next task need not wait. */
  next(aligned: boolean): Partition | undefined {
    const source = this.#source;
    if (source.kind === 'primitives') {
      const start = this.#start;
      this.#start += Math.ceil(this.bytes / VALUE_BYTES);
      return start < source.values.length
        ? { start, values: source.values.slice(start, this.#start) }
        : undefined;
    }
    for (; this.#file < source.inputs.length; this.#file++, this.#start = 0) {
      const input = source.inputs[this.#file]!;
      const { file, data, layout } = input;
      const start = Math.max(this.#start, data.offset);
      if (start >= file.size) continue;
      let limit = Math.min(start + this.bytes, file.size);
      if (aligned && limit < file.size) {
        limit =
          layout && this.#findEnd
            ? this.#findEnd({ input, start, limit })
            : withFile(file, (open) => guessRecordStart(open, limit, layout?.delimiter));
      }
      this.#start = limit;
      return { input, start, limit };
    }
    return undefined;
  }

  /** Goes on from a place in a partition that it has given. */
  resumeAt(place: Place): void {
    const source = this.#source;
    if (source.kind === 'files' && 'input' in place)
      this.#file = source.inputs.lastIndexOf(place.input, this.#file);
    this.#start = place.start;
  }
}
