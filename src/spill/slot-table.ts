// Many keys with a few numbers each, in a WebAssembly memory of their own. Keys stay bytes from the
// kernels to the end. assembly/tables/many-keys.ts has the layout.

import { KIB, MIB } from '../core/memory.js';
import type { Address } from '../wasm/abi.js';
import { Machine } from '../wasm/machine.js';
import type { Account } from './budget.js';
import { Reader } from './bytes.js';
import { SHARDS, type PackedKeys } from './packed-keys.js';
import { RunWriter, type Run } from './records.js';
import type { Store } from './store.js';

const PAGE_BYTES = 256 * KIB;
/** Past this it is written out, whatever the budget, so that every address is a positive integer. */
const MOST_BYTES = 1024 * MIB;

/** So many keys are found at once. */
export const KEYS_PER_FIND = 128;
const LIST_BYTES = 4 * (KEYS_PER_FIND + 4);

interface Page {
  start: Address;
  next: Address;
  end: Address;
}

export class SlotTable {
  /** Whether it should be written out. */
  isFull = false;
  /** Its whole memory. These hold until the next `find`. */
  doubles!: Float64Array;
  reader!: Reader;
  /** The address of each entry that `find` found, or 0. */
  entries!: Int32Array;
  /** Where in `doubles` the numbers of the entry that was last visited start. */
  slot = 0;
  readonly #machine = new Machine();
  readonly #width: number;
  readonly #account: Account;
  /** For the hashes, the starts and the entries. */
  readonly #lists: Address;
  #words = { address: 0, bytes: 0 };
  readonly #pages: Page[] = [];
  #pagesUsed = 0;
  #bucketBytes = 0;
  /** Where `takeNext` is. */
  readonly #taken = { page: 0, bytes: 0 };

  /** `width` is the count of numbers for each key. */
  constructor(width: number, account: Account) {
    this.#width = width;
    this.#account = account;
    this.#lists = this.#machine.allocate(3 * LIST_BYTES);
    this.#machine.kernels.clearEntries();
  }

  /** Fills `entries`. With `adds`, a new key gets an entry of zeros. */
  find({ words, starts, hashes }: PackedKeys, from: number, to: number, adds: boolean): void {
    const [machine, lists, count] = [this.#machine, this.#lists, to - from];
    const keyBytes = (starts[to]! - starts[from]!) * 4;
    if (keyBytes > this.#words.bytes)
      this.#words = { address: machine.allocate(2 * keyBytes), bytes: 2 * keyBytes };
    const page = adds ? this.#pageWith(keyBytes + count * (12 + this.#width * 8)) : undefined;
    const { i32 } = machine.views;
    i32.set(hashes.subarray(from, to), lists >> 2);
    i32.set(starts.subarray(from, to + 1), (lists + LIST_BYTES) >> 2);
    i32.set(words.subarray(starts[from], starts[to]), this.#words.address >> 2);
    const out = lists + 2 * LIST_BYTES;
    const next = machine.kernels.findEntries(
      count,
      lists,
      lists + LIST_BYTES,
      this.#words.address,
      this.#width * 8,
      page?.next ?? 0,
      out,
    );
    if (page) page.next = next;
    const { views } = machine;
    if (views.f64 === this.doubles) return;
    this.doubles = views.f64;
    this.reader = new Reader(views.bytes);
    this.entries = views.i32.subarray(out >> 2, (out >> 2) + KEYS_PER_FIND);
  }

  /** Goes to an entry, with `reader` ready for its key. Returns the key's length. */
  visit(entry: Address): number {
    this.slot = (entry >> 3) + 1;
    this.reader.at = (this.slot + this.#width) * 8;
    return this.doubles[entry >> 3]!;
  }

  /** Visits the next entry in the order of adding. */
  takeNext(): boolean {
    const taken = this.#taken;
    for (; taken.page < this.#pagesUsed; taken.page++, taken.bytes = 0) {
      const { start, next } = this.#pages[taken.page]!;
      if (start + taken.bytes === next) continue;
      taken.bytes += (1 + this.#width) * 8 + ((this.visit(start + taken.bytes) + 7) & ~7);
      return true;
    }
    return false;
  }

  /** Empties it into a run of keyed records, and keeps its memory. Each payload is `tag` and the numbers. */
  *writeOut(store: Store, tag: number): Generator<void, Run> {
    const writer = new RunWriter(store);
    const { out } = writer;
    const { kernels, views } = this.#machine;
    for (let shard = 0, written = 0; shard < SHARDS; shard++) {
      const index = views.i32.subarray(
        kernels.bucketsStart(shard) >> 2,
        kernels.bucketsEnd(shard) >> 2,
      );
      for (let bucket = 0, sortedTo = 0; bucket < index.length; bucket += 2) {
        if (!index[bucket + 1]) continue;
        if (bucket >= sortedTo) sortedTo = this.#sortCluster(index, bucket);
        const length = this.visit(index[bucket + 1]!);
        const { reader, doubles, slot } = this;
        out.begin();
        out.reserve(4);
        out.view.setInt32((out.at += 4) - 4, index[bucket]!);
        out.copy(reader.view, reader.at, reader.at + length);
        out.endKey();
        out.byte(tag);
        for (let i = 0; i < this.#width; i++) out.double(doubles[slot + i]!);
        out.end();
        writer.added();
        if ((++written & 1023) === 0) yield;
      }
    }
    kernels.clearEntries();
    for (const page of this.#pages) {
      views.bytes.fill(0, page.start, page.next);
      page.next = page.start;
    }
    this.#pagesUsed = this.#bucketBytes = 0;
    this.isFull = false;
    this.#account.clear();
    return writer.finish();
  }

  #pageWith(bytes: number): Page {
    const [pages, machine] = [this.#pages, this.#machine];
    const last = this.#pagesUsed > 0 ? pages[this.#pagesUsed - 1]! : undefined;
    if (last && last.next + bytes <= last.end) return last;
    const place = this.#pagesUsed++;
    const spare = pages.findIndex(({ start, end }, i) => i >= place && end - start >= bytes);
    const page =
      spare < 0 ? this.#newPage(Math.max(PAGE_BYTES, 2 * bytes)) : pages.splice(spare, 1)[0]!;
    pages.splice(place, 0, page);
    const grown = machine.kernels.bucketBytes.value - this.#bucketBytes;
    this.#bucketBytes += grown;
    if (this.#account.add(page.end - page.start + grown) || this.#account.bytes > MOST_BYTES)
      this.isFull = true;
    return page;
  }

  #newPage(bytes: number): Page {
    const start = this.#machine.allocate(bytes);
    return { start, next: start, end: start + bytes };
  }

  /** Puts the neighbouring entries from here on in the order of their records. Returns where they end. */
  #sortCluster(index: Int32Array, first: number): number {
    let end = first + 2;
    for (; index[end + 1]; end += 2) {
      const hash = index[end]!;
      const entry = index[end + 1]!;
      let place = end;
      for (; place > first && this.#follows(index, place - 2, hash, entry); place -= 2) {
        index[place] = index[place - 2]!;
        index[place + 1] = index[place - 1]!;
      }
      index[place] = hash;
      index[place + 1] = entry;
    }
    return end;
  }

  #follows(index: Int32Array, bucket: number, hash: number, entry: Address): boolean {
    if (index[bucket] !== hash) return index[bucket]! >>> 0 > hash >>> 0;
    const [a, b] = [index[bucket + 1]!, entry].map((address) => {
      const length = this.visit(address);
      return this.reader.bytes.subarray(this.reader.at, this.reader.at + length);
    });
    return a!.compare(b!) > 0;
  }
}
