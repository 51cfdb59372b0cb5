// An exchange's batches in one process: in memory while the budget has room, and else in spill files.

import { Segment, unionOfTags, type Batch } from '../batch/batch.js';
import { viewOf } from '../spill/bytes.js';
import { Extent, Spill, type Strays } from '../spill/store.js';
import type { Piece } from './route.js';

/** The buckets of an exchange between threads. */
export const BUCKETS = 256;

interface Stored extends Pick<Batch, 'header' | 'starts' | 'counts'> {
  extent: Extent;
  base: number;
  size: Size;
}

/** Lanes count as doubles, since that is what they become in a task. */
export interface Size {
  bytes: number;
  rows: number;
}

function bytesIn({ starts, counts, extent, size }: Stored, bucket: number): number {
  const saved = counts[bucket]! && (counts[bucket]! * (size.bytes - extent.length)) / size.rows;
  return starts[bucket + 1]! - starts[bucket]! + Math.ceil(saved);
}

export class ExchangeStore {
  /** The known objects that its rows refer to. */
  readonly references = new Set<number>();
  hasUnusual = false;
  /** The first value that could not be copied, in words. */
  stray: string | undefined;
  readonly size: Size = { bytes: 0, rows: 0 };
  /** By header: the `keyTags` of all its batches together. */
  readonly keyTags = new Map<string, readonly number[]>();
  readonly #spill: Spill;
  readonly #batches: Stored[] = [];
  /** One string for equal headers. */
  readonly #headers = new Map<string, string>();
  #freed = 0;

  constructor(spill: Spill) {
    this.#spill = spill;
  }

  get length(): number {
    return this.#batches.length;
  }

  /** With its lanes as narrow as they are. */
  get storedBytes(): number {
    return this.#batches.reduce((sum, { extent }) => sum + extent.length, 0);
  }

  get isInMemory(): boolean {
    return this.#batches.every(({ extent }, i) => i < this.#freed || extent.bytes !== undefined);
  }

  get headers(): string[] {
    return [...this.#headers.keys()];
  }

  /** An empty one, for the same rows in other batches. */
  successor(): ExchangeStore {
    const { references, hasUnusual, stray } = this;
    return Object.assign(new ExchangeStore(this.#spill), { references, hasUnusual, stray });
  }

  /** With `keepsStrays`, values that cannot be copied stay in memory even past the budget. */
  append(batch: Batch, strays?: Strays, keepsStrays = false): void {
    const { bytes, starts, counts, rows } = batch;
    const extent = this.#spill.put(
      Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
      keepsStrays ? undefined : strays,
    );
    if (!this.#headers.has(batch.header)) this.#headers.set(batch.header, batch.header);
    if (batch.keyTags)
      this.keyTags.set(batch.header, unionOfTags(batch.keyTags, this.keyTags.get(batch.header)));
    const saved = rows && rows * new Segment().read(viewOf(bytes), 0).savedPerRow;
    const size = { bytes: bytes.length + saved, rows };
    this.#batches.push({
      header: this.#headers.get(batch.header)!,
      starts,
      counts,
      size,
      extent,
      base: this.size.rows,
    });
    this.size.rows += rows;
    this.size.bytes += size.bytes;
    this.stray ??= strays?.stray;
    this.hasUnusual ||= batch.hasUnusual;
    if (this.stray === undefined) for (const id of batch.references) this.references.add(id);
  }

  /** Takes back all but the first so many batches. */
  truncate(length: number): void {
    for (const stored of this.#batches.splice(length)) this.#drop(stored);
  }

  /** Takes back those of the first so many that have this header. For rows whose positions do not count. */
  remove(header: string, length: number): void {
    for (const [i, stored] of this.#batches.splice(0).entries()) {
      if (i < length && stored.header === header) this.#drop(stored);
      else this.#batches.push(stored);
    }
  }

  /** Of the batches whose headers pass a test. */
  sizeWhere(test: (batch: Pick<Batch, 'header'>) => boolean): Size {
    const size = { bytes: 0, rows: 0 };
    for (const stored of this.#batches.filter(test)) {
      size.bytes += stored.size.bytes;
      size.rows += stored.size.rows;
    }
    return size;
  }

  rowsByHeader(): Map<string, number> {
    const totals = new Map<string, number>();
    for (const { header, size } of this.#batches)
      totals.set(header, (totals.get(header) ?? 0) + size.rows);
    return totals;
  }

  /** Frees the first so many batches, which must not be read again. */
  free(length = this.length): void {
    for (; this.#freed < length; this.#freed++) this.#batches[this.#freed]!.extent.free();
  }

  sizeOfBatch(index: number): Size {
    return this.#batches[index]!.size;
  }

  sizeOfBucket(bucket: number): Size {
    const size = { bytes: 0, rows: 0 };
    this.#batches.forEach((stored) => {
      size.bytes += bytesIn(stored, bucket);
      size.rows += stored.counts[bucket]!;
    });
    return size;
  }

  /** For each batch that has rows in the bucket. */
  segmentsOf(bucket: number): [place: number, header: string, size: Size][] {
    return this.#batches.flatMap((stored, place) => {
      const rows = stored.counts[bucket]!;
      return rows > 0 ? [[place, stored.header, { bytes: bytesIn(stored, bucket), rows }]] : [];
    });
  }

  /** Whole batches. Each is loaded when it is due. */
  *batches(): Generator<Piece> {
    for (const { header, extent, base } of this.#batches.slice())
      yield { header, bytes: extent.whole(), start: 0, end: extent.length, base };
  }

  /** One bucket's segments. Each is loaded when it is due, and they can be read again. */
  bucket(bucket: number): Iterable<Piece> {
    return { [Symbol.iterator]: () => this.#piecesOf(bucket) };
  }

  /** A run of buckets or of whole batches, copied into `bytes` if that is given. Buckets may be taken from `only` some batches. */
  gather(
    by: 'bucket' | 'batch',
    from: number,
    to: number,
    bytes: Buffer | undefined,
    only?: readonly number[],
  ): Piece[] {
    const isByBucket = by === 'bucket';
    const pieces: Piece[] = [];
    const chosen = only?.map((place) => this.#batches[place]!) ?? this.#batches;
    let end = 0;
    for (const { header, extent, starts, base } of isByBucket ? chosen : chosen.slice(from, to)) {
      const [start, first] = [end, isByBucket ? starts[from]! : 0];
      const length = isByBucket ? starts[to]! - first : extent.length;
      if (length === 0) continue;
      if (!bytes)
        pieces.push({ header, bytes: extent.bytes!, start: first, end: first + length, base });
      else {
        extent.read(bytes, start, length, first);
        pieces.push({ header, bytes, start, end: (end += length), base });
      }
    }
    return pieces;
  }

  *#piecesOf(bucket: number): Generator<Piece> {
    for (const { header, extent, starts, base } of this.#batches) {
      const [start, end] = [starts[bucket]!, starts[bucket + 1]!];
      if (start === end) continue;
      const bytes = extent.bytes?.subarray(start, end) ?? Buffer.allocUnsafe(end - start);
      if (!extent.bytes) extent.read(bytes, 0, end - start, start);
      yield { header, bytes, start: 0, end: end - start, base };
    }
  }

  #drop({ extent, size }: Stored): void {
    this.size.rows -= size.rows;
    this.size.bytes -= size.bytes;
    extent.free();
  }
}
