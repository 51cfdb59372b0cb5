// The rows of a file that a sample may use.

import type { RawRecord } from '../splitter.js';
import { isComment } from './dialect.js';
import { fieldsOf } from './fields.js';
import type { CsvLayout } from './layout.js';
import { checkShape } from './rows.js';

/** Types are inferred from more rows than a spelling needs. */
export const FOR_TYPES = { rows: 5000, characters: 1024 * 1024 };

/** Undefined unless it has a field for each name. */
export function rowOf({ text }: RawRecord, layout: CsvLayout): string[] | undefined {
  const fields = isComment(text, layout) ? undefined : fieldsOf(text, layout);
  return fields && !checkShape(text, fields, layout, false) ? fields : undefined;
}
