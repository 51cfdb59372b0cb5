// One key's values: an array if they fit, and else an iterable that reads them back each time.

import { inspect } from 'node:util';
import { contentsOf } from '../closure/objects.js';
import { plural } from '../core/text.js';
import { BY_REFERENCE } from './codec/encoder.js';
import { RunCursor, RunWriter, type Run } from './records.js';
import type { Store } from './store.js';

/** What a byte, and a value, grow to as objects. */
const GROWTH = { byte: 3, value: 16 };

export class StoredValues implements Iterable<unknown> {
  readonly length: number;
  readonly #store: Store;
  readonly #run: Run;

  constructor(store: Store, run: Run, length: number) {
    this.length = length;
    this.#store = store;
    this.#run = run;
    store.spill.hasLent = true;
  }

  get [BY_REFERENCE](): true {
    return true;
  }

  *[Symbol.iterator](): Generator<unknown> {
    const { decoder, spill } = this.#store;
    const cursor = new RunCursor(this.#run, spill.budget.blockBytes, false);
    while (cursor.next()) yield decoder.read(cursor);
  }

  toJSON(): unknown[] {
    return [...this];
  }

  [inspect.custom](): string {
    return `[${plural(this.length, 'stored value')}]`;
  }

  /** Lets the stored values in an element be read after their run has ended. */
  static keepAllIn(element: unknown): void {
    const reached = new Set([element]);
    for (const value of reached) {
      if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) continue;
      let parts: readonly unknown[];
      if (value instanceof StoredValues) {
        for (const extent of value.#run) value.#store.spill.lasting.add(extent);
        parts = value.#store.catalogue.kept.filter((kept) => kept instanceof StoredValues);
      } else parts = Array.isArray(value) ? value : [...Object.values(value), ...contentsOf(value)];
      for (const part of parts) if (typeof part === 'object') reached.add(part);
    }
  }
}

/** Collects one group after another from their records. */
export class Gatherer {
  readonly #store: Store;
  #values: unknown[] = [];
  #bytes = 0;
  #count = 0;
  #writer: RunWriter | undefined;

  constructor(store: Store) {
    this.#store = store;
  }

  /** The rest of the cursor's record is one value. */
  add(cursor: RunCursor): undefined {
    const writer = this.#writer;
    this.#count++;
    if (writer) {
      writer.out.begin();
      writer.out.endKey();
      writer.out.copy(cursor.view, cursor.at, cursor.end);
      writer.out.end();
      writer.added();
      return;
    }
    const store = this.#store;
    this.#bytes += (cursor.end - cursor.at) * GROWTH.byte + GROWTH.value;
    this.#values.push(store.decoder.read(cursor));
    if (this.#bytes > store.account.share.size / 4) this.#startRun();
  }

  take(): Iterable<unknown> {
    const values = this.#writer
      ? new StoredValues(this.#store, this.#writer.finish(), this.#count)
      : this.#values;
    this.#values = [];
    this.#writer = undefined;
    this.#bytes = this.#count = 0;
    return values;
  }

  #startRun(): void {
    const writer = (this.#writer = new RunWriter(this.#store));
    for (const value of this.#values.splice(0)) {
      writer.out.begin();
      writer.out.endKey();
      this.#store.encoder.write(writer.out, value);
      writer.out.end();
      writer.added();
    }
  }
}
