// An exchange's batches in one process: in memory while the budget has room, and else in spill files.

import type { Batch } from '../batch/batch.js';
import { Extent, Spill, type Strays } from '../spill/store.js';
import type { Piece } from './route.js';

/** The buckets of an exchange between threads. */
export const BUCKETS = 256;

interface Stored extends Pick<Batch, 'header' | 'starts' | 'counts' | 'rows'> {
  extent: Extent;
  base: number;
}

export interface Size {
  bytes: number;
  rows: number;
}

export class ExchangeStore {
  /** The known objects that its rows refer to. */
  readonly references = new Set<number>();
  hasUnusual = false;
  /** The first value that could not be copied, in words. */
  stray: string | undefined;
  readonly size: Size = { bytes: 0, rows: 0 };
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
    this.#batches.push({
      header: this.#headers.get(batch.header)!,
      starts,
      counts,
      rows,
      extent,
      base: this.size.rows,
    });
    this.size.rows += rows;
    this.size.bytes += bytes.length;
    this.stray ??= strays?.stray;
    this.hasUnusual ||= batch.hasUnusual;
    if (this.stray === undefined) for (const id of batch.references) this.references.add(id);
  }

  /** Takes back all but the first so many batches. */
  truncate(length: number): void {
    for (const { extent, rows } of this.#batches.splice(length)) {
      this.size.rows -= rows;
      this.size.bytes -= extent.length;
      extent.free();
    }
  }

  /** Frees the first so many batches, which must not be read again. */
  free(length = this.length): void {
    for (; this.#freed < length; this.#freed++) this.#batches[this.#freed]!.extent.free();
  }

  sizeOfBatch(index: number): Size {
    const { extent, rows } = this.#batches[index]!;
    return { bytes: extent.length, rows };
  }

  sizeOfBucket(bucket: number): Size {
    const size = { bytes: 0, rows: 0 };
    for (const { starts, counts } of this.#batches) {
      size.bytes += starts[bucket + 1]! - starts[bucket]!;
      size.rows += counts[bucket]!;
    }
    return size;
  }

  /** Whole batches. Each is loaded when it is due. */
  *batches(from = 0, to = this.length): Generator<Piece> {
    for (const { header, extent, base } of this.#batches.slice(from, to))
      yield { header, bytes: extent.whole(), start: 0, end: extent.length, base };
  }

  /** One bucket's segments. Each is loaded when it is due. */
  *bucket(bucket: number): Generator<Piece> {
    for (const { header, extent, starts, base } of this.#batches) {
      const end = starts[bucket + 1]! - starts[bucket]!;
      if (end === 0) continue;
      const bytes = Buffer.allocUnsafe(end);
      extent.read(bytes, 0, end, starts[bucket]!);
      yield { header, bytes, start: 0, end, base };
    }
  }

  /** A run of buckets, copied into one buffer. */
  gather(from: number, to: number): Piece[] {
    const bytes = Buffer.allocUnsafeSlow(
      this.#batches.reduce((sum, { starts }) => sum + starts[to]! - starts[from]!, 0),
    );
    const pieces: Piece[] = [];
    let end = 0;
    for (const { header, extent, starts, base } of this.#batches) {
      const [start, length] = [end, starts[to]! - starts[from]!];
      if (length === 0) continue;
      extent.read(bytes, start, length, starts[from]!);
      pieces.push({ header, bytes, start, end: (end += length), base });
    }
    return pieces;
  }
}
