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
  /** The file's first line, and the first that `skipLines` leaves. */
  start: Position;
  from: Position;
  format: CsvFormat;
  /** How much is searched for signs of an unusual quoting. */
  lookBytes: number;
}

/** The header, and the titles above it. */
export interface Heading {
  header: TopRow;
  titles: TopRow[];
  /** A warning, if it may be the wrong row. */
  doubt?: string | undefined;
}

export function dialectOf(format: CsvFormat, delimiter: string): Dialect {
  const { quote, escape, skipInitialSpace, comment } = format;
  return { delimiter, quote, escape, skipInitialSpace, comment };
}

/** No comments, and unless they are asked for, no empty rows. */
export function* topRows(
  { file, from, format }: Top,
  delimiter: string,
  most: number,
  withEmpty = false,
): Generator<TopRow> {
  const dialect = dialectOf(format, delimiter);
  const splitting = { dialect, maxRecordBytes: format.maxRecordBytes };
  for (const records of splitRecords(file, from, splitting, FIRST_BYTES)) {
    for (const record of records) {
      if (isComment(record.text, dialect)) continue;
      const sound = fieldsOf(record.text, dialect);
      const fields = sound ?? record.text.split(delimiter);
      const filled = fields.filter((field) => field.trim() !== '').length;
      if (filled === 0 && !withEmpty) continue;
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

/** As many as can be read, and what stopped them. */
export function rowsOrFewer(...args: Parameters<typeof topRows>): {
  rows: TopRow[];
  error: unknown;
} {
  const rows: TopRow[] = [];
  const error = attempt(() => {
    for (const row of topRows(...args)) rows.push(row);
  });
  return { rows, error };
}

export function fits({ fields, flawed }: TopRow, header: Pick<TopRow, 'fields'>): boolean {
  const width = header.fields.length;
  return !flawed && fields.length >= width && fields.slice(width).every((field) => field === '');
}

export function shareThatFits(rows: readonly TopRow[], header: Pick<TopRow, 'fields'>): number {
  return rows.length === 0 ? 1 : rows.filter((row) => fits(row, header)).length / rows.length;
}

/** Whether a row has few enough cells to be a title above these names, or is a label and its value. */
export function isAboveNames({ filled, fields }: TopRow, names: TopRow): boolean {
  return filled * 2 <= names.filled || (filled < names.filled && fields[0]!.trim().endsWith(':'));
}
