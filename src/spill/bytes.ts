// Numbers and text to bytes and back.

import { decodeText } from '../core/short-text.js';

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Up to here a loop is faster than a call into Node, and a length takes one byte. */
const SHORT_BYTES = 63;

export class Reader {
  bytes: Buffer;
  view: DataView;
  at = 0;

  constructor(bytes: Buffer = Buffer.alloc(0)) {
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }

  use(bytes: Buffer): void {
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }

  byte(): number {
    return this.bytes[this.at++]!;
  }

  count(): number {
    let byte = this.bytes[this.at++]!;
    let count = byte & 127;
    for (let scale = 128; byte > 127; scale *= 128)
      count += ((byte = this.bytes[this.at++]!) & 127) * scale;
    return count;
  }

  double(): number {
    return this.view.getFloat64((this.at += 8) - 8, true);
  }

  text(): string {
    const header = this.count();
    const start = this.at;
    this.at += Math.floor(header / 2);
    return header % 2
      ? this.bytes.toString('utf16le', start, this.at)
      : decodeText(this.bytes, start, this.at);
  }
}

/** Its buffer grows as needed. */
export class Writer {
  bytes: Buffer = Buffer.allocUnsafeSlow(256);
  view = viewOf(this.bytes);
  at = 0;

  reserve(more: number): void {
    if (this.at + more > this.bytes.length) this.#grow(this.at + more);
  }

  byte(byte: number): void {
    this.reserve(1);
    this.bytes[this.at++] = byte;
  }

  /** A whole number from 0, in as few bytes as it needs. */
  count(count: number): void {
    this.reserve(8);
    for (; count > 127; count = Math.floor(count / 128))
      this.bytes[this.at++] = (count & 127) | 128;
    this.bytes[this.at++] = count;
  }

  double(value: number): void {
    this.reserve(8);
    this.view.setFloat64((this.at += 8) - 8, value, true);
  }

  /** Equal strings give equal bytes. UTF-8 would merge lone surrogates, so those go as UTF-16. */
  text(text: string): void {
    if (text.length <= SHORT_BYTES && this.#ascii(text)) return;
    const encoding = text.isWellFormed() ? 'utf8' : 'utf16le';
    const length = Buffer.byteLength(text, encoding);
    this.count(length * 2 + Number(encoding !== 'utf8'));
    this.reserve(length);
    this.at += this.bytes.write(text, this.at, length, encoding);
  }

  copy(source: DataView, start: number, end: number): void {
    this.reserve(end - start);
    const { view } = this;
    let { at } = this;
    this.at += end - start;
    if (end - start > 4 * SHORT_BYTES)
      return this.bytes.set(
        new Uint8Array(source.buffer, source.byteOffset + start, end - start),
        at,
      );
    for (; start + 4 <= end; start += 4, at += 4)
      view.setInt32(at, source.getInt32(start, true), true);
    while (start < end) view.setUint8(at++, source.getUint8(start++));
  }

  raw(bytes: Uint8Array): void {
    this.count(bytes.length);
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.at);
    this.at += bytes.length;
  }

  /** What has been written. It is valid until the next write, which starts at the top. */
  take(): Buffer {
    const bytes = this.bytes.subarray(0, this.at);
    this.at = 0;
    return bytes;
  }

  #ascii(text: string): boolean {
    this.reserve(text.length + 1);
    const { bytes } = this;
    let { at } = this;
    bytes[at++] = text.length * 2;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code > 127) return false;
      bytes[at++] = code;
    }
    this.at = at;
    return true;
  }

  #grow(least: number): void {
    const old = this.bytes;
    this.bytes = Buffer.allocUnsafeSlow(Math.max(least, Math.ceil(old.length * 1.5)));
    this.view = viewOf(this.bytes);
    old.copy(this.bytes, 0, 0, this.at);
  }
}

/** To or from shared memory, `set` and `copy` move a word at a time. `fill` is one memcpy. */
export function copyBytes(source: Uint8Array, target: Buffer, at: number): void {
  if (source.length > 0) target.fill(source, at, at + source.length);
}
