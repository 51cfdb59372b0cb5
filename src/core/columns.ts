// Declared columns, as users write them.

import { invalidArgument } from './errors.js';
import { CELL_TYPES, type CellType, type Column } from './formats.js';
import { describe, quote } from './text.js';

/** With `?`, an empty cell is null. */
export type ColumnType = CellType | `${CellType}?`;

export type Columns = Readonly<Record<string, ColumnType>>;

export function toColumns(declared: Columns): Column[] {
  const columns = Object.entries(declared).map(([name, text]) => {
    const type = CELL_TYPES.find((known) => text === known || text === `${known}?`);
    if (type) return { name, type, nullable: text !== type };
    throw invalidArgument(
      `The type of column ${quote(name)} is ${describe(text)}. ` +
        `Use one of ${CELL_TYPES.join(', ')}, with ? after it if cells may be empty.`,
    );
  });
  if (columns.length === 0)
    throw invalidArgument('The option columns must name at least one column.');
  return columns;
}
