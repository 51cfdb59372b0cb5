// A write's elements to the bytes of their lines, on any thread.

import { types } from 'node:util';
import { InvalidElement } from '../../core/errors.js';
import type { Destination, WriteFormat } from '../../core/formats.js';
import { builtin } from '../../core/require.js';
import { quote } from '../../core/text.js';
import { formatterOf, type Formatter } from './formatters.js';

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
}

const MAX_DEPTH = 16;

export class LineBuffer {
  readonly formatter: Formatter;
  readonly #destination: Destination;
  #lines: string[] = [];
  /** In characters. */
  length = 0;

  constructor({ destination, format }: Writing) {
    this.formatter = formatterOf(format);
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

  /** There must be some. */
  take(): Lines {
    const lines = this.#lines;
    this.#lines = [];
    this.length = 0;
    const measured = this.#destination.shards > 1 ? lines : [];
    return {
      bytes: this.encode(`${lines.join('\n')}\n`),
      lengths: new Uint32Array(measured.map((line) => Buffer.byteLength(line) + 1)),
      names: this.formatter.names,
    };
  }

  encode(text: string): Uint8Array {
    const { gzip, shards } = this.#destination;
    return gzip && shards === 1 ? builtin('node:zlib').gzipSync(text) : Buffer.from(text);
  }
}

/** A worker's copy of a class or of a captured object may lack what only the formatter would use. */
function isPlainData(value: unknown, copies: ReadonlySet<unknown>, depth: number): boolean {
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

/** Undefined unless all of the elements are sure to give here the lines that they would on the main thread. */
export function toLines(
  writing: Writing,
  elements: readonly unknown[],
  copies: ReadonlySet<unknown>,
): Lines | undefined {
  if (
    elements.length === 0 ||
    !elements.every((element) => isPlainData(element, copies, MAX_DEPTH))
  )
    return undefined;
  const buffer = new LineBuffer(writing);
  try {
    for (const element of elements) buffer.add(element);
  } catch {
    return undefined;
  }
  return buffer.take();
}
