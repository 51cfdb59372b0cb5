// A file's first rows under one delimiter, as candidates for the header.

import type { CsvFormat } from '../../core/formats.js';
import { NeedsMore, type InputFile } from '../files.js';
import type { Position } from '../lines.js';
import { splitRecords, type RawRecord } from '../splitter.js';
import { isComment, type Dialect } from './dialect.js';
import { fieldsOf } from './fields.js';

export const DELIMITERS = [',', ';', '\t', '|'];
export const MAX_TITLES = 30;

/** Most headers are in here. */
const FIRST_BYTES = 2048;

export interface TopRow {
  record: RawRecord;
  delimiter: string;
  fields: string[];
  /** How many of them are not blank. */
  filled: number;
  /** Whether one has text after its closing quote. */
  flawed: boolean;
}

export interface Top {
  file: InputFile;
  from: Position;
  format: CsvFormat;
}

/** The header, and the titles above it. */
export interface Heading {
  header: TopRow;
  titles: TopRow[];
  /** Whether the header looks like the rows under it. */
  mayBeData?: boolean;
}

export function dialectOf({ quote, escape, comment }: CsvFormat, delimiter: string): Dialect {
  return { delimiter, quote, escape, comment };
}

/** Those that are neither empty nor comments. */
export function* topRows(
  { file, from, format }: Top,
  delimiter: string,
  most: number,
): Generator<TopRow> {
  const dialect = dialectOf(format, delimiter);
  const splitting = { dialect, maxRecordBytes: format.maxRecordBytes };
  for (const records of splitRecords(file, from, splitting, FIRST_BYTES)) {
    for (const record of records) {
      if (isComment(record.text, dialect)) continue;
      const sound = fieldsOf(record.text, dialect);
      const fields = sound ?? record.text.split(delimiter);
      const filled = fields.filter((field) => field.trim() !== '').length;
      if (filled === 0) continue;
      yield { record, delimiter, fields, filled, flawed: !sound };
      if (--most === 0) return;
    }
  }
}

/** Returns what went wrong, if anything. Under the wrong delimiter, quotes may look unclosed. */
export function attempt(read: () => void): unknown {
  try {
    read();
    return undefined;
  } catch (error) {
    if (error instanceof NeedsMore) throw error;
    return error;
  }
}
