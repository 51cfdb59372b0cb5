// Elements as bytes that another process can read. A block is a catalogue, and then entries. Those
// are sorted by bucket, so that any run of buckets can be cut out without decoding anything, and
// numbered, so that the reader still takes them in the order of writing.

import { deserialize, serialize } from 'node:v8';
import { InvalidElement } from '../../core/errors.js';
import { MIB } from '../../core/memory.js';
import { GLOBAL_WINDOW, ONLY_PANE, TIMELESS, type Moment, type Pane } from '../../core/time.js';
import { Reader, Writer } from '../../spill/bytes.js';
import { Catalogue } from '../../spill/codec/catalogue.js';
import type { Coders } from '../../spill/codec/coders.js';
import { Decoder } from '../../spill/codec/decoder.js';
import { Encoder } from '../../spill/codec/encoder.js';
import {
  cannotTravel,
  fromReference,
  toReference,
  type KnownObjects,
  type Reference,
} from './references.js';

/** The Python side has the same number. */
export const BUCKETS = 4096;
export const BLOCK_BYTES = 4 * MIB;

const [HAS_TIME, HAS_WINDOW, IS_ONLY_PANE, HAS_PANE] = [1, 2, 4, 8];
/** An entry's number and its offset make one double. */
const OFFSETS = 2 ** 32;

export interface Block {
  /** For each bucket that has entries, its number and where they end, as two 32-bit words. */
  index: Buffer;
  body: Buffer;
}

export interface Codec {
  known: KnownObjects;
  coders: Coders;
}

type Header = [shapes: [prototype: Reference, names: string[]][], kept: Reference[]];

export class BlockWriter {
  readonly #codec: Codec;
  readonly #out = new Writer();
  #catalogue!: Catalogue;
  #encoder!: Encoder;
  #buckets: number[] = [];
  #starts: number[] = [];
  /** Whether an entry was left half written. */
  isSpoilt = false;

  constructor(codec: Codec) {
    this.#codec = codec;
    this.#reset();
  }

  get bytes(): number {
    return this.#out.at;
  }

  /** Starts an entry, whose values follow. */
  begin(bucket: number, moment: Moment): this {
    const out = this.#out;
    this.#buckets.push(bucket);
    this.#starts.push(out.at);
    const { timestamp, window, pane } = moment;
    const hasWindow = window.start !== GLOBAL_WINDOW.start || window.end !== GLOBAL_WINDOW.end;
    const paneFlag = pane === ONLY_PANE ? IS_ONLY_PANE : pane ? HAS_PANE : 0;
    out.byte(moment === TIMELESS ? 0 : HAS_TIME | (hasWindow ? HAS_WINDOW : 0) | paneFlag);
    if (moment !== TIMELESS) out.double(timestamp);
    if (hasWindow) {
      out.double(window.start);
      out.double(window.end);
    }
    return paneFlag === HAS_PANE ? this.value(pane) : this;
  }

  value(value: unknown): this {
    const catalogue = this.#catalogue;
    const [shapes, kept] = [catalogue.shapes.length, catalogue.kept.length];
    this.isSpoilt = true;
    this.#encoder.write(this.#out, value);
    if (this.#encoder.stray !== undefined) throw cannotTravel(this.#encoder.stray);
    // Now, while the step that made it is known.
    for (let i = shapes; i < catalogue.shapes.length; i++)
      toReference(catalogue.shapes[i]!.prototype, this.#codec.known);
    for (let i = kept; i < catalogue.kept.length; i++)
      toReference(catalogue.kept[i], this.#codec.known);
    this.isSpoilt = false;
    return this;
  }

  /** Undefined if there is no entry. */
  take(): Block | undefined {
    const [buckets, starts, source] = [this.#buckets, this.#starts, this.#out];
    if (buckets.length === 0) return undefined;
    starts.push(source.at);
    const out = new Writer();
    out.reserve(source.at + buckets.length * 6);
    const index: number[] = [];
    const order = Float64Array.from(buckets, (bucket, serial) => bucket * OFFSETS + serial).sort();
    for (const rank of order) {
      const serial = rank % OFFSETS;
      out.count(serial);
      out.count(starts[serial + 1]! - starts[serial]!);
      out.copy(source.view, starts[serial]!, starts[serial + 1]!);
      if (index.at(-2) === buckets[serial]) index[index.length - 1] = out.at;
      else index.push(buckets[serial]!, out.at);
    }
    const header = this.#header();
    this.#reset();
    return {
      index: words(index),
      body: Buffer.concat([words([header.length]), header, out.take()]),
    };
  }

  #header(): Buffer {
    const { shapes, kept } = this.#catalogue;
    const refer = (value: unknown): Reference => toReference(value, this.#codec.known);
    return serialize([
      shapes.map(({ prototype, names }) => [refer(prototype), names]),
      kept.map(refer),
    ]);
  }

  #reset(): void {
    const { known, coders } = this.#codec;
    this.#catalogue = new Catalogue();
    this.#encoder = new Encoder(this.#catalogue, coders, {
      isState: false,
      sharedBytes: 0,
      isKnownThere: (object) => known.has(object),
    });
    this.#buckets = [];
    this.#starts = [];
    this.#out.at = 0;
  }
}

/** Little-endian. */
export function words(numbers: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(numbers.length * 4);
  numbers.forEach((number, i) => bytes.writeInt32LE(number, i * 4));
  return bytes;
}

/** Reads a block's body, or its catalogue with any run of its buckets. */
export class BlockReader {
  /** That of the present entry. */
  moment: Moment = TIMELESS;
  readonly #input: Reader;
  readonly #decoder: Decoder;
  readonly #order: Float64Array;
  #next = 0;

  constructor(body: Uint8Array, { known, coders }: Codec) {
    const bytes = Buffer.from(body.buffer, body.byteOffset, body.length);
    const input = (this.#input = new Reader(bytes));
    input.at = 4 + bytes.readUInt32LE();
    const [shapes, kept] = deserialize(bytes.subarray(4, input.at)) as Header;
    const catalogue = new Catalogue();
    for (const [prototype, names] of shapes)
      catalogue.shapeOf(fromReference(prototype, known) as object | null, names);
    for (const reference of kept) catalogue.keep(fromReference(reference, known));
    this.#decoder = new Decoder(catalogue, coders);

    const entries: number[] = [];
    while (input.at < bytes.length) {
      const [serial, length] = [input.count(), input.count()];
      entries.push(serial * OFFSETS + input.at);
      input.at += length;
    }
    if (input.at > bytes.length)
      throw new InvalidElement('a block of the shuffle was cut short.', 'ENGINE_FAILED');
    this.#order = Float64Array.from(entries).sort();
  }

  /** Goes to the next entry, if there is one. */
  next(): boolean {
    if (this.#next === this.#order.length) return false;
    const input = this.#input;
    input.at = this.#order[this.#next++]! % OFFSETS;
    const flags = input.byte();
    if (flags === 0) {
      this.moment = TIMELESS;
      return true;
    }
    const timestamp = input.double();
    const window =
      flags & HAS_WINDOW ? { start: input.double(), end: input.double() } : GLOBAL_WINDOW;
    const pane =
      flags & HAS_PANE ? (this.value() as Pane) : flags & IS_ONLY_PANE ? ONLY_PANE : undefined;
    this.moment = pane ? { timestamp, window, pane } : { timestamp, window };
    return true;
  }

  value(): unknown {
    return this.#decoder.read(this.#input);
  }
}
