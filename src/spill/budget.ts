// One memory limit, divided among the things that grow.

import { KIB, MIB, heapCapacity, isNearlyFull } from '../core/memory.js';

function clamp(value: number, least: number, most: number): number {
  return Math.floor(Math.max(least, Math.min(value, most)));
}

/** A run that holds less never has to ask V8 about its heap. */
const CHECK_EVERY_BYTES = 2 * MIB;

/** Bytes of the heap that several tables draw on. */
export class Share {
  size: number;
  used = 0;
  tables = 0;
  #checkAt = CHECK_EVERY_BYTES;

  constructor(size: number) {
    this.size = size;
  }

  take(bytes: number): boolean {
    this.used += bytes;
    if (bytes > 0 && (this.#checkAt -= bytes) < 0) {
      this.#checkAt = CHECK_EVERY_BYTES;
      this.size = Math.min(this.size, heapCapacity() / 6);
      // The host, or other runs, have taken the rest.
      if (isNearlyFull())
        this.size = Math.min(this.size, Math.max(CHECK_EVERY_BYTES, this.used / 2));
    }
    return this.used > this.size;
  }
}

/** What one table has of a share. */
export class Account {
  readonly share: Share;
  bytes = 0;

  constructor(share: Share) {
    this.share = share;
  }

  /** Returns whether the table should now shed its content. A small one need not, for another's sake. */
  add(bytes: number): boolean {
    const { share } = this;
    share.tables += Number(this.bytes + bytes > 0) - Number(this.bytes > 0);
    this.bytes += bytes;
    return share.take(bytes) && this.bytes * 2 * share.tables > share.size;
  }

  clear(): void {
    this.add(-this.bytes);
  }
}

/**
 * A quarter each goes to encoded records, to tasks and their WebAssembly memory, and to tables
 * outside the heap or, later, the buffers of a merge. Objects get a tenth, since their garbage
 * takes several times as much.
 */
export class Budget {
  readonly limit: number;
  readonly objects: Share;
  /** For a table outside the heap. */
  readonly slotBytes: number;
  /** What a step keeps as objects before it encodes them. V8 lets garbage grow to several times what lives. */
  readonly unpackedBytes: number;
  /** How much is sorted, or written, at a time. */
  readonly chunkBytes: number;
  /** How much is read at a time from each sorted run. */
  readonly blockBytes: number;
  #encoded = 0;

  constructor(limit: number) {
    this.limit = limit;
    this.objects = new Share(Math.max(limit / 10, 16 * KIB));
    this.slotBytes = Math.max(limit / 4, 64 * KIB);
    this.unpackedBytes = clamp(limit / 32, MIB, 32 * MIB);
    this.chunkBytes = clamp(limit / 64, 16 * KIB, 4 * MIB);
    this.blockBytes = clamp(limit / 4096, 4 * KIB, 64 * KIB);
  }

  /** How many runs with records of this size are merged at once. */
  fanInFor(recordBytes: number): number {
    return clamp(
      Math.max(this.limit / 8, 64 * KIB) / Math.max(this.blockBytes, recordBytes),
      2,
      4096,
    );
  }

  /** False if so many more encoded bytes belong on the disk. */
  tryHold(bytes: number): boolean {
    if (this.#encoded + bytes > this.limit / 4) return false;
    this.#encoded += bytes;
    return true;
  }

  release(bytes: number): void {
    this.#encoded -= bytes;
  }
}

/** What one task may take. About three are in flight for each thread. */
export function taskBytes(limit: number, threads: number): number {
  return limit / 4 / (threads * 3);
}
