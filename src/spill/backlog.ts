// Elements that wait their turn, first in and first out, however many they are.

import { TIMELESS, type Moment } from '../core/time.js';
import { Reader, Writer } from './bytes.js';
import { Extent, type Store } from './store.js';
import { weigh } from './weigh.js';

export interface Waiting {
  element: unknown;
  moment: Moment;
  /** A number of the caller's, such as which way the element is to go. */
  way: number;
}

const ENTRY_BYTES = 56;

interface Batch {
  entries: (Waiting | undefined)[];
  bytes: number;
}

export class Backlog {
  readonly #store: Store | undefined;
  /** Those between the one that is read and the one that is filled. */
  readonly #sealed: (Batch | Extent)[] = [];
  #head: Batch = { entries: [], bytes: 0 };
  #read = 0;
  #tail: Batch = { entries: [], bytes: 0 };

  /** Without a store, all stay in memory. */
  constructor(store: Store | undefined) {
    this.#store = store;
  }

  push(element: unknown, moment: Moment, way = 0): undefined {
    const store = this.#store;
    const tail = this.#tail;
    tail.entries.push({ element, moment, way });
    if (!store || (tail.bytes += weigh(element) + ENTRY_BYTES) < store.spill.budget.chunkBytes / 4)
      return;
    this.#tail = { entries: [], bytes: 0 };
    if (!store.outgrows(tail.bytes)) return void this.#sealed.push(tail);
    store.account.add(-tail.bytes);
    this.#sealed.push(encode(tail, store));
  }

  shift(): Waiting | undefined {
    if (this.#read === this.#head.entries.length && !this.#turnOver()) return undefined;
    const { entries } = this.#head;
    const entry = entries[this.#read];
    entries[this.#read++] = undefined;
    return entry;
  }

  clear(): void {
    for (const batch of this.#sealed.splice(0)) this.#release(batch);
    this.#tail = { entries: [], bytes: 0 };
    this.#read = this.#head.entries.length;
  }

  #turnOver(): boolean {
    const next = this.#sealed.shift();
    if (!next && this.#tail.entries.length === 0) return false;
    this.#head = next instanceof Extent ? decode(next, this.#store!) : (next ?? this.#tail);
    this.#read = 0;
    if (next) this.#release(next);
    else this.#tail = { entries: [], bytes: 0 };
    return true;
  }

  #release(batch: Batch | Extent): void {
    if (batch instanceof Extent) batch.free();
    else this.#store!.account.add(-batch.bytes);
  }
}

function encode({ entries }: Batch, store: Store): Extent {
  const out = new Writer();
  let last = TIMELESS;
  for (const { element, moment, way } of entries as Waiting[]) {
    out.count(way * 2 + Number(moment !== last));
    if (moment !== last) store.encoder.write(out, (last = moment));
    store.encoder.write(out, element);
  }
  return store.put(out.take());
}

function decode(extent: Extent, { decoder }: Store): Batch {
  const input = new Reader(extent.whole());
  const entries: Waiting[] = [];
  for (let moment = TIMELESS; input.at < extent.length;) {
    const header = input.count();
    if (header % 2) moment = decoder.read(input) as Moment;
    entries.push({ element: decoder.read(input), moment, way: Math.floor(header / 2) });
  }
  return { entries, bytes: 0 };
}
