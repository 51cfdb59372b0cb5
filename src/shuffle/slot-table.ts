// Many keys with a few numbers each, outside the heap. Keys stay bytes from the kernels to the end.

import type { Account } from './budget.js';
import { Reader } from './bytes.js';
import { HashIndex } from './hash-index.js';
import { SHARDS, SHARD_SHIFT, type PackedKeys } from './packed-keys.js';
import { RunWriter, type Run } from './records.js';
import type { Store } from './store.js';

/** An address is a page's number and a place in it, counted in doubles. */
const PLACE_BITS = 15;
const PAGE_DOUBLES = 1 << PLACE_BITS;
/** Past this it is written out, whatever the budget. */
const MOST_KEYS = 2 ** 25;
const MOST_PAGES = 2 ** (31 - PLACE_BITS) - 1024;

/** So many keys are fetched into the processor's cache at once. */
export const KEYS_PER_FETCH = 128;
const addresses = new Int32Array(KEYS_PER_FETCH);

/** An entry is the length of its key, its numbers, and the key. */
export class Page extends Reader {
  readonly doubles: Float64Array;
  readonly words: Int32Array;
  used = 0;

  constructor(size: number) {
    const doubles = new Float64Array(size);
    super(Buffer.from(doubles.buffer));
    this.doubles = doubles;
    this.words = new Int32Array(doubles.buffer);
  }
}

export class SlotTable {
  size = 0;
  /** Where the numbers of the entry that was last found, or visited, start. */
  page!: Page;
  slot = 0;
  readonly #width: number;
  readonly #account: Account;
  readonly #pages: (Page | undefined)[] = [];
  #lastPage = -1;
  /** Where `takeNext` is. */
  #next = { page: 0, place: 0 };
  /** One for each shard, so that merging a shard's keys touches little memory. */
  #indexes = Array.from({ length: SHARDS }, () => new HashIndex());
  /** Whether it should be written out. */
  isFull = false;

  /** `width` is the count of numbers for each key. */
  constructor(width: number, account: Account) {
    this.#width = width;
    this.#account = account;
  }

  /** Goes to the entry of one of the keys. With `adds`, a new one gets zeros. */
  find({ words, starts, hashes }: PackedKeys, which: number, adds: boolean): boolean {
    const hash = hashes[which]!;
    const start = starts[which]!;
    const count = starts[which + 1]! - start;
    const shard = this.#indexes[hash >>> SHARD_SHIFT]!;
    const index = shard.buckets;
    let bucket = shard.homeOf(hash);
    for (; index[bucket + 1]; bucket += 2)
      if (index[bucket] === hash && this.#holds(index[bucket + 1]! - 1, words, start, count))
        return true;
    if (!adds) return false;
    const grown = shard.put(bucket, hash, this.#append(words, start, count) + 1);
    this.size++;
    if (grown > 0) this.#charge(grown);
    return true;
  }

  /** Reads what finding these keys will, in loops that let the processor wait for many places at once. */
  prefetch(hashes: Int32Array, from: number, to: number): void {
    const indexes = this.#indexes;
    let seen = 0;
    for (let i = from; i < to; i++) {
      const shard = indexes[hashes[i]! >>> SHARD_SHIFT]!;
      seen |= shard.buckets[shard.homeOf(hashes[i]!)]!;
    }
    let found = 0;
    for (let i = from; i < to; i++) {
      const shard = indexes[hashes[i]! >>> SHARD_SHIFT]!;
      const index = shard.buckets;
      let bucket = shard.homeOf(hashes[i]!);
      while (index[bucket + 1] && index[bucket] !== hashes[i]) bucket += 2;
      if (index[bucket + 1]) addresses[found++] = index[bucket + 1]! - 1;
    }
    // An entry may lie across two lines of the cache.
    const span = this.#width * 2 + 7;
    for (let i = 0; i < found; i++) {
      const { words } = this.#pages[addresses[i]! >> PLACE_BITS]!;
      const start = (addresses[i]! & (PAGE_DOUBLES - 1)) * 2;
      seen |= words[start]! | words[Math.min(start + span, words.length - 1)]!;
    }
    // So that the loops are not optimised away.
    this.slot = seen;
  }

  /** Goes to the next entry in the order of adding, with `page` ready to read its key. Nothing can be found after that. */
  takeNext(): boolean {
    const next = this.#next;
    if (this.#indexes.length > 0) this.#indexes = [];
    for (
      ;
      next.page <= this.#lastPage && next.place === this.#pages[next.page]!.used;
      next.place = 0
    )
      this.#pages[next.page++] = undefined;
    if (next.page > this.#lastPage) return false;
    const key = this.#keyAt((next.page << PLACE_BITS) + next.place);
    this.page.at = key;
    next.place += this.#doublesFor(this.page.doubles[next.place]!);
    return true;
  }

  /** Empties it into a run of keyed records, and keeps its memory. Each payload is `tag` and the numbers. */
  *writeOut(store: Store, tag: number): Generator<void, Run> {
    const writer = new RunWriter(store);
    const { out } = writer;
    for (const { buckets: index } of this.#indexes)
      for (let bucket = 0, sortedTo = 0; bucket < index.length; bucket += 2) {
        if (!index[bucket + 1]) continue;
        if (bucket >= sortedTo) sortedTo = this.#sortCluster(index, bucket);
        const key = this.#keyAt(index[bucket + 1]! - 1);
        const { page, slot } = this;
        out.begin();
        out.reserve(4);
        out.view.setInt32((out.at += 4) - 4, index[bucket]!);
        out.copy(page.view, key, key + page.doubles[slot - 1]!);
        out.endKey();
        out.byte(tag);
        for (let i = 0; i < this.#width; i++) out.double(page.doubles[slot + i]!);
        out.end();
        writer.added();
        if ((--this.size & 1023) === 0) yield;
      }
    this.#lastPage = -1;
    this.isFull = false;
    this.#account.clear();
    for (const index of this.#indexes) this.#account.add(index.clear());
    return writer.finish();
  }

  #doublesFor(keyLength: number): number {
    return 1 + this.#width + Math.ceil(keyLength / 8);
  }

  /** Goes to an entry, and returns the offset of its key in the page. */
  #keyAt(address: number): number {
    this.page = this.#pages[address >> PLACE_BITS]!;
    this.slot = (address & (PAGE_DOUBLES - 1)) + 1;
    return (this.slot + this.#width) * 8;
  }

  #holds(address: number, key: Int32Array, from: number, count: number): boolean {
    const start = this.#keyAt(address) >> 2;
    const { words, doubles } = this.page;
    if (doubles[this.slot - 1] !== count * 4) return false;
    for (let i = 0; i < count; i++) if (words[start + i] !== key[from + i]) return false;
    return true;
  }

  #append(key: Int32Array, from: number, count: number): number {
    const size = this.#doublesFor(count * 4);
    let page = this.#lastPage < 0 ? undefined : this.#pages[this.#lastPage];
    if (!page || page.used + size > PAGE_DOUBLES) page = this.#turnPage(size);
    const address = (this.#lastPage << PLACE_BITS) + page.used;
    page.doubles[page.used] = count * 4;
    page.used += size;
    const start = this.#keyAt(address) >> 2;
    for (let i = 0; i < count; i++) page.words[start + i] = key[from + i]!;
    return address;
  }

  #turnPage(least: number): Page {
    const old = this.#pages[++this.#lastPage];
    const page = old && old.doubles.length >= least ? old : new Page(Math.max(PAGE_DOUBLES, least));
    if (page === old) page.doubles.fill((page.used = 0));
    this.#pages[this.#lastPage] = page;
    this.#charge(page.bytes.length);
    return page;
  }

  #charge(bytes: number): void {
    if (this.#account.add(bytes) || this.size > MOST_KEYS || this.#lastPage > MOST_PAGES)
      this.isFull = true;
  }

  /** Puts the neighbouring entries from here on in the order of their records. Returns where they end. */
  #sortCluster(index: Int32Array, first: number): number {
    let end = first + 2;
    for (; index[end + 1]; end += 2) {
      const [hash, address] = [index[end]!, index[end + 1]!];
      let place = end;
      for (; place > first && this.#follows(index, place - 2, hash, address); place -= 2) {
        index[place] = index[place - 2]!;
        index[place + 1] = index[place - 1]!;
      }
      index[place] = hash;
      index[place + 1] = address;
    }
    return end;
  }

  #follows(index: Int32Array, bucket: number, hash: number, address: number): boolean {
    if (index[bucket] !== hash) return index[bucket]! >>> 0 > hash >>> 0;
    const [a, b] = [index[bucket + 1]!, address].map((entry) => {
      const start = this.#keyAt(entry - 1);
      return this.page.bytes.subarray(start, start + this.page.doubles[this.slot - 1]!);
    });
    return a!.compare(b!) > 0;
  }
}
