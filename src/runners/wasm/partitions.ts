// Cuts a stage's source into partitions.

import { guessRecordStart } from '../../io/boundaries.js';
import { withFile } from '../../io/files.js';
import type { Partition } from '../../kernel/batches.js';
import type { StageSource } from '../../plan/stage.js';

export type SharedSource = Exclude<StageSource, { kind: 'main' }>;

/** What a value in memory counts as, against `partitionBytes`. */
const VALUE_BYTES = 8;

export function sizeOf(source: SharedSource): number {
  if (source.kind === 'primitives') return source.values.length * VALUE_BYTES;
  return source.inputs.reduce((sum, { file, data }) => sum + file.size - data.offset, 0);
}

/** In input order. Each range of a file starts where the one before it has its limit. */
export function* partitionsOf(source: SharedSource, bytes: number): Generator<Partition, void> {
  if (source.kind === 'primitives') {
    const count = Math.ceil(bytes / VALUE_BYTES);
    for (let from = 0; from < source.values.length; from += count) {
      yield { values: source.values.slice(from, from + count) };
    }
    return;
  }
  for (const input of source.inputs) {
    const { file, layout } = input;
    for (let start = input.data.offset; start < file.size;) {
      const goal = start + bytes;
      const limit =
        goal < file.size
          ? withFile(file, (open) => guessRecordStart(open, goal, layout?.delimiter))
          : file.size;
      yield { input, start, limit };
      start = limit;
    }
  }
}
