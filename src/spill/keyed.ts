// Records under a window and a key, read back group by group: the earliest window first, and within
// it by the keys' hash.

import { encodeKey, isCompound } from '../core/keys.js';
import type { Pacer } from '../core/pacer.js';
import type { Pending } from '../core/pending.js';
import { GLOBAL_WINDOW, type TimeWindow } from '../core/time.js';
import { Writer, type Reader } from './bytes.js';
import { DESCRIBED, readPrimitive, writePrimitive } from './codec/tags.js';
import { readOrderedNumber, writeOrderedNumber } from './ordered.js';
import {
  HEADER_BYTES,
  compareKeys,
  keyLengthAt,
  type RecordWriter,
  type RunCursor,
} from './records.js';
import { Sorter } from './sorter.js';
import type { Store } from './store.js';

/** Bytes that are the same exactly when two keys are equal. None starts with another. */
export function writeKey(out: Writer, key: unknown): void {
  if (!isCompound(key)) return void writePrimitive(out, key === 0 ? 0 : key);
  out.byte(DESCRIBED);
  out.text(encodeKey(key));
}

/** Each step has its own, since keys that come in the order of a table's hash would crowd it. */
export function seedOf(step: number): number {
  return Math.imul(step + 1, 0x27d4eb2f);
}

/** Of whole words. */
export function hashOf(view: DataView, start: number, end: number, seed: number): number {
  let hash = seed;
  for (let at = start; at < end; at += 4) {
    hash = Math.imul(hash ^ view.getInt32(at, true), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  hash = Math.imul(hash, 0x85ebca6b);
  return hash ^ (hash >>> 13);
}

/** Pads what has been written since `start` to whole words. */
export function padKey(out: Writer, start: number): void {
  out.reserve(4);
  out.view.setInt32(out.at, 0);
  out.at += (start - out.at) & 3;
}

export function writeWindow(out: Writer, { start, end }: TimeWindow): void {
  writeOrderedNumber(out, end);
  writeOrderedNumber(out, start);
}

export function readWindow(input: Reader): TimeWindow {
  const end = readOrderedNumber(input);
  return { start: readOrderedNumber(input), end };
}

export interface GroupVisitor {
  begin(key: unknown, window: TimeWindow): void;
  /** The cursor is at the payload, and is valid until this returns or resolves. */
  record(cursor: RunCursor): Pending;
  end(): Pending;
}

export class KeyedSorter {
  readonly sorter: Sorter;
  readonly #seed: number;
  readonly #store: Store;
  readonly #windowed: boolean;

  constructor(store: Store, windowed: boolean, step: number) {
    this.sorter = new Sorter(store);
    this.#seed = seedOf(step);
    this.#store = store;
    this.#windowed = windowed;
  }

  /** Write the payload to what it returns, and then call `sorter.added`. */
  begin(key: unknown, window: TimeWindow): RecordWriter {
    const { out } = this.sorter;
    out.begin();
    if (this.#windowed) writeWindow(out, window);
    out.reserve(4);
    const start = (out.at += 4);
    writeKey(out, key);
    padKey(out, start);
    out.view.setInt32(start - 4, hashOf(out.view, start, out.at, this.#seed));
    out.endKey();
    // Those bytes leave out the order of its properties.
    if (isCompound(key)) this.#store.encoder.write(out, key);
    return out;
  }

  async drain(visitor: GroupVisitor, pacer: Pacer | undefined): Promise<void> {
    const merge = await this.sorter.finish(pacer);
    const current = new Writer();
    let record = merge.next();
    while (record) {
      const { view, start } = record;
      current.at = 0;
      current.copy(view, start, start + HEADER_BYTES + keyLengthAt(view, start));
      const window = this.#windowed ? readWindow(record) : GLOBAL_WINDOW;
      record.at += 4;
      const tag = record.byte();
      const primitive = tag === DESCRIBED ? undefined : readPrimitive(record, tag);
      let isFirst = true;
      do {
        record.toPayload();
        const key = tag === DESCRIBED ? this.#store.decoder.read(record) : primitive;
        if (isFirst) visitor.begin(key, window);
        isFirst = false;
        const pending = visitor.record(record);
        if (pending) await pending;
        const pause = pacer?.tick();
        if (pause) await pause;
        record = merge.next();
      } while (record && compareKeys(current.view, 0, record.view, record.start, 0) === 0);
      const pending = visitor.end();
      if (pending) await pending;
    }
  }
}
