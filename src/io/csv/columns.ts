// Which columns a read has, and where each file has them.

import { ReadError } from '../../core/errors.js';
import type { Column, CsvFormat } from '../../core/formats.js';
import { suggest } from '../../core/near-matches.js';
import { quote } from '../../core/text.js';
import { cellRules, parseCell, type CellRules } from './cells.js';
import type { CsvLayout } from './layout.js';
import { matchNames } from './names.js';
import { areOrdinary } from './numbers.js';

const MAX_LISTED = 30;

function listOf(names: readonly string[]): string {
  return (
    names.slice(0, MAX_LISTED).map(quote).join(', ') + (names.length > MAX_LISTED ? ', …' : '')
  );
}

function unknown(
  file: string,
  { headerLine }: CsvLayout,
  column: string,
  reason: string,
  advice: string,
): ReadError {
  const details = { file, ...(headerLine && { line: headerLine }), column, reason };
  return new ReadError('UNKNOWN_COLUMN', details, advice);
}

/** The place of each column, or an error about the first that has none or several. */
export function placeColumns(
  file: string,
  layout: CsvLayout,
  columns: readonly Column[],
): number[] {
  const { names } = layout;
  return matchNames(
    columns.map(({ name }) => name),
    names,
    layout.written,
  ).map((places, index) => {
    const { name, origin } = columns[index]!;
    if (origin === 'path') return -1;
    if (places.length === 1) return places[0]!;
    if (places.length > 1) {
      const reason = `column ${quote(name)} could be any of ${listOf(places.map((i) => names[i]!))}`;
      throw unknown(file, layout, name, reason, 'Spell it as the file does.');
    }
    const advice = origin
      ? 'The first file has it. Declare the columns that all have, or read the files apart.'
      : 'If those are not the names, pass delimiter, skipLines or header.';
    const known = `${suggest(name, names)}The columns are ${listOf(names)}.`;
    throw unknown(file, layout, name, `there is no column ${quote(name)}`, `${known} ${advice}`);
  });
}

/** A read of all columns must not quietly leave out one that only a later file has. */
export function checkNoneLeftOut(file: string, layout: CsvLayout): void {
  const placed = new Set(layout.fields);
  const { names, written } = layout;
  // After a last delimiter there is no column, and text there makes a bad row.
  while (written[names.length - 1] === '' && !placed.has(names.length - 1)) names.pop();
  const extra = names.find((_, i) => !placed.has(i));
  if (extra === undefined) return;
  const reason = `the first file has no column ${quote(extra)}`;
  throw unknown(
    file,
    layout,
    extra,
    reason,
    'Declare the columns to read, or read the files apart.',
  );
}

/** Codes such as 123 456 789 and addresses such as 192.168.100.200 look like grouped numbers. */
export function areCodes(cells: readonly string[]): boolean {
  return (
    cells.length > 0 &&
    cells.every((cell) => /^(?:\d{1,3}(?:\.\d{3}){3}|\d{2,3}(?: \d{3}){2,})$/.test(cell.trim()))
  );
}

export function inferType(all: readonly string[], rules: CellRules): Column['type'] {
  const mayBeOrdinary = rules.decimal !== ',' && !rules.doubtsDots && rules.nullValues.length === 0;
  if (mayBeOrdinary && areOrdinary(all)) return 'number';
  const isFilled = (cell: string): boolean => parseCell('boolean', cell, rules) !== null;
  if (!all.some(isFilled)) return 'string';
  if (all.every((cell) => parseCell('boolean', cell, rules) !== undefined)) return 'boolean';
  if (all.some((cell) => parseCell('inferred', cell, rules) === undefined && isFilled(cell)))
    return 'string';
  return rules.thousands && areCodes(all.filter(isFilled)) ? 'string' : 'number';
}

/** `layout.fields` must place the declared columns. With others, the order is the file's. */
export function allColumns(
  file: string,
  format: CsvFormat,
  layout: CsvLayout,
  sample: readonly string[][],
): Column[] {
  const { columns, others, fileColumn } = format;
  const undeclared = (name: string, field: number): Column => {
    const origin = 'inferred';
    if (others === 'text') return { name, type: 'string', nullable: false, origin };
    const type = inferType(
      sample.map((row) => row[field]!),
      cellRules(format, layout, field),
    );
    return { name, type, nullable: true, origin };
  };
  const declared = new Map<number, Column[]>();
  layout.fields.forEach((field, i) =>
    declared.set(field, [...(declared.get(field) ?? []), columns[i]!]),
  );
  const all =
    others === 'drop'
      ? columns
      : layout.names.flatMap((name, field) => declared.get(field) ?? undeclared(name, field));
  if (fileColumn === undefined) return all;
  if (all.some(({ name }) => name === fileColumn)) {
    const reason = `there is already a column ${quote(fileColumn)}`;
    throw unknown(file, layout, fileColumn, reason, 'Give fileColumn another name.');
  }
  return [...all, { name: fileColumn, type: 'string', nullable: false, origin: 'path' }];
}
