// A CSV read's columns as the command's fields.

import type { CsvFormat } from '../core/formats.js';
import type { Reading } from '../io/reading.js';
import type { InputValues } from './commands.js';
import type { Field } from './rows.js';

export async function fieldsOf(reading: Reading, _values: InputValues): Promise<Field[]> {
  return (reading.format as CsvFormat).columns.map(({ name, type }) => ({ name, type }));
}
