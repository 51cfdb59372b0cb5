// Bytes by key, on the disk, read and written synchronously. The index is an extendible hash
// table, so memory holds only a few bytes for each page of it.

import { Reader, Writer } from './bytes.js';
import type { SpillFile, SpillFolder } from './files.js';
import { hashOf, padKey } from './keyed.js';

/** An entry has a hash, the room of its record, and the record's offset. */
const ENTRY_BYTES = 16;
const PAGE_ENTRIES = 128;
const PAGE_BYTES = ENTRY_BYTES * PAGE_ENTRIES;
const MOST_BITS = 30;

export class DiskMap {
  readonly #index: SpillFile;
  readonly #records: SpillFile;
  /** The page for each value of a hash's low bits. */
  #directory = new Uint32Array(1);
  /** By page: its entries, and how many bits they have in common. */
  readonly #counts = [0];
  readonly #bits = [0];
  readonly #page = new Reader(Buffer.alloc(PAGE_BYTES));
  readonly #found = new Reader();
  readonly #record = new Writer();
  #end = 0;
  /** Of the key that was last sought. */
  #hash = 0;
  #pageId = 0;
  #keyEnd = 0;

  constructor(folder: SpillFolder) {
    this.#index = folder.create();
    this.#records = folder.create();
  }

  /** No key may start with another. The reader is valid until the next call. */
  get(writeKey: (out: Writer) => void): Reader | undefined {
    return this.#seek(writeKey) < 0 ? undefined : this.#found;
  }

  set(writeKey: (out: Writer) => void, value: Uint8Array): void {
    let entry = this.#seek(writeKey);
    while (entry < 0 && this.#counts[this.#pageId] === PAGE_ENTRIES) {
      this.#split();
      entry = this.#seek(writeKey);
    }
    const record = this.#record;
    const { view } = this.#page;
    record.reserve(value.length);
    record.bytes.set(value, record.at);
    record.at += value.length;
    if (entry >= 0 && record.at <= view.getUint32(entry + 4))
      return this.#records.write(record.take(), view.getFloat64(entry + 8));

    // One that has grown may grow again.
    const room = entry < 0 ? record.at : Math.ceil(record.at * 1.5);
    record.reserve(room - record.at);
    record.bytes.fill(0, record.at, (record.at = room));
    if (entry < 0) entry = this.#counts[this.#pageId]!++ * ENTRY_BYTES;
    view.setInt32(entry, this.#hash);
    view.setUint32(entry + 4, room);
    view.setFloat64(entry + 8, this.#end);
    this.#records.write(record.take(), this.#end);
    this.#end += room;
    this.#saveEntry(entry);
  }

  delete(writeKey: (out: Writer) => void): void {
    const entry = this.#seek(writeKey);
    if (entry < 0) return;
    const last = --this.#counts[this.#pageId]! * ENTRY_BYTES;
    this.#page.bytes.copyWithin(entry, last, last + ENTRY_BYTES);
    this.#saveEntry(entry);
  }

  /** Loads the key's page. Returns the offset of its entry there, or -1. */
  #seek(writeKey: (out: Writer) => void): number {
    const key = this.#record;
    key.at = 0;
    writeKey(key);
    padKey(key, 0);
    this.#keyEnd = key.at;
    this.#hash = hashOf(key.view, 0, key.at, 1);
    this.#pageId = this.#directory[this.#hash & (this.#directory.length - 1)]!;
    const { bytes, view } = this.#page;
    const filled = this.#counts[this.#pageId]! * ENTRY_BYTES;
    this.#index.read(bytes, 0, filled, this.#pageId * PAGE_BYTES);
    for (let entry = 0; entry < filled; entry += ENTRY_BYTES)
      if (view.getInt32(entry) === this.#hash && this.#holdsKey(entry)) return entry;
    return -1;
  }

  #holdsKey(entry: number): boolean {
    const [found, { view }, length] = [this.#found, this.#page, this.#keyEnd];
    const room = view.getUint32(entry + 4);
    if (found.bytes.length < room) found.use(Buffer.allocUnsafeSlow(room * 2));
    this.#records.read(found.bytes, 0, room, view.getFloat64(entry + 8));
    found.at = length;
    return room >= length && found.bytes.compare(this.#record.bytes, 0, length, 0, length) === 0;
  }

  #saveEntry(entry: number): void {
    const bytes = this.#page.bytes.subarray(entry, entry + ENTRY_BYTES);
    this.#index.write(bytes, this.#pageId * PAGE_BYTES + entry);
  }

  /** Divides the loaded page by one more bit. */
  #split(): void {
    const [old, fresh] = [this.#pageId, this.#counts.length];
    if (this.#bits[old] === MOST_BITS) throw new Error('Too many keys of a state have one hash.');
    const bit = 1 << this.#bits[old]!++;
    this.#bits.push(this.#bits[old]!);
    if (bit === this.#directory.length) {
      const half = this.#directory;
      this.#directory = new Uint32Array(bit * 2);
      for (const offset of [0, bit]) this.#directory.set(half, offset);
    }
    for (let i = (this.#hash & (bit - 1)) + bit; i < this.#directory.length; i += bit * 2)
      this.#directory[i] = fresh;
    const { view } = this.#page;
    for (const page of [old, fresh]) {
      const out = new Writer();
      for (let entry = 0; entry < PAGE_BYTES; entry += ENTRY_BYTES)
        if (Boolean(view.getInt32(entry) & bit) === (page === fresh))
          out.copy(view, entry, entry + ENTRY_BYTES);
      this.#counts[page] = out.at / ENTRY_BYTES;
      this.#index.write(out.take(), page * PAGE_BYTES);
    }
  }
}
