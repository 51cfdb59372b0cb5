// Which encoding a file is in. Where that is not plain the answer is UTF-8, whose check then
// reports the line.

import { isAscii, isUtf8 } from 'node:buffer';

/** A file that is ASCII this far is taken to be UTF-8. */
export const LOOK_BYTES = 4 * 1024 * 1024;

/** How much to weigh, from the first byte that is not ASCII. */
export const WEIGH_BYTES = 64 * 1024;

export const START_BYTES = 256;

const MARKS = { '\xef\xbb\xbf': 'utf-8', '\xff\xfe': 'utf-16le', '\xfe\xff': 'utf-16be' };

/** By a byte order mark, which outranks the option, or by the zeros in UTF-16. */
export function encodingOfStart(
  head: Buffer,
  given: string | undefined,
): { encoding: string | undefined; markBytes: number } {
  const text = head.toString('latin1', 0, START_BYTES);
  for (const [mark, encoding] of Object.entries(MARKS))
    if (text.startsWith(mark)) return { encoding, markBytes: mark.length };
  let encoding = given;
  if (!given || given.startsWith('utf-16')) {
    // oxlint-disable no-control-regex
    // In Cyrillic or Greek, every other byte is a control, and a line end has a zero.
    const isSparse = (text.match(/[\0-\x06]/g)?.length ?? 0) * 3 > text.length;
    if (isSparse && /^(?:[^]{2})*?[\r\n]\0/.test(text)) encoding = 'utf-16le';
    else if (isSparse && /^(?:[^]{2})*?\0[\r\n]/.test(text)) encoding = 'utf-16be';
    if (/^(?:[^\0]\0){4}/.test(text)) encoding = 'utf-16le';
    if (/^(?:\0[^\0]){4}/.test(text)) encoding = 'utf-16be';
    // oxlint-enable no-control-regex
  }
  return { encoding, markBytes: 0 };
}

/** The place of the first byte that is not ASCII, or -1. */
export function firstBeyondAscii(bytes: Buffer): number {
  return isAscii(bytes) ? -1 : bytes.findIndex((byte) => byte > 127);
}

const UTF8_SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;

/** `window` starts with such a byte. `claimed` is a server's word, which counts if this is not UTF-8. */
export function encodingOfText(window: Buffer, claimed?: string): string {
  let end = window.length;
  // The window may end inside a character.
  if (end === WEIGH_BYTES) while (end > WEIGH_BYTES - 4 && window[--end]! >> 6 === 2);
  if (isUtf8(window.subarray(0, end))) return 'utf-8';

  const text = window.toString('latin1', 0, end);
  const runs = text.match(/[\x80-\xff]+/g)!;
  const beyondAscii = runs.join('').length;
  // Other text is seldom valid UTF-8 by chance, so this is UTF-8 with damage.
  if ((text.match(UTF8_SEQUENCE)?.length ?? 0) * 20 > beyondAscii) return 'utf-8';
  // Servers say these of any text.
  if (claimed && !/^(?:utf|ascii|latin1)/.test(claimed)) return claimed;
  // Western text has an accent here and there. Cyrillic, Greek and Asian text has whole words.
  const words = runs.filter((run) => run.length >= 4);
  const isOtherScript = new Set(words).size > 1 && words.join('').length * 4 > beyondAscii;
  return isOtherScript || /[\x81\x8d\x8f\x90\x9d]/.test(text) ? 'utf-8' : 'windows-1252';
}
