// Samples a CSV file, to complete its layout and, from the first file, the read's columns.

import type { CsvFormat } from '../../core/formats.js';
import type { Document } from '../document.js';
import type { RawRecord } from '../splitter.js';
import { cellRules, parseCell, type ParsedType } from './cells.js';
import { allColumns, checkNoneLeftOut, placeColumns } from './columns.js';
import { usualWidth } from './doubts.js';
import type { CsvLayout } from './layout.js';
import { withLooseTypes } from './loose-columns.js';
import { FOR_TYPES, rowOf } from './sample.js';
import { findDateOrder, findNumberSpelling, type Finding } from './spelling.js';

const MIB = 1024 * 1024;

const FOR_SPELLING = { rows: 200, characters: 64 * 1024 };
const FOR_A_GLANCE = { rows: 4, characters: 512 };

/** How far to read for a cell that settles a question: one that has come up, and one that may. */
const LOOK = { whenOpen: 16 * MIB, inCase: MIB };

async function firstRows(document: Document, most: typeof FOR_TYPES): Promise<string[][]> {
  const rows: string[][] = [];
  let characters = 0;
  for await (const records of document.records(Math.min(most.characters, 16 * 1024))) {
    for (const record of records) {
      const row = rowOf(record, document.layout!);
      if (row) rows.push(row);
      characters += record.text.length + 1;
      if (rows.length >= most.rows || characters >= most.characters) return rows;
    }
  }
  return rows;
}

/** Asks `find` about more and more of the file, until it has an answer. */
async function lookFurther(
  document: Document,
  { isOpen }: Finding,
  clue: RegExp,
  find: (row: string[]) => Finding | undefined,
): Promise<Finding | undefined> {
  // Row by row, so that the answer does not depend on where chunks end.
  const search = (records: readonly RawRecord[]): Finding | undefined => {
    for (const record of records) {
      const row = clue.test(record.text) && rowOf(record, document.layout!);
      const finding = row && find(row);
      if (finding) return finding;
    }
    return undefined;
  };
  let left = isOpen ? LOOK.whenOpen : LOOK.inCase;
  for await (const records of document.records()) {
    const finding = search(records.filter(({ text }) => (left -= text.length + 1) > 0));
    if (finding) return finding;
    if (left > 0) continue;
    for (const scattered of isOpen ? document.scatteredRecords() : []) {
      const late = search(scattered);
      if (late) return late;
    }
    break;
  }
  return undefined;
}

async function findNumbers(
  document: Document,
  rows: string[][],
  format: CsvFormat,
): Promise<Finding> {
  const layout = document.layout!;
  const first = findNumberSpelling(rows, format, layout);
  const hasNumbers = 'isOpen' in first || first.thousands !== undefined;
  if (first.decimal || !hasNumbers || (!first.isOpen && layout.delimiter === ',')) return first;
  // Only a column that holds numbers so far can settle it.
  const fields = [...layout.names.keys()].filter((i) =>
    rows.every((row) => /^[\s\d.,'+-]*$/.test(row[i]!)),
  );
  const telling = /\d[.,](?:\d\d?|\d{4,}|\d{3}[.,]\d+)\s*$|^\s*-?(?:0|\d{4,})[.,]\d/;
  let tries = 20;
  const further = await lookFurther(document, first, /\d[.,]\d/, (row) => {
    if (!fields.some((i) => telling.test(row[i]!)) || tries-- <= 0) return undefined;
    const finding = findNumberSpelling([...rows, row], format, layout);
    return finding.decimal && finding;
  });
  return further ?? first;
}

async function findDates(
  document: Document,
  rows: string[][],
  format: CsvFormat,
): Promise<Finding> {
  const layout = document.layout!;
  const first = findDateOrder(rows, format, layout);
  const isUnseen =
    !('isOpen' in first) &&
    !first.dateOrder &&
    format.columns.some(({ type }) => type === 'timestamp');
  if (!first.isOpen && !isUnseen) return first;
  const aboveTwelve = /(?<![\d:/.-])(?:\d\d?[-/.] ?)?(?:1[3-9]|[2-9]\d)[-/.] ?\d/;
  const further = await lookFurther(document, first, aboveTwelve, (row) => {
    const { dateOrder } = findDateOrder([row], format, layout);
    const finding =
      dateOrder && dateOrder !== 'ISO' ? findDateOrder([...rows, row], format, layout) : {};
    return finding.dateOrder && finding;
  });
  return further ?? first;
}

/** Where this file leaves something open, the first file's answer holds. */
async function spell(
  document: Document,
  rows: string[][],
  format: CsvFormat,
  first?: CsvLayout,
): Promise<void> {
  const layout = document.layout!;
  const like = first?.delimiter === layout.delimiter ? first : undefined;
  const own = await findNumbers(document, rows, format);
  const { decimal, thousands, showsGroups } = own.decimal || !like?.decimal ? own : like;
  const dates = await findDates(document, rows, format);
  const pointFields = [
    ...(own.pointFields ?? []),
    ...layout.fields.filter((_, i) => like?.pointFields?.includes(like.fields[i]!)),
  ];
  const inherited = like?.dateOrder === 'ISO' ? undefined : like?.dateOrder;
  Object.assign(layout, {
    decimal,
    thousands,
    showsGroups,
    hasOpenDots: own.hasOpenDots,
    pointFields: pointFields.length > 0 && decimal === ',' ? pointFields : undefined,
    dateOrder: dates.dateOrder ?? inherited,
  });
}

/** Gives the read's format with all its columns, and whether the file had rows to infer them from. */
export async function surveyFirst(
  document: Document,
  format: CsvFormat,
): Promise<[CsvFormat, hasRows: boolean]> {
  const [{ name }, layout] = [document.location, document.layout!];
  layout.fields = placeColumns(name, layout, format.columns);
  const sample = await firstRows(document, format.others === 'infer' ? FOR_TYPES : FOR_SPELLING);
  if (!format.surplusFields) layout.usualWidth = usualWidth(sample, layout);
  await spell(document, sample, format);
  const rules = layout.fields.map((field) => cellRules(format, layout, field));
  // A bad row says nothing about the other columns.
  const rows = sample.filter(
    (row) =>
      format.others !== 'infer' ||
      format.columns.every(({ type, nullable }, i) => {
        const cell =
          type === 'string'
            ? ''
            : parseCell(type as ParsedType, row[layout.fields[i]!]!, rules[i]!);
        return cell !== undefined && (nullable || cell !== null);
      }),
  );
  let columns = allColumns(name, format, layout, rows);
  layout.fields = placeColumns(name, layout, columns);
  if (format.isLoose) columns = await withLooseTypes(document, format, columns, rows);
  return [{ ...format, columns }, sample.length > 0];
}

/** `format` has all its columns. */
export async function surveyLater(
  document: Document,
  format: CsvFormat,
  first: CsvLayout,
): Promise<void> {
  const [{ name }, layout] = [document.location, document.layout!];
  if (layout.names.length === 0) return;
  layout.fields = placeColumns(name, layout, format.columns);
  if (format.others !== 'drop') checkNoneLeftOut(name, layout);
  // A file with no quoted field cannot show it.
  if (first.skipInitialSpace && layout.written.slice(1).every((name) => name.startsWith(' ')))
    layout.skipInitialSpace = layout.delimiter === first.delimiter;
  // With thousands of files, sampling each would take longer than reading them.
  const glance = await firstRows(document, FOR_A_GLANCE);
  if (!format.surplusFields) {
    const hasSurplus = glance.some(({ length }) => length > layout.written.length);
    const rows = hasSurplus ? await firstRows(document, FOR_SPELLING) : glance;
    layout.usualWidth = usualWidth(rows, layout);
  }
  const hasSpelling = format.columns.some(({ type }) => type !== 'string' && type !== 'boolean');
  if (!hasSpelling) return;
  const { decimal, thousands, showsGroups, dateOrder, pointFields } = first;
  const isAlike =
    layout.delimiter === first.delimiter &&
    !pointFields &&
    decimal !== undefined &&
    findNumberSpelling(glance, format, layout).decimal === decimal &&
    findDateOrder(glance, format, layout).dateOrder === dateOrder;
  if (isAlike) Object.assign(layout, { decimal, thousands, showsGroups, dateOrder });
  else await spell(document, await firstRows(document, FOR_SPELLING), format, first);
}
