// The plain record splitter: the direct runner's reader, and the definition of what the SIMD
// scanner must find.

import { isAscii, isUtf8 } from 'node:buffer';
import { MAX_FIELDS } from '../core/formats.js';
import {
  NOT_UTF8,
  TOO_MANY_FIELDS,
  UNCLOSED_QUOTE,
  faultAt,
  recordTooLong,
  type Fault,
} from './faults.js';
import { OpenFile, type InputFile } from './files.js';

const CHUNK_BYTES = 64 * 1024;
const INCOMPLETE = -1;

export interface Position {
  offset: number;
  /** Counted from 1. */
  line: number;
}

export interface RawRecord {
  /** Without its line end. */
  text: string;
  line: number;
  /** Where the next record starts. */
  nextOffset: number;
  nextLine: number;
}

export interface Splitting {
  /** Set for CSV, where a line end inside quotes does not end the record. */
  delimiter?: string;
  maxRecordBytes: number;
}

/** Finds each of a character's places once, however often it is asked. */
function finder(text: string, character: string): (from: number) => number {
  let found = -1;
  return (from) => {
    if (found < from) {
      found = text.indexOf(character, from);
      if (found < 0) found = Infinity;
    }
    return found;
  };
}

/** Gives the line end of the record that starts at an index. Indexes must not go back. */
function recordEnds(text: string, delimiter: string | undefined): (start: number) => number {
  const [nextLf, nextCr, nextQuote] = [finder(text, '\n'), finder(text, '\r'), finder(text, '"')];
  return (start) => {
    for (let at = start; ;) {
      const end = Math.min(nextLf(at), nextCr(at));
      if (end === Infinity) return INCOMPLETE;
      const quote = delimiter === undefined ? Infinity : nextQuote(at);
      if (end < quote) return end;
      at = quote + 1;
      // A quote opens a field only at its start.
      if (quote !== start && text[quote - 1] !== delimiter) continue;
      while (text[nextQuote(at) + 1] === '"') at = nextQuote(at) + 2;
      at = nextQuote(at) + 1;
      if (at === Infinity) return INCOMPLETE;
    }
  };
}

/** Whether the record at the start of `text`, whole or not, passes the limit on fields. */
function hasTooManyFields(text: string, delimiter: string | undefined): boolean {
  if (delimiter === undefined || text.length < MAX_FIELDS) return false;
  let fields = 1;
  // Whether a quote here opens a field, or goes on with one after a doubled quote.
  let opens = true;
  for (let at = 0; at < text.length && fields <= MAX_FIELDS; at++) {
    if (opens && text[at] === '"') {
      at = text.indexOf('"', at + 1);
      if (at < 0) break;
    } else {
      opens = text[at] === delimiter;
      if (opens) fields++;
    }
  }
  return fields > MAX_FIELDS;
}

/** The limit that a record, whole or not, has passed. `text` has one character per byte. */
export function passedLimit(text: string, splitting: Splitting): Fault | undefined {
  const { delimiter, maxRecordBytes } = splitting;
  if (hasTooManyFields(text, delimiter)) return TOO_MANY_FIELDS;
  if (text.length > maxRecordBytes) return recordTooLong(maxRecordBytes, delimiter !== undefined);
  return undefined;
}

function lineEndsIn(text: string): number {
  return text.includes('"') ? (text.match(/\r\n?|\n/g)?.length ?? 0) : 0;
}

/** Yields a file's records, blank ones too, a chunk at a time. A fault comes after all before it. */
export function* splitRecords(
  file: InputFile,
  from: Position,
  splitting: Splitting,
): Generator<RawRecord[]> {
  const open = new OpenFile(file);
  try {
    let { offset, line } = from;
    for (let chunkBytes = CHUNK_BYTES; offset < file.size;) {
      const bytes = open.bytesAt(offset, chunkBytes);
      const isLast = offset + bytes.length === file.size;
      const ascii = isAscii(bytes);
      // In Latin-1 an index is a byte offset, and no character is cut in two.
      let chunk = bytes.toString('latin1');
      if (isLast) chunk += '\n';
      else if (chunk.endsWith('\r')) chunk = chunk.slice(0, -1);

      const endOf = recordEnds(chunk, splitting.delimiter);
      const records: RawRecord[] = [];
      let fault: Fault | undefined;
      let start = 0;
      while (start < bytes.length) {
        const end = endOf(start);
        let text = chunk.slice(start, end === INCOMPLETE ? bytes.length : end);
        fault = passedLimit(text, splitting);
        if (end === INCOMPLETE && isLast) fault ??= UNCLOSED_QUOTE;
        if (fault || end === INCOMPLETE) break;
        if (!ascii) {
          if (!isUtf8(bytes.subarray(start, end))) fault = NOT_UTF8;
          if (fault) break;
          text = bytes.toString('utf8', start, end);
        }
        start = end + (chunk.startsWith('\r\n', end) ? 2 : 1);
        const nextOffset = Math.min(offset + start, file.size);
        const nextLine = line + 1 + lineEndsIn(text);
        records.push({ text, line, nextOffset, nextLine });
        line = nextLine;
      }
      yield records;
      if (fault) throw faultAt(fault, file.name, line);
      offset += start;
      chunkBytes = start === 0 ? chunkBytes * 2 : CHUNK_BYTES;
    }
  } finally {
    open.close();
  }
}
