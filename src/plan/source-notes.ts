// What a plan says about the files of a read.

import { plural, quote } from '../core/text.js';
import { DATE_FORMATS } from '../io/csv/dates.js';
import { syntaxNotes } from '../io/csv/layout.js';
import type { Document } from '../io/document.js';
import type { Stage } from './stage.js';

const MAX_LISTED = 20;

function listed(items: readonly string[]): string {
  return (
    items.slice(0, MAX_LISTED).join(', ') +
    (items.length > MAX_LISTED ? `, and ${items.length - MAX_LISTED} more` : '')
  );
}

function dialectOf({ compression, encoding, layout }: Document): string {
  const parts = [compression, encoding];
  if (layout) {
    const { decimal, thousands, showsGroups, dateOrder = 'ISO' } = layout;
    parts.push(...syntaxNotes(layout));
    if (decimal === ',') parts.push('decimal ","');
    if (showsGroups && thousands) parts.push(`thousands ${quote(thousands)}`);
    if (dateOrder !== 'ISO') parts.push(`dates ${DATE_FORMATS[dateOrder]}`);
  }
  return parts.filter(Boolean).join(', ');
}

export function sourceNotes({ source, columnsRead }: Stage): string[] {
  if (source.kind === 'table') {
    const names = listed(source.columns.map(({ name }) => quote(name)));
    return [plural(source.table.rows, 'row'), `reads ${names || 'no column'}`];
  }
  if (source.kind !== 'files') return [];
  const { locations, format, bytesTotal } = source.reading;
  const documents = source.reading.documents.filter((document) => document !== undefined);
  const isSized = locations.every(({ size }) => size !== undefined);
  const inferred =
    format.kind === 'csv' && format.others === 'infer'
      ? format.columns.filter(({ origin }) => origin === 'inferred')
      : [];
  const titles = new Set(documents.flatMap(({ layout }) => layout?.titles ?? []));
  const size = `${plural(locations.length, 'file')}${isSized ? `, ${plural(bytesTotal, 'byte')}` : ''}`;
  const dialects = [...new Set(documents.map(dialectOf))];
  return [
    ...(dialects.length === 1 ? [`${size}, ${dialects[0]}`] : [size, ...dialects]),
    ...[...titles].slice(0, 2 * MAX_LISTED).map((title) => `skips the title ${quote(title)}`),
    ...(inferred.length > 0
      ? [`infers ${listed(inferred.map(({ name, type }) => `${quote(name)}: ${type}?`))}`]
      : []),
    ...(columnsRead ? [`reads ${listed(columnsRead.map(quote)) || 'no column'}`] : []),
  ];
}
