// What shows whether a file is Unicode: its first bytes, and its first that are not ASCII.

import { isAscii, isUtf8 } from 'node:buffer';
import { LEGACY, USUAL, UTF_16, guessEncoding } from './guess-encoding.js';

/** A file that is ASCII this far is taken to be UTF-8. */
export const LOOK_BYTES = 4 * 1024 * 1024;

/** How much to weigh, from the first byte that is not ASCII. */
export const WEIGH_BYTES = 64 * 1024;

export const START_BYTES = 256;

/** How much of the text before that byte the detector also sees. */
export const CONTEXT_BYTES = 64;

const MARKS = { '\xef\xbb\xbf': 'utf-8', '\xff\xfe': 'utf-16le', '\xfe\xff': 'utf-16be' };

/** A zero beside the first line end, or beside each of the first letters. A stray one means nothing. */
// oxlint-disable-next-line no-control-regex
const SIGN_OF_UTF_16 = /^[^\r\n]*(?:\0[\r\n]|[\r\n]\0)|^\0?(?:[^\0]\0){3}/;

/** By a byte order mark, which outranks the option, or by the zeros in UTF-16. */
export function encodingOfStart(
  head: Buffer,
  given: string | undefined,
): { encoding: string | undefined; markBytes: number } {
  const text = head.toString('latin1', 0, START_BYTES);
  for (const [mark, encoding] of Object.entries(MARKS))
    if (text.startsWith(mark)) return { encoding, markBytes: mark.length };
  if (!SIGN_OF_UTF_16.test(text) || (given && !given.startsWith('utf-16')))
    return { encoding: given, markBytes: 0 };
  // Repeated, as the detector says nothing of a very short file.
  const sample = Buffer.alloc(START_BYTES, text.length % 2 ? `${text}\0` : text, 'latin1');
  return { encoding: guessEncoding(sample, UTF_16) ?? given, markBytes: 0 };
}

/** The place of the first byte that is not ASCII, or -1. */
export function firstBeyondAscii(bytes: Buffer): number {
  return isAscii(bytes) ? -1 : bytes.findIndex((byte) => byte > 127);
}

const UTF8_SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;

/** The share of the bytes beyond ASCII that are valid UTF-8. `window` starts with such a byte. */
function utf8Share(window: Buffer): number {
  let end = window.length;
  // The window may end inside a character.
  if (end === WEIGH_BYTES) while (end > WEIGH_BYTES - 4 && window[--end]! >> 6 === 2);
  if (isUtf8(window.subarray(0, end))) return 1;
  const text = window.toString('latin1', 0, end);
  return (text.match(UTF8_SEQUENCE) ?? []).join('').length / text.match(/[\x80-\xff]/g)!.length;
}

/** Damaged UTF-8 counts, so that the readers report its line. Other text is seldom so valid by chance. */
export function isMeantAsUtf8(window: Buffer): boolean {
  return utf8Share(window) > 0.6;
}

export interface FoundEncoding {
  encoding: string;
  /** Only of a guess: the first cell or line that depends on it, as it is read. */
  sample?: string;
}

/** `before` is the ASCII that leads up to `window`. `claimed` is a server's word. */
export function encodingOfText(before: Buffer, window: Buffer, claimed?: string): FoundEncoding {
  if (isMeantAsUtf8(window)) return { encoding: 'utf-8' };
  // Servers say these of any text.
  if (claimed && !/^(?:utf|ascii|latin1)/.test(claimed)) return { encoding: claimed };
  const bytes = Buffer.concat([before, window]);
  const encoding = guessEncoding(bytes, LEGACY) ?? USUAL;
  // Western text holds no UTF-8 by chance, so that file mixes the two.
  if (encoding === USUAL && utf8Share(window) > 0.1) return { encoding: 'utf-8' };
  const text = new TextDecoder(encoding).decode(bytes.subarray(0, 1024), { stream: true });
  return { encoding, sample: text.split(/[\r\n\t,;|"]/).find((cell) => /\P{ASCII}/u.test(cell)) };
}
