// The types that `infer: 'loose'` gives to columns that would otherwise be text.

import type { Column, CsvFormat } from '../../core/formats.js';
import type { Document } from '../document.js';
import { cellRules, parseCell } from './cells.js';
import { inferType } from './columns.js';
import { DATE_ORDERS, ordersThatFit, parseTimestamp } from './dates.js';
import { firstValues } from './first-values.js';
import type { CsvLayout } from './layout.js';

/** With two digits for the year, a version such as 1.2.10 would pass for a date. */
const HAS_YEAR = /(?<!\d)\d{4}(?!\d)/;

/** Whether the cells are dates. If they show the order of day and month, `layout` gets it. */
function settleDates(cells: readonly string[], layout: CsvLayout): boolean {
  if (!cells.every((text) => HAS_YEAR.test(text.replace(/[T ]\d\d?:.*/, '')))) return false;
  const fits = cells.map(ordersThatFit).filter((orders) => orders !== undefined);
  const orders = DATE_ORDERS.filter((order) => fits.every((some) => some.includes(order)));
  const dateOrder = layout.dateOrder ?? (orders.length === 1 ? orders[0] : undefined);
  if (fits.length > 0 && !dateOrder) return false;
  if (cells.some((text) => parseTimestamp(text, { dateOrder }) === undefined)) return false;
  layout.dateOrder = dateOrder;
  return true;
}

/** `layout.fields` must place `columns`, whose types come from `sample`. */
export async function withLooseTypes(
  document: Document,
  format: CsvFormat,
  columns: readonly Column[],
  sample: readonly string[][],
): Promise<Column[]> {
  const layout = document.layout!;
  const values = new Map<number, string[]>();
  columns.forEach(({ type, origin }, i) => {
    if (type !== 'string' || origin !== 'inferred') return;
    const field = layout.fields[i]!;
    const rules = cellRules(format, layout, field);
    const cells = [...new Set(sample.map((row) => row[field]!.trim()))];
    values.set(
      field,
      cells.filter((text) => parseCell('boolean', text, rules) !== null),
    );
  });
  const unseen = [...values.keys()].filter((field) => values.get(field)!.length === 0);
  for (const [field, cells] of (await firstValues(document, format, unseen)).cells)
    values.set(
      field,
      cells.map(({ text }) => text),
    );

  return columns.map((column, i) => {
    const field = layout.fields[i]!;
    const cells = column.origin === 'inferred' ? values.get(field) : undefined;
    if (!cells?.length) return column;
    const isDate = settleDates(cells, layout);
    const type = isDate ? 'timestamp' : inferType(cells, cellRules(format, layout, field));
    return { ...column, type };
  });
}
