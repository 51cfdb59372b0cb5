// Records' text to their fields.

import type Papa from 'papaparse';
import { require } from '../../core/require.js';
import { closingQuote, fieldStart, unescape, type Dialect } from './dialect.js';

let papa: typeof Papa | undefined;

/** The core parser, because `Papa.parse` would drop a U+FEFF from the start of its input. */
interface CoreParser {
  parse(text: string, baseIndex: number, ignoreLastRow: boolean): { data: string[][] };
}

/** Calls `visit` with each field as it is written. Returns the first that has text after its closing quote. */
function walk(
  record: string,
  dialect: Dialect,
  visit: (field: number, start: number, end: number) => void,
): number | undefined {
  const { delimiter, quote } = dialect;
  for (let field = 0, start = 0; ; field++) {
    let end: number;
    start = fieldStart(record, start, dialect);
    if (record[start] === quote) {
      end = closingQuote(record, start, dialect) + 1;
      if (end === 0 || (end < record.length && record[end] !== delimiter)) return field;
    } else {
      end = record.indexOf(delimiter, start);
      if (end < 0) end = record.length;
    }
    visit(field, start, end);
    if (end === record.length) return undefined;
    start = end + 1;
  }
}

/** Undefined if a field has text after its closing quote. */
export function fieldsOf(record: string, dialect: Dialect): string[] | undefined {
  const hasQuotes = dialect.quote !== '' && record.includes(dialect.quote);
  if (!hasQuotes && !dialect.skipInitialSpace) return record.split(dialect.delimiter);
  const fields: string[] = [];
  const flawed = walk(record, dialect, (_, start, end) => {
    const isQuoted = record[start] === dialect.quote;
    fields.push(
      isQuoted ? unescape(record.slice(start + 1, end - 1), dialect) : record.slice(start, end),
    );
  });
  return flawed === undefined ? fields : undefined;
}

/** The fields of each record. None may have text after a closing quote; a blank one has no entry to rely on. */
export function splitFields(records: readonly string[], dialect: Dialect): string[][] {
  const { delimiter, quote, escape, skipInitialSpace } = dialect;
  // PapaParse has no escaped escape, and no way to turn quotes off or to skip spaces.
  if (escape || skipInitialSpace || quote !== '"')
    return records.map((record) => fieldsOf(record, dialect)!);
  papa ??= require('papaparse') as typeof Papa;
  const parser: CoreParser = new papa.Parser({ delimiter, newline: '\n' });
  return parser.parse(records.join('\n'), 0, false).data;
}

/** What PapaParse does not tell about a record's quotes. */
export interface Quoting {
  /** The fields that are written as "". */
  quotedEmpty: readonly number[];
  /** The first field with text after its closing quote. */
  flawed?: number | undefined;
}

const NO_QUOTES: Quoting = { quotedEmpty: [] };

export function inspectQuotes(record: string, dialect: Dialect): Quoting {
  if (!dialect.quote || !record.includes(dialect.quote)) return NO_QUOTES;
  const quotedEmpty: number[] = [];
  const flawed = walk(record, dialect, (field, start, end) => {
    if (end === start + 2 && record[start] === dialect.quote) quotedEmpty.push(field);
  });
  return { quotedEmpty, flawed };
}
