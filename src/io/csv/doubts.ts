// Records that are read, but perhaps not as they were meant.

import { plural } from '../../core/text.js';
import type { WarningCode } from '../../core/warnings.js';
import { isComment } from './dialect.js';
import { fieldsOf } from './fields.js';
import type { CsvLayout } from './layout.js';
import { hidesRows } from './literal-quotes.js';

/** A warning without its place, as plain data. */
export interface Doubt {
  code: WarningCode;
  text: string;
}

/** The most fields that a row may have with no warning, going by a sample of the rows. */
export function usualWidth(rows: readonly string[][], { written }: CsvLayout): number {
  const widths = rows.map(({ length }) => length).sort((a, b) => a - b);
  const median = widths[(widths.length - 1) >> 1] ?? 0;
  if (median <= written.length) return written.length;
  // Most rows end in a delimiter. Only if they agree on how many does one more stand out.
  const alike = widths.filter((width) => width === median).length;
  return alike > widths.length * 0.9 ? median : Infinity;
}

/** A stray delimiter shifts a row's values, and shows only as this if the last column is empty. */
function surplusFields(record: string, layout: CsvLayout): Doubt | undefined {
  const { delimiter, quote, written, usualWidth: usual = Infinity } = layout;
  const last = (layout.skipInitialSpace ? record.replace(/(?<! ) +$/, '') : record).at(-1);
  const mayEndEmpty = last === delimiter || (last === quote && record.at(-2) === quote);
  if (usual === Infinity || !mayEndEmpty) return undefined;
  const fields = fieldsOf(record, layout) ?? [];
  if (fields.length <= usual || !fields.some(Boolean) || fields.slice(written.length).some(Boolean))
    return undefined;
  return {
    code: 'SURPLUS_FIELDS',
    text:
      `the row has ${plural(fields.length, 'field')} and the header has ${written.length}. ` +
      'The surplus is empty and is dropped, but a delimiter inside a value may have shifted the others. ' +
      "Put quotes around that value, or pass surplusFields: 'drop' if such rows are right, " +
      "or else surplusFields: 'refuse'",
  };
}

export const QUOTE_ADVICE = `Pass quote: '' if quotes are plain text in this file, or else quote: '"'`;

function literalQuotes(record: string, layout: CsvLayout): Doubt | undefined {
  if (!layout.doubtsQuotes || !record.includes('"') || !hidesRows(record, layout)) return undefined;
  const lines = plural(record.split(/\r\n?|\n/).length, 'line');
  return {
    code: 'LITERAL_QUOTES',
    text: `a value here starts with a quote, which hides the fields of ${lines}. ${QUOTE_ADVICE}`,
  };
}

export function doubtOf(record: string, layout: CsvLayout): Doubt | undefined {
  if (isComment(record, layout)) return undefined;
  return literalQuotes(record, layout) ?? surplusFields(record, layout);
}
