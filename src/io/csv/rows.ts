// One record's text to a row, or to the reason why it is none.

import type { Column, CsvFormat } from '../../core/formats.js';
import { recordMaker } from '../../core/records.js';
import { plural, quote } from '../../core/text.js';
import type { Fault } from '../faults.js';
import { misfitHint, parseCell, type Cell } from './cells.js';
import { inspectQuotes, splitFields, type Quoting } from './fields.js';
import type { CsvLayout } from './header.js';

/** A line with nothing on it, or a row of nothing but delimiters. */
export type NoRow = 'blank' | 'empty';

/** Tells a fault from a row, which may have any properties. */
export class BadRow {
  readonly fault: Fault;

  constructor(text: string, column: string | undefined, reason: string, mend: string) {
    const advice = `${mend}, or pass onBadRow: 'skip'.`;
    this.fault = { code: 'BAD_ROW', reason, advice, text, ...(column !== undefined && { column }) };
  }
}

export type Parsed = object | NoRow | BadRow;

/** Takes many records at a time, since each call of PapaParse costs as much as a record does. */
export type RowParser = (records: readonly string[]) => Parsed[];

function badCell(text: string, { name, type }: Column, cell: string): BadRow {
  const declared = `column ${quote(name)} is declared ${type}`;
  if (cell.trim() === '') {
    const mend = `Declare it as '${type}?' to read empty cells as null`;
    return new BadRow(text, name, `${declared}, but is empty`, mend);
  }
  const mend = `${misfitHint(type, cell)}Mend the file, declare the column as 'string'`;
  return new BadRow(text, name, `${declared}, but holds ${quote(cell)}`, mend);
}

function badWidth(text: string, count: number, names: readonly string[]): BadRow {
  const widths = `the row has ${plural(count, 'field')} and the header has ${names.length}`;
  const missing = names[count];
  return missing === undefined
    ? new BadRow(text, missing, widths, 'Put quotes around fields that hold the delimiter')
    : new BadRow(
        text,
        missing,
        `${widths}, so column ${quote(missing)} is missing`,
        'Mend the file',
      );
}

function badQuote(text: string, field: number, names: readonly string[]): BadRow {
  const column = names[field];
  const where = column === undefined ? `field ${field + 1}` : `column ${quote(column)}`;
  const mend = 'Double the quotes inside a quoted field (""), close any that was left open';
  return new BadRow(text, column, `${where} has text after its closing quote`, mend);
}

export function rowParser(format: CsvFormat, layout: CsvLayout): RowParser {
  const { columns } = format;
  const { delimiter, names, fields: places } = layout;
  const makeRow = recordMaker(columns.map(({ name }) => name));
  const cells: Cell[] = columns.map(() => null);

  const toRow = (text: string, { quotedEmpty, flawed }: Quoting, fields: string[]): Parsed => {
    if (text === '') return 'blank';
    if (flawed !== undefined) return badQuote(text, flawed, names);
    if (text.length < fields.length && !format.keepEmptyRows) return 'empty';
    if (fields.length < names.length) {
      const onlySpaces = fields.length === 1 && text.trim() === '';
      return onlySpaces ? 'blank' : badWidth(text, fields.length, names);
    }
    for (let extra = names.length; extra < fields.length; extra++) {
      if (fields[extra] !== '') return badWidth(text, fields.length, names);
    }

    for (let i = 0; i < columns.length; i++) {
      const column = columns[i]!;
      const field = fields[places[i]!]!;
      if (column.type === 'string') {
        const isNull = column.nullable && field === '' && !quotedEmpty.includes(places[i]!);
        cells[i] = isNull ? null : field;
        continue;
      }
      const cell = parseCell(column.type, field);
      if (cell === undefined || (cell === null && !column.nullable)) {
        return badCell(text, column, field);
      }
      cells[i] = cell;
    }
    return makeRow(cells);
  };

  return (records) => {
    const quoting = records.map((text) => inspectQuotes(text, delimiter));
    const sound = records.map((text, i) => (quoting[i]!.flawed === undefined ? text : ''));
    const fields = splitFields(sound, delimiter);
    return records.map((text, i) => toRow(text, quoting[i]!, fields[i]!));
  };
}
