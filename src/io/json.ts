// One line of JSON Lines to its value.

import { messageOf } from '../core/errors.js';
import { MAX_NESTING } from '../core/formats.js';
import { grouped } from '../core/text.js';
import { BadRow, NoRow } from './parsed.js';

const LONG_INTEGER = /(?<![\d.])\d{16}/;

/** JSON.parse would round an integer past 2^53, and so could make two ids one. */
function withExactIntegers(text: string, value: unknown): unknown {
  const mark = crypto.randomUUID();
  let marked = '';
  let from = 0;
  let isInString = false;
  for (const { 0: token, index } of text.matchAll(/\\.|"|-?\d[\d.eE+-]*/g)) {
    if (token === '"') isInString = !isInString;
    if (isInString || !/^-?\d{16,}$/.test(token) || String(Number(token)) === token) continue;
    marked += `${text.slice(from, index)}"${mark}${token}"`;
    from = index + token.length;
  }
  if (from === 0) return value;
  return JSON.parse(marked + text.slice(from), (_, part: unknown) =>
    typeof part === 'string' && part.startsWith(mark) ? BigInt(part.slice(mark.length)) : part,
  );
}

/** Deeper values would overflow the stack of whatever walks them. */
function isTooDeep(text: string): boolean {
  let depth = 0;
  for (let at = 0, isInString = false; at < text.length && depth <= MAX_NESTING; at++) {
    const char = text[at];
    if (char === '\\') at++;
    else if (char === '"') isInString = !isInString;
    else if (!isInString && (char === '[' || char === '{')) depth++;
    else if (!isInString && (char === ']' || char === '}')) depth--;
  }
  return depth > MAX_NESTING;
}

function mendOf(text: string): string {
  if (/^\s*[[{]\s*$|,\s*$/.test(text))
    return 'JSON Lines has one whole value on each line. If the file is one JSON document, convert it (jq -c ".[]")';
  if (/^\s*(?:\/\/|#|```)/.test(text))
    return 'JSON has no comments or code fences. Remove the line, leave it out with skipLines';
  if (/[:,[]\s*(?:NaN|-?Infinity)\s*[,}\]]/.test(text))
    return 'JSON has no NaN or Infinity. Write null in their place';
  return 'Mend the file';
}

export function parseJsonLine(text: string): unknown {
  if (text.length > MAX_NESTING && isTooDeep(text)) {
    const reason = `the line is nested over ${grouped(MAX_NESTING)} deep`;
    return new BadRow(text, undefined, {
      reason,
      mend: 'Flatten the value, or read it with TextIO',
    });
  }
  try {
    const value: unknown = JSON.parse(text);
    return LONG_INTEGER.test(text) ? withExactIntegers(text, value) : value;
  } catch (error) {
    if (text.trim() === '') return NoRow.BLANK;
    // Files that were joined keep their byte order marks.
    if (text.startsWith('\ufeff')) return parseJsonLine(text.replace(/^\ufeff+/, ''));
    return new BadRow(text, undefined, {
      reason: `the line is not JSON (${messageOf(error)})`,
      mend: mendOf(text),
    });
  }
}
