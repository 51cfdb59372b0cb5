// One record's text to a row, or to the reason why it is none.

import type { CsvFormat } from '../../core/formats.js';
import { recordMaker } from '../../core/records.js';
import { plural, quote } from '../../core/text.js';
import { BadRow, NoRow } from '../parsed.js';
import { cellRules, parseCell, parsedType, type Cell } from './cells.js';
import { isComment } from './dialect.js';
import { inspectQuotes, splitFields, type Quoting } from './fields.js';
import type { CsvLayout } from './layout.js';
import { hidesRows } from './literal-quotes.js';
import { misfit } from './misfits.js';

const makers = new WeakMap<object, ReturnType<typeof recordMaker>>();

/** The option that would make rows of a record whose quotes are misread, if one would. */
function quotingMend(text: string, layout: CsvLayout): string | undefined {
  const { delimiter, quote: mark, escape, skipInitialSpace } = layout;
  if (!mark) return undefined;
  if (delimiter === '\t' && hidesRows(text, layout))
    return "If quotes are plain text in this file, pass quote: ''";
  if (!escape && text.includes(`\\${mark}`))
    return "If the file escapes quotes with a backslash, pass escape: '\\\\'";
  if (!skipInitialSpace && text.includes(`${delimiter} ${mark}`))
    return 'If spaces stand before quoted fields, pass skipInitialSpace: true';
  return undefined;
}

function badWidth(text: string, count: number, layout: CsvLayout): BadRow {
  const { names } = layout;
  const widths = `the row has ${plural(count, 'field')} and the header has ${names.length}`;
  const missing = names[count];
  const { reason, mend } =
    missing === undefined
      ? {
          reason: widths,
          mend: 'Put quotes around fields that hold the delimiter, pass skipLines if the header is a later row',
        }
      : {
          reason: `${widths}, so column ${quote(missing)} is missing`,
          mend: 'Mend the file, leave out notes with skipFooter or comment',
        };
  return new BadRow(text, missing, { reason, mend: quotingMend(text, layout) ?? mend });
}

function badQuote(text: string, field: number, layout: CsvLayout): BadRow {
  const column = layout.names[field];
  const where = column === undefined ? `field ${field + 1}` : `column ${quote(column)}`;
  const mend =
    quotingMend(text, layout) ??
    'Double the quotes inside a quoted field (""), close any that was left open';
  return new BadRow(text, column, { reason: `${where} has text after its closing quote`, mend });
}

/** Why a record with these fields is no row, if it is none. */
export function checkShape(
  text: string,
  fields: readonly string[],
  layout: CsvLayout,
  keepEmptyRows: boolean,
): NoRow | BadRow | undefined {
  const { names } = layout;
  if (text === '') return NoRow.BLANK;
  if (text.length < fields.length && !keepEmptyRows) return NoRow.EMPTY;
  if (fields.length < names.length) {
    const onlySpaces = fields.length === 1 && text.trim() === '';
    return onlySpaces ? NoRow.BLANK : badWidth(text, fields.length, layout);
  }
  for (let extra = names.length; extra < fields.length; extra++)
    if (fields[extra] !== '') return badWidth(text, fields.length, layout);
  return undefined;
}

/** Takes many records at a time, since each call of PapaParse costs as much as a record does. */
export function rowParser(
  format: CsvFormat,
  layout: CsvLayout,
  path: string,
): (records: readonly string[]) => unknown[] {
  const { columns, nullValues, keepEmptyRows, surplusFields } = format;
  const places = layout.fields;
  if (!makers.has(columns)) makers.set(columns, recordMaker(columns.map(({ name }) => name)));
  const makeRow = makers.get(columns)!;
  const rules = places.map((place) => cellRules(format, layout, place));
  const types = columns.map(parsedType);
  const cells: Cell[] = columns.map(() => path);

  const toRow = (text: string, { quotedEmpty, flawed }: Quoting, fields: string[]): unknown => {
    if (flawed !== undefined) return badQuote(text, flawed, layout);
    const other = checkShape(text, fields, layout, keepEmptyRows);
    if (other) return other;
    if (surplusFields === 'refuse' && fields.length > layout.written.length)
      return badWidth(text, fields.length, layout);

    let fatal: BadRow | undefined;
    for (let i = 0; i < columns.length; i++) {
      const place = places[i]!;
      if (place < 0) continue;
      const [column, type, field] = [columns[i]!, types[i]!, fields[place]!];
      if (type === 'string') {
        const isNull = (field === '' && !quotedEmpty.includes(place)) || nullValues.includes(field);
        cells[i] = column.nullable && isNull ? null : field;
        continue;
      }
      const cell = parseCell(type, field, rules[i]!);
      if (cell === undefined || (cell === null && !column.nullable)) {
        const bad = new BadRow(text, column.name, misfit(column, field, rules[i]!));
        // A row that is bad anyway need not fail the run.
        if (!bad.isFatal) return bad;
        fatal ??= bad;
      } else cells[i] = cell;
    }
    return fatal ?? makeRow(cells);
  };

  return (all) => {
    const records = layout.comment ? all.map((text) => (isComment(text, layout) ? '' : text)) : all;
    const quoting = records.map((text) => inspectQuotes(text, layout));
    const sound = records.map((text, i) => (quoting[i]!.flawed === undefined ? text : ''));
    const fields = splitFields(sound, layout);
    return records.map((text, i) => toRow(text, quoting[i]!, fields[i]!));
  };
}
