// A CSV read's columns as the command's fields.

import { inColumnOrder } from '../core/column-order.js';
import type { CsvFormat } from '../core/formats.js';
import type { Reading } from '../io/reading.js';
import type { Field, ReadRequest } from './rows.js';
import { findTextNumbers } from './text-numbers.js';

/** `declared` are the names in --columns, in their order. */
export async function fieldsOf(
  reading: Reading,
  { mayUse }: ReadRequest,
  declared: readonly string[],
): Promise<Field[]> {
  const { columns, others } = reading.format as CsvFormat;
  const textNumbers = await findTextNumbers(reading, mayUse);
  const types = new Map(columns.map(({ name, type }) => [name, type]));
  return inColumnOrder([...types.keys()], others === 'drop' ? declared : undefined).map((name) => ({
    name,
    type: types.get(name),
    textNumbers: textNumbers.get(name),
  }));
}
