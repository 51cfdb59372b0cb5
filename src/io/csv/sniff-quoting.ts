// Finds whether a file escapes quotes with a backslash, or has spaces before its quoted fields.

import { ReadError } from '../../core/errors.js';
import { withFile } from '../files.js';
import { Records } from '../record-ends.js';
import { isComment, type Dialect } from './dialect.js';
import { fieldsOf } from './fields.js';
import type { Header } from './header.js';
import { DELIMITERS, type Top } from './top.js';

/** How much of a file to search. With thousands of files, a long look at each would outlast the read. */
export function quotingBytes(first: Dialect | undefined): number {
  return !first || first.escape || first.skipInitialSpace ? 1024 * 1024 : 32 * 1024;
}

/** How many records with a sign of either are tried. */
const MOST_RECORDS = 200;

type Change = Pick<Dialect, 'escape' | 'skipInitialSpace'>;

interface Tally {
  /** Records with text after a closing quote, or with no closing quote. */
  flawed: number;
  /** Those, and records with the sign that lack the header's width. */
  bad: number;
  /** Records with spaces after each delimiter, and a quote kept as text behind some. */
  padded: number;
}

interface Sample {
  bytes: Buffer;
  isWhole: boolean;
  /** What a record has if the change matters to it. */
  sign: RegExp;
}

function isPadded(fields: readonly string[]): boolean {
  return (
    fields.every((field) => /^(?: |$)/.test(field)) && fields.some((field) => /^ +"/.test(field))
  );
}

function tally({ bytes, isWhole, sign }: Sample, dialect: Dialect, width: number): Tally {
  const counts = { flawed: 0, bad: 0, padded: 0 };
  const records = new Records(bytes, isWhole, { dialect, maxRecordBytes: Infinity });
  for (let left = MOST_RECORDS; records.advance();) {
    const text = records.text.slice(records.start, records.end);
    if (!text.includes('"') || isComment(text, dialect)) continue;
    const fields = fieldsOf(text, dialect);
    if (!fields) counts.flawed++;
    else if (!sign.test(text)) continue;
    if (!fields || fields.length < width || fields.slice(width).some(Boolean)) counts.bad++;
    if (fields && isPadded(fields.slice(1))) counts.padded++;
    if (--left === 0) return counts;
  }
  const unclosed = Number(isWhole && records.next < bytes.length);
  return { ...counts, flawed: counts.flawed + unclosed, bad: counts.bad + unclosed };
}

/** Whether the file is better off with each part of the change than without it. */
function isBetter(sample: Sample, { layout }: Header, change: Change): boolean {
  const under = (other: Change): Tally =>
    tally(sample, { ...layout, ...other }, layout.names.length);
  const changed = under({});
  if (change.escape && (changed.flawed > 0 || changed.bad >= under({ escape: undefined }).bad))
    return false;
  if (!change.skipInitialSpace) return true;
  const kept = under({ skipInitialSpace: false });
  if (layout.delimiter === ' ' || changed.flawed > kept.flawed) return false;
  return changed.bad === kept.bad ? changed.padded < kept.padded : changed.bad < kept.bad;
}

/** The header as `read` finds it, under the quoting that suits the file. */
export function withQuoting(top: Top, read: (top: Top) => Header): Header {
  const { file, from, format } = top;
  if (format.quote !== '"') return read(top);
  const bytes = withFile(file, (open) => open.bytesAt(from.offset, top.lookBytes));
  if (!bytes.includes('"')) return read(top);
  const isWhole = !file.isPartial && from.offset + bytes.length === file.size;

  const mayEscape = !format.isEscapeGiven && bytes.includes('\\"');
  const delimiters = (format.delimiter ?? DELIMITERS.join('')).replace(/[\\\]^]/, '\\$&');
  // Inside a quoted field, a quote behind a space is doubled or ends the field.
  const mayPad =
    format.skipInitialSpace === undefined &&
    bytes.includes(' "') &&
    new RegExp(`[${delimiters}] +"(?!"[^\\W_]|[\\r\\n]|$)`).test(bytes.toString('latin1'));
  const changes: [isPossible: boolean, Change, RegExp][] = [
    [mayEscape && mayPad, { escape: '\\', skipInitialSpace: true }, /[ \\]"/],
    [mayEscape, { escape: '\\' }, /\\"/],
    [mayPad, { skipInitialSpace: true }, / "/],
  ];
  for (const [, change, sign] of changes.filter(([isPossible]) => isPossible)) {
    try {
      const header = read({ ...top, format: { ...format, ...change } });
      if (isBetter({ bytes, isWhole, sign }, header, change)) return header;
    } catch (error) {
      if (!(error instanceof ReadError)) throw error;
    }
  }
  return read(top);
}
