// One record's text to its fields.

import { createRequire } from 'node:module';
import type Papa from 'papaparse';

let papa: typeof Papa | undefined;

/** The core parser, because `Papa.parse` would drop a U+FEFF from the start of every record. */
interface CoreParser {
  parse(text: string, baseIndex: number, ignoreLastRow: boolean): { data: string[][] };
}

/** A function that splits a record that is not blank and has no text after a closing quote. */
export function fieldSplitter(delimiter: string): (record: string) => string[] {
  // Loaded late: workers on clean files never need it.
  papa ??= createRequire(import.meta.url)('papaparse') as typeof Papa;
  const parser: CoreParser = new papa.Parser({ delimiter, newline: '\n' });
  return (record) => parser.parse(record, 0, false).data[0]!;
}

/** What PapaParse does not tell about a record's quotes. */
export interface Quoting {
  /** The fields that are written as "". */
  quotedEmpty: readonly number[];
  /** The first field with text after its closing quote. */
  flawed?: number;
}

const NO_QUOTES: Quoting = { quotedEmpty: [] };

export function inspectQuotes(record: string, delimiter: string): Quoting {
  if (!record.includes('"')) return NO_QUOTES;
  const quotedEmpty: number[] = [];
  for (let field = 0, start = 0; ; field++) {
    let end: number;
    if (record[start] === '"') {
      end = record.indexOf('"', start + 1) + 1;
      while (end > 0 && record[end] === '"') end = record.indexOf('"', end + 1) + 1;
      if (end === 0 || (end < record.length && record[end] !== delimiter)) {
        return { quotedEmpty, flawed: field };
      }
      if (end === start + 2) quotedEmpty.push(field);
    } else end = record.indexOf(delimiter, start);
    if (end < 0 || end === record.length) return { quotedEmpty };
    start = end + 1;
  }
}
