// Cuts a stage's source into partitions.

import { hasSlots } from '../../exchange/slot-batch.js';
import { guessRecordStart } from '../../io/boundaries.js';
import { withFile } from '../../io/files.js';
import type { Input } from '../../io/inputs.js';
import type { Reading } from '../../io/reading.js';
import { rangesOf, type FileRange, type Partition, type Slice } from '../../kernel/batches.js';
import type { StageSource } from '../../plan/stage.js';
import type { Split } from '../task/split-reader.js';
import type { ExchangeSource } from './exchange-splitter.js';
import { TableSlices } from './table-slices.js';

export type SharedSource = Extract<StageSource, { kind: 'files' | 'primitives' | 'table' }>;

export function isShared(source: StageSource): source is SharedSource {
  return source.kind === 'files' || source.kind === 'primitives' || source.kind === 'table';
}

/** What a value in memory, and opening one more file, count as against `partitionBytes`. */
const VALUE_BYTES = 8;
const FILE_BYTES = 4096;

/** A row of an exchange takes about as long as this much of a file. One of slots counts as a value. */
const ROW_BYTES = 64;

export function sizeOf(source: SharedSource | ExchangeSource): number {
  if (source.kind === 'stored') {
    const { bytes, rows } = source.store.sizeWhere((batch) => !hasSlots(batch));
    return Math.max(bytes, rows * ROW_BYTES) + (source.store.size.rows - rows) * VALUE_BYTES;
  }
  if (source.kind === 'primitives') return source.values.length * VALUE_BYTES;
  if (source.kind === 'table')
    return source.table.rows * (source.columns.length || 1) * VALUE_BYTES;
  return source.reading.size + (source.reading.locations.length - 1) * FILE_BYTES;
}

export function bytesOf(partition: Split): number {
  if ('pieces' in partition) return partition.bytes;
  if ('values' in partition) {
    const { values } = partition;
    return values.length * (('columns' in values && values.columns.length) || 1) * VALUE_BYTES;
  }
  return rangesOf(partition).reduce(
    (sum, { start, limit }) => sum + Math.max(0, limit - start) + FILE_BYTES,
    -FILE_BYTES,
  );
}

/** A place in a source: an offset in a file, or an index among values. */
export type Place = Pick<FileRange, 'input' | 'start'> | Pick<Slice, 'start'>;

/** Gives a source's splits in order. Each starts where the one before it has its limit. */
export interface Splitter {
  /** What a split should come to. It may change between them. */
  bytes: number;
  /** Whether the source has yet to load some of its input. */
  readonly isLoading: boolean;
  load(): Promise<void>;
  /**
   * Undefined at the end, and while the source is loading, until `load` has been awaited. With
   * `aligned`, a limit is moved to what is likely a record's start, so the next task need not wait.
   * With `staysHere`, the split need not be fit for another thread.
   */
  next(aligned: boolean, staysHere?: boolean): Split | undefined;
  /** Goes on from a place in a split that it has given. */
  resumeAt(place: Place): void;
  /** Frees what comes before a split that has been committed. */
  release(split: Split): void;
}

/** Makes a range of a file a share of what is left of that file, within limits. */
export interface Taper {
  share: number;
  leastBytes: number;
  mostBytes: number;
}

export class SourceSplitter implements Splitter {
  readonly #source: SharedSource;
  readonly #reading: Reading | undefined;
  bytes: number;
  taper: Taper | undefined;
  readonly #findEnd: ((range: FileRange) => number) | undefined;
  #slices: TableSlices | undefined;
  #input = 0;
  #start = 0;

  /** `findEnd` gives where the first record after a range starts, for tasks that must not run on a guess. */
  constructor(source: SharedSource, bytes: number, findEnd?: (range: FileRange) => number) {
    this.#findEnd = findEnd;
    this.#source = source;
    this.#reading = source.kind === 'files' ? source.reading : undefined;
    this.bytes = bytes;
  }

  get isLoading(): boolean {
    return this.#reading?.isComplete === false;
  }

  load(): Promise<void> {
    return this.#reading!.loadMore();
  }

  next(aligned: boolean): Partition | undefined {
    const source = this.#source;
    if (source.kind === 'primitives') {
      const start = this.#start;
      this.#start += Math.ceil(this.bytes / VALUE_BYTES);
      return start < source.values.length
        ? { start, values: source.values.slice(start, this.#start) }
        : undefined;
    }
    if (source.kind === 'table') {
      const slice = (this.#slices ??= new TableSlices(source)).at(
        this.#start,
        this.bytes / VALUE_BYTES,
      );
      this.#start += slice?.values.length ?? 0;
      return slice;
    }
    const { inputs } = source.reading;
    for (; this.#input < inputs.length; this.#input++, this.#start = 0) {
      const input = inputs[this.#input]!;
      const start = Math.max(this.#start, input.data.offset);
      if (start >= input.file.size) continue;
      const limit = this.#limit(input, start, aligned);
      const more = limit < input.file.size ? [] : this.#smallFiles(this.bytes - (limit - start));
      if (!more) return undefined;
      this.#input += more.length;
      this.#start = more.at(-1)?.file.size ?? limit;
      return { input, start, limit, more };
    }
    return undefined;
  }

  resumeAt(place: Place): void {
    if ('input' in place) this.#input = this.#indexOf(place.input);
    this.#start = place.start;
  }

  release(partition: Partition): void {
    if ('input' in partition) this.#reading!.release(this.#indexOf(partition.input));
    else this.#slices?.release(partition);
  }

  #indexOf(input: Input): number {
    return this.#reading!.inputs.lastIndexOf(input, this.#input);
  }

  #limit(input: Input, start: number, aligned: boolean): number {
    const { file, layout } = input;
    const { format } = this.#reading!;
    const { share = 0, leastBytes = 0, mostBytes = 0 } = this.taper ?? {};
    const tapered = Math.max(Math.floor((file.size - start) * share), leastBytes);
    const limit = start + Math.max(this.bytes, Math.min(tapered, mostBytes));
    if (limit >= file.size || (format.kind !== 'csv' && format.separator)) return file.size;
    if (!aligned) return limit;
    if (layout && this.#findEnd) return this.#findEnd({ input, start, limit });
    return withFile(file, (open) => guessRecordStart(open, limit, layout));
  }

  /** The next files that fit whole. Undefined if more may, since partitions must not depend on timing. */
  #smallFiles(room: number): Input[] | undefined {
    const { inputs } = this.#reading!;
    let end = this.#input + 1;
    for (; room > FILE_BYTES && !inputs[end - 1]!.continues; end++) {
      const next = inputs[end];
      if (!next && this.isLoading) return undefined;
      if (!next || (room -= next.file.size + FILE_BYTES) < 0) break;
    }
    return inputs.slice(this.#input + 1, end);
  }
}
