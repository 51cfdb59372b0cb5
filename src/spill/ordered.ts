// Numbers and strings as bytes that sort as `<` does. None of them starts with another.

import type { Reader, Writer } from './bytes.js';

const word = new DataView(new ArrayBuffer(8));

/** Not for NaN. The two zeros are equal. */
export function writeOrderedNumber(out: Writer, value: number): void {
  out.reserve(8);
  out.view.setFloat64(out.at, value === 0 ? 0 : value);
  out.at += 8;
  if (value < 0) invert(out, out.at - 8);
  else out.bytes[out.at - 8]! |= 0x80;
}

export function readOrderedNumber(input: Reader): number {
  const high = input.view.getInt32(input.at);
  const low = input.view.getInt32(input.at + 4);
  input.at += 8;
  word.setInt32(0, high < 0 ? high ^ 0x80000000 : ~high);
  word.setInt32(4, high < 0 ? low : ~low);
  return word.getFloat64(0);
}

/** Numbers and bigints together. From 2^53 on, digits follow, since many bigints round to one double. */
export function writeOrderedNumeric(out: Writer, value: number | bigint): void {
  const rounded = Number(value);
  writeOrderedNumber(out, rounded);
  if (Math.abs(rounded) <= Number.MAX_SAFE_INTEGER) return;
  const start = out.at;
  const isInfinite = value === Infinity || value === -Infinity;
  const digits = isInfinite ? '' : BigInt(value).toString(16).replace('-', '');
  writeOrderedNumber(out, isInfinite ? Infinity : digits.length);
  writeOrderedText(out, digits);
  if (rounded < 0) invert(out, start);
}

/** By UTF-16 code unit, which is not the order of UTF-8. */
export function writeOrderedText(out: Writer, text: string): void {
  out.reserve(text.length * 3 + 1);
  const { bytes } = out;
  let { at } = out;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code < 127) bytes[at++] = code + 1;
    else {
      bytes[at++] = 128;
      bytes[at++] = code >> 8;
      bytes[at++] = code;
    }
  }
  bytes[at++] = 0;
  out.at = at;
}

/** Reverses the order of what has been written since `start`. */
export function invert({ bytes, at }: Writer, start: number): void {
  for (let i = start; i < at; i++) bytes[i] = ~bytes[i]!;
}
