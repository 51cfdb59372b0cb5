// Where records end: the definition of what the SIMD scanner must find. Text here has one
// character per byte.

import { MAX_FIELDS } from '../core/formats.js';
import { closingQuote, fieldStart, isComment, type Dialect } from './csv/dialect.js';
import { TOO_MANY_FIELDS, recordTooLong, type Fault } from './faults.js';

export interface Splitting {
  /** Set for CSV, where a line end inside quotes does not end the record. */
  dialect?: Dialect | undefined;
  /** Set for text whose records do not end at line ends. */
  separator?: string | undefined;
  maxRecordBytes: number;
}

const INCOMPLETE = -1;

/** Finds each of a character's places once, however often it is asked. */
function finder(text: string, character: string): (from: number) => number {
  let found = character ? -1 : Infinity;
  return (from) => {
    if (found < from) {
      found = text.indexOf(character, from);
      if (found < 0) found = Infinity;
    }
    return found;
  };
}

/** Gives the line end of the record that starts at an index. Indexes must not go back. */
function lineEnds(text: string, dialect: Dialect | undefined): (start: number) => number {
  const [nextLf, nextCr] = [finder(text, '\n'), finder(text, '\r')];
  const nextQuote = finder(text, dialect?.quote ?? '');
  return (start) => {
    for (let at = start; ;) {
      const end = Math.min(nextLf(at), nextCr(at));
      if (end === Infinity) return INCOMPLETE;
      const quote = nextQuote(at);
      if (end < quote || isComment(text, dialect!, start)) return end;
      at = quote + 1;
      // A quote opens a field only at its start.
      let from = quote;
      if (dialect!.skipInitialSpace) while (from > start && text[from - 1] === ' ') from--;
      if (from !== start && text[from - 1] !== dialect!.delimiter) continue;
      at = closingQuote(text, quote, dialect!) + 1;
      if (at === 0) return INCOMPLETE;
    }
  };
}

/** Steps through the whole records of some bytes that begin with one. */
export class Records {
  readonly text: string;
  /** The current record, without what ends it, and where the next one starts. */
  start = 0;
  end = 0;
  next = 0;
  readonly #length: number;
  readonly #separatorLength: number;
  readonly #endOf: (start: number) => number;

  /** At the end of a file, the last record needs nothing to end it. */
  constructor(bytes: Buffer, isLast: boolean, { dialect, separator = '' }: Splitting) {
    const mark = Buffer.from(separator).toString('latin1');
    let text = bytes.toString('latin1');
    if (isLast && !mark) text += '\n';
    // It may be half of a CRLF.
    else if (!mark && text.endsWith('\r')) text = text.slice(0, -1);
    this.text = text;
    this.#length = bytes.length;
    this.#separatorLength = mark.length;
    this.#endOf = mark
      ? (start) => {
          const end = text.indexOf(mark, start);
          return end < 0 && isLast ? text.length : end;
        }
      : lineEnds(text, dialect);
  }

  /** False if no whole record is left. */
  advance(): boolean {
    const end = this.next < this.#length ? this.#endOf(this.next) : INCOMPLETE;
    if (end === INCOMPLETE) return false;
    const gap = this.#separatorLength || (this.text.startsWith('\r\n', end) ? 2 : 1);
    this.start = this.next;
    this.end = end;
    this.next = Math.min(end + gap, this.#length);
    return true;
  }
}

/** Whether the record at the start of `text`, whole or not, passes the limit on fields. */
function hasTooManyFields(text: string, dialect: Dialect | undefined): boolean {
  if (!dialect || text.length < MAX_FIELDS) return false;
  const quote = isComment(text, dialect) ? '' : dialect.quote;
  for (let fields = 1, at = 0; fields <= MAX_FIELDS; fields++) {
    at = fieldStart(text, at, dialect);
    if (text[at] === quote) at = closingQuote(text, at, dialect);
    if (at < 0 || (at = text.indexOf(dialect.delimiter, at) + 1) === 0) return false;
  }
  return true;
}

/** The limit that a record, whole or not, has passed. */
export function passedLimit(
  text: string,
  { dialect, maxRecordBytes }: Splitting,
): Fault | undefined {
  if (hasTooManyFields(text, dialect)) return TOO_MANY_FIELDS;
  if (text.length > maxRecordBytes) return recordTooLong(maxRecordBytes, dialect !== undefined);
  return undefined;
}

/** How many bytes of an unfinished record may yet turn out to be what ends it. */
export function endingBytes({ separator }: Splitting): number {
  return separator ? Buffer.byteLength(separator) - 1 : 1;
}
