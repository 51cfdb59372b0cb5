// Looks past the sample, for the values of columns that have none in it.

import type { CsvFormat } from '../../core/formats.js';
import type { Document } from '../document.js';
import type { RawRecord } from '../splitter.js';
import { isMissingMarker } from './loose.js';
import { rowOf } from './sample.js';

export interface PlacedCell {
  /** Trimmed. */
  text: string;
  /** Unknown for a cell from a jump into the file. */
  line: number | undefined;
}

/** A stream is held in memory this far. */
const MAX_CHARACTERS = 16 * 1024 * 1024;

/** How many values of a column to take, and for how many rows after its first one. */
const ENOUGH = { values: 200, rows: 5000 };

/** For each of these fields, its first cells that are neither empty nor missing-value markers. */
export async function firstValues(
  document: Document,
  { nullValues }: CsvFormat,
  fields: readonly number[],
): Promise<Map<number, PlacedCell[]>> {
  const found = new Map(fields.map((field): [number, PlacedCell[]] => [field, []]));
  const rowsLeft = new Map(fields.map((field) => [field, ENOUGH.rows]));
  const take = (record: RawRecord, line: number | undefined): void => {
    const row = rowOf(record, document.layout!);
    if (!row) return;
    for (const [field, left] of rowsLeft) {
      const [text, cells] = [row[field]!.trim(), found.get(field)!];
      if (text !== '' && !nullValues.includes(text) && !isMissingMarker(text))
        cells.push({ text, line });
      if (cells.length === ENOUGH.values || left === 0) rowsLeft.delete(field);
      else if (cells.length > 0) rowsLeft.set(field, left - 1);
    }
  };
  if (fields.length === 0) return found;
  let characters = 0;
  // Row by row, so that the answer does not depend on where chunks end.
  for await (const records of document.records()) {
    for (const record of records) {
      take(record, record.line);
      if (rowsLeft.size === 0) return found;
      if ((characters += record.text.length + 1) < MAX_CHARACTERS) continue;
      for (const scattered of document.scatteredRecords())
        for (const late of scattered) take(late, undefined);
      return found;
    }
  }
  return found;
}
