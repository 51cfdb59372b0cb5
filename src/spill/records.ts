// Records of a key and a payload. Keys sort by their bytes, none starts with another, and each is
// padded to whole words.

import { InvalidElement } from '../core/errors.js';
import { Reader, Writer } from './bytes.js';
import type { Extent, Store } from './store.js';

/** The length of the whole record, and that of its key. */
export const HEADER_BYTES = 8;

export type Run = Extent[];

export function lengthAt(view: DataView, record: number): number {
  return view.getUint32(record, true);
}

export function keyLengthAt(view: DataView, record: number): number {
  return view.getUint32(record + 4, true);
}

/** Compares two records' keys from so many bytes in. */
export function compareKeys(
  a: DataView,
  aStart: number,
  b: DataView,
  bStart: number,
  from: number,
): number {
  const length = Math.min(keyLengthAt(a, aStart), keyLengthAt(b, bStart));
  for (let at = HEADER_BYTES + from; at < HEADER_BYTES + length; at += 4) {
    const difference = a.getUint32(aStart + at) - b.getUint32(bStart + at);
    if (difference !== 0) return difference;
  }
  return 0;
}

/** Call `begin`, write the key, call `endKey`, write the payload, and call `end`. */
export class RecordWriter extends Writer {
  #start = 0;

  begin(): void {
    this.reserve(HEADER_BYTES);
    this.#start = this.at;
    this.at += HEADER_BYTES;
  }

  endKey(): void {
    while ((this.at - this.#start) & 3) this.byte(0);
    this.view.setUint32(this.#start + 4, this.at - this.#start - HEADER_BYTES, true);
  }

  end(): void {
    this.view.setUint32(this.#start, this.at - this.#start, true);
  }
}

/** Keeps records in the order in which they come. */
export class RunWriter {
  readonly out = new RecordWriter();
  readonly #store: Store;
  readonly #run: Run = [];

  constructor(store: Store) {
    this.#store = store;
  }

  /** Call it after each whole record. */
  added(): void {
    if (this.out.at >= this.#store.spill.budget.chunkBytes)
      this.#run.push(this.#store.put(this.out.take()));
  }

  finish(): Run {
    if (this.out.at > 0) this.#run.push(this.#store.put(this.out.take()));
    return this.#run;
  }
}

/** Goes through a run. After `next`, it reads from the record's key. */
export class RunCursor extends Reader {
  start = 0;
  end = 0;
  /** The key's first word, as a signed number in the same order. */
  prefix = 0;
  isOver = false;
  readonly #run: Run;
  readonly #blockBytes: number;
  readonly #consumes: boolean;
  #index = -1;
  /** How much of the extent has been loaded, and how far the buffer is filled. */
  #loaded = 0;
  #filled = 0;
  #buffer: Buffer | undefined;

  /** One that `consumes` frees what it has passed. */
  constructor(run: Run, blockBytes: number, consumes: boolean) {
    super();
    this.#run = run;
    this.#blockBytes = blockBytes;
    this.#consumes = consumes;
  }

  next(): boolean {
    this.start = this.end;
    if (this.start + HEADER_BYTES > this.#filled && !this.#load(HEADER_BYTES)) return false;
    const length = lengthAt(this.view, this.start);
    if (length < HEADER_BYTES)
      throw new InvalidElement(
        'a spill file has been overwritten. Run again, with another tempDir if need be.',
        'SPILL_FAILED',
      );
    if (this.start + length > this.#filled) this.#load(length);
    this.at = this.start + HEADER_BYTES;
    this.end = this.start + length;
    if (length >= HEADER_BYTES + 4) this.prefix = this.view.getInt32(this.at) ^ 0x80000000;
    return true;
  }

  toPayload(): void {
    this.at = this.start + HEADER_BYTES + keyLengthAt(this.view, this.start);
  }

  /** Makes the buffer hold so many bytes from `start`. No record crosses from one extent to the next. */
  #load(least: number): boolean {
    const kept = this.#filled - this.start;
    let extent = this.#run[this.#index];
    if (!extent || this.#loaded === extent.length) {
      if (this.#consumes) extent?.free();
      extent = this.#run[++this.#index];
      this.#loaded = this.#filled = this.start = this.end = 0;
      this.isOver = !extent;
      if (!extent || extent.bytes) {
        this.use(extent?.bytes ?? Buffer.alloc(0));
        this.#loaded = this.#filled = this.bytes.length;
        return !this.isOver;
      }
    }
    const wanted = Math.min(Math.max(least, this.#blockBytes), kept + extent.length - this.#loaded);
    if (
      !this.#buffer ||
      this.#buffer.length < wanted ||
      this.#buffer.length > 2 * Math.max(wanted, this.#blockBytes)
    )
      this.#buffer = Buffer.allocUnsafeSlow(wanted);
    this.bytes.copy(this.#buffer, 0, this.start, this.start + kept);
    if (this.bytes !== this.#buffer) this.use(this.#buffer);
    extent.read(this.bytes, kept, wanted - kept, this.#loaded);
    this.#loaded += wanted - kept;
    this.#filled = wanted;
    this.start = 0;
    return true;
  }
}
