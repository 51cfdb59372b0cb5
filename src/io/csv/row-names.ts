// R's write.table starts each row with the row's name, and gives that column no place in the header.

import { fieldsOf } from './fields.js';
import { dialectOf, rowsOrFewer, type Heading, type Top, type TopRow } from './top.js';

const ROWS = 100;

const DOUBT =
  'the header is one name short of every row, so the first column is read as row names, "column_1". ' +
  'Pass rowNames: true if so, or else rowNames: false';

function hasRowNames(names: readonly string[], rows: readonly TopRow[]): boolean {
  return (
    rows.every(({ fields, flawed }) => !flawed && fields.length === names.length + 1) &&
    // Or else the rows just end in a delimiter.
    rows.some(({ fields }) => fields.at(-1) !== '') &&
    rows.every(({ fields }) => fields[0] !== '') &&
    new Set(rows.map(({ fields }) => fields[0])).size === rows.length
  );
}

/** The heading with an empty name in front, if its rows have names under one of the delimiters. */
export function withRowNames(top: Top, heading: Heading, delimiters: readonly string[]): Heading {
  const { format } = top;
  const { header } = heading;
  const { record } = header;
  const named = (delimiter: string, names: readonly string[], doubt?: string): Heading => ({
    ...heading,
    header: { ...header, delimiter, fields: ['', ...names], flawed: false },
    // Other doubts were about names that stood over the wrong columns.
    doubt: doubt ?? (heading.titles.length > 0 ? heading.doubt : undefined),
  });
  if (format.rowNames === false) return heading;
  const from = { offset: record.nextOffset, line: record.nextLine };
  const isQuoted = ({ text }: TopRow['record']): boolean => text[0] === format.quote;
  // A header of one name shows no delimiter, and R's own is a space.
  const others = format.delimiter || !isQuoted(record) ? delimiters : [...delimiters, ' '];
  for (const delimiter of header.fields.length > 1 ? [header.delimiter] : others) {
    const names = fieldsOf(record.text, dialectOf(format, delimiter));
    const under = (most: number): TopRow[] => rowsOrFewer({ ...top, from }, delimiter, most).rows;
    if (!names || under(1)[0]?.fields.length !== names.length + 1) continue;
    if (format.rowNames) return named(delimiter, names);
    const rows = under(ROWS);
    if (!hasRowNames(names, rows)) continue;
    if (isQuoted(record) && rows.every((row) => isQuoted(row.record)))
      return named(delimiter, names);
    // A list of one column may hold commas.
    if (rows.length > 1 && (names.length > 1 || delimiter === '\t'))
      return named(delimiter, names, DOUBT);
  }
  return format.rowNames && !header.flawed ? named(header.delimiter, header.fields) : heading;
}
