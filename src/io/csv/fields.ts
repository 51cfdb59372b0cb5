// Records' text to their fields.

import type Papa from 'papaparse';
import { require } from '../../core/require.js';

let papa: typeof Papa | undefined;

/** The core parser, because `Papa.parse` would drop a U+FEFF from the start of its input. */
interface CoreParser {
  parse(text: string, baseIndex: number, ignoreLastRow: boolean): { data: string[][] };
}

/** The fields of each record. None may have text after a closing quote; a blank one has no entry to rely on. */
export function splitFields(records: readonly string[], delimiter: string): string[][] {
  papa ??= require('papaparse') as typeof Papa;
  const parser: CoreParser = new papa.Parser({ delimiter, newline: '\n' });
  return parser.parse(records.join('\n'), 0, false).data;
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
