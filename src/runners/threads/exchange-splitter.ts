// Cuts an exchange into splits: runs of buckets, or of batches where the rows have no key yet.

import type { Batch } from '../../batch/batch.js';
import type { Step } from '../../core/graph.js';
import { MIB, heapCapacity } from '../../core/memory.js';
import type { Settings } from '../../core/options.js';
import type { Piece } from '../../exchange/route.js';
import { cutBucket } from '../../exchange/skew.js';
import { hasSlots } from '../../exchange/slot-batch.js';
import { BUCKETS, ExchangeStore, type Size } from '../../exchange/store.js';
import type { ExchangeSplit, Split } from '../task/split-reader.js';
import type { Place, Splitter } from './partitions.js';

/** What a byte and a row may come to in a table. */
const GROWTH = { byte: 4, row: 160 };
/** The same in the kernels, where a bucket of up to so many rows can stay. */
const KERNEL_GROWTH = { byte: 3, row: 64, mostRows: 2 ** 20 };
/** A join's bucket with more rows is cut into parts, if it can be. */
const MOST_PART_ROWS = 2 ** 18;
/** A bucket may take this much under any limit. */
const LEAST_ROOM = 8 * MIB;

export interface ExchangeSource {
  kind: 'stored';
  store: ExchangeStore;
  by: 'bucket' | 'batch';
  /** Set if the batches are only to be partitioned for a sort. */
  bounds?: Batch;
  /** Set if each batch is known to be a task's worth of work. */
  isSlow?: boolean;
  /** Set if its rows will stay in the kernels. */
  hasProgram?: boolean;
  /** The barrier, where its buckets are read. */
  step?: Step;
}

/** The least that a split has: a batch, a bucket, or that bucket of some `batches`. */
interface Unit extends Size {
  index: number;
  batches?: number[];
}

export class ExchangeSplitter implements Splitter {
  bytes: number;
  readonly isLoading = false;
  readonly #source: ExchangeSource;
  readonly #units: Unit[];
  readonly #room: number;
  /** The buffers of splits that have been committed. */
  readonly #spares: Buffer[] = [];
  #start = 0;

  constructor(source: ExchangeSource, bytes: number, { budget, workers }: Settings) {
    const { store, by } = source;
    this.bytes = source.isSlow ? 0 : bytes;
    this.#source = source;
    this.#room = Math.max(LEAST_ROOM, Math.min(budget / 4 / workers, heapCapacity() / 4));
    this.#units =
      by === 'batch'
        ? Array.from({ length: store.length }, (_, index) => ({
            ...store.sizeOfBatch(index),
            index,
          }))
        : Array.from({ length: BUCKETS }, (_, bucket) => this.#unitsOf(bucket)).flat();
  }

  /** Whether every bucket can be finished in a task's memory. */
  get allFit(): boolean {
    return this.#units.every((size) => this.#fits(size));
  }

  async load(): Promise<void> {}

  next(_aligned: boolean, staysHere = false): ExchangeSplit | undefined {
    const { store, by, bounds } = this.#source;
    const units = this.#units;
    const slotHeader = store.headers.find((header) => hasSlots({ header }));
    while (units[this.#start]?.rows === 0) this.#start++;
    const start = this.#start;
    if (start === units.length) return undefined;
    const first = units[this.#start++]!;
    let { bytes } = first;
    if (!this.#fits(first))
      return { start, limit: this.#start, bytes, pieces: store.bucket(first.index), slotHeader };
    const joins = (unit: Unit): boolean =>
      !first.batches && !unit.batches && this.#fits(unit) && bytes + unit.bytes <= this.bytes;
    for (let unit; (unit = units[this.#start]) && joins(unit); this.#start++) bytes += unit.bytes;
    const limit = this.#start;
    const end = units[limit - 1]!.index + 1;
    const room = staysHere && store.isInMemory ? undefined : this.#bufferFor(bytes);
    const pieces = store.gather(by, first.index, end, room, first.batches);
    return { start, limit, bytes, pieces, bounds, slotHeader };
  }

  resumeAt({ start }: Place): void {
    this.#start = start;
  }

  release(split: Split): void {
    const { limit, pieces } = split as ExchangeSplit;
    if (this.#source.by === 'batch') this.#source.store.free(limit);
    const bytes = Array.isArray(pieces) ? (pieces as Piece[])[0]!.bytes : undefined;
    if (bytes?.buffer instanceof SharedArrayBuffer) this.#spares.push(bytes as Buffer);
  }

  #unitsOf(index: number): Unit[] {
    const { store, step } = this.#source;
    const size = store.sizeOfBucket(index);
    const isSmall = (part: Size): boolean => part.rows <= MOST_PART_ROWS && this.#fits(part);
    const parts = step && !isSmall(size) ? cutBucket(store, step, index, isSmall) : undefined;
    const units = parts?.every((part) => this.#fits(part)) ? parts : [size];
    return units.map((unit) => ({ ...unit, index }));
  }

  /** Shared, so that sending it copies nothing. Fresh memory would cost page faults, and full collections of the heap. */
  #bufferFor(bytes: number): Buffer {
    const spare = this.#spares.pop();
    if (spare && spare.length >= bytes) return spare;
    return Buffer.from(new SharedArrayBuffer(Math.ceil(bytes * 1.25)));
  }

  #fits({ bytes, rows }: Size): boolean {
    const { by, hasProgram } = this.#source;
    const growth = hasProgram && rows <= KERNEL_GROWTH.mostRows ? KERNEL_GROWTH : GROWTH;
    return by === 'batch' || bytes * growth.byte + rows * growth.row <= this.#room;
  }
}
