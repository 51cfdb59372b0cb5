// A write's elements to the bytes of their lines, on any thread.

import { isDeepStrictEqual, types } from 'node:util';
import { InvalidElement } from '../../core/errors.js';
import type { Destination, WriteFormat } from '../../core/formats.js';
import { builtin } from '../../core/require.js';
import { quote } from '../../core/text.js';
import { formatterOf, type Formatter } from './formatters.js';
import type { EscapedFormulas } from './formulas.js';

export interface Writing {
  destination: Destination;
  format: WriteFormat;
}

export interface Lines {
  /** For one gzip file, a member of it. Shards are compressed once they have been cut. */
  bytes: Uint8Array;
  /** For several shards, the bytes in each line. */
  lengths: Uint32Array;
  /** The columns that the first row gave. */
  names: readonly string[] | undefined;
  escaped: EscapedFormulas | undefined;
}

const MAX_DEPTH = 16;

export class LineBuffer {
  formatter: Formatter;
  readonly #format: WriteFormat;
  readonly #destination: Destination;
  #lines: string[] = [];
  /** What came before those, as bytes, and for several shards the length of each line. */
  #bytes = Buffer.alloc(0);
  #used = 0;
  #lengths: number[] = [];
  #accepted: Lines['names'];
  /** In bytes, or for what is not yet encoded, characters. */
  length = 0;

  constructor({ destination, format }: Writing) {
    this.formatter = formatterOf(format);
    this.#format = format;
    this.#destination = destination;
  }

  add(element: unknown): void {
    const line = this.formatter.line(element);
    if (!line.isWellFormed()) {
      throw new InvalidElement(
        `${quote(line)} holds half of a surrogate pair, which UTF-8 cannot store. Mend the text with toWellFormed().`,
      );
    }
    this.#lines.push(line);
    this.length += line.length + 1;
  }

  /** Whether lines under these columns belong here. The first to come decide those. */
  accepts(names: Lines['names']): boolean {
    if (!names || names === this.#accepted) return true;
    const fits = isDeepStrictEqual(names, (this.formatter.names ??= names));
    if (fits) this.#accepted = names;
    return fits;
  }

  addBytes(bytes: Uint8Array, lengths: Int32Array): void {
    this.#settle();
    this.#reserve(bytes.length).set(bytes, this.#used);
    this.#used += bytes.length;
    this.length += bytes.length;
    if (this.#destination.shards > 1) for (const length of lengths) this.#lengths.push(length);
  }

  /** Forgets the lines, and the columns that they gave. */
  reset(): void {
    this.formatter = formatterOf(this.#format);
    this.#lines = [];
    this.#lengths = [];
    this.#accepted = undefined;
    this.length = this.#used = 0;
  }

  /** There must be some. */
  take(): Lines {
    this.#settle();
    // A copy, since posting a view to another thread would copy all that is behind it.
    const bytes = this.encode(new Uint8Array(this.#bytes.subarray(0, this.#used)));
    this.length = this.#used = 0;
    return {
      bytes,
      lengths: new Uint32Array(this.#lengths.splice(0)),
      names: this.formatter.names,
      escaped: this.takeEscaped(),
    };
  }

  /** What the formula guard has changed since the last call. */
  takeEscaped(): EscapedFormulas | undefined {
    const { escaped } = this.formatter;
    this.formatter.escaped = undefined;
    return escaped;
  }

  encode(bytes: Uint8Array): Uint8Array {
    const { gzip, shards } = this.#destination;
    return gzip && shards === 1 ? builtin('node:zlib').gzipSync(bytes) : bytes;
  }

  #settle(): void {
    if (this.#lines.length === 0) return;
    const lines = this.#lines.splice(0);
    const text = `${lines.join('\n')}\n`;
    this.#used += this.#reserve(Buffer.byteLength(text)).write(text, this.#used);
    if (this.#destination.shards > 1)
      for (const line of lines) this.#lengths.push(Buffer.byteLength(line) + 1);
  }

  #reserve(more: number): Buffer {
    const old = this.#bytes;
    if (this.#used + more <= old.length) return old;
    this.#bytes = Buffer.allocUnsafeSlow(Math.max(this.#used + more, old.length * 2));
    old.copy(this.#bytes, 0, 0, this.#used);
    return this.#bytes;
  }
}

/** A worker's copy of a class or of a captured object may lack what only the formatter would use. */
export function isPlainData(
  value: unknown,
  copies: ReadonlySet<unknown>,
  depth = MAX_DEPTH,
): boolean {
  if (typeof value !== 'object' || value === null) return typeof value !== 'function';
  const prototype: unknown = Object.getPrototypeOf(value);
  const isPlain =
    prototype === Object.prototype ||
    prototype === Array.prototype ||
    (prototype === Date.prototype && types.isDate(value));
  if (!isPlain || depth === 0 || copies.has(value)) return false;
  if (Array.isArray(value)) return value.every((part) => isPlainData(part, copies, depth - 1));
  for (const key in value)
    if (!isPlainData((value as Record<string, unknown>)[key], copies, depth - 1)) return false;
  return true;
}
