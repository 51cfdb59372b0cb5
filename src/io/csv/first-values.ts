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
export const SEARCHED_CHARACTERS = 16 * 1024 * 1024;

/** How many values of a column to take, and for how many rows after its first one. */
const ENOUGH = { values: 200, rows: 5000 };

export interface Search {
  /** For each field, its first cells that are neither empty nor missing-value markers. */
  cells: Map<number, PlacedCell[]>;
  /** How many were read from the top. */
  characters: number;
}

/** Past `most` characters, only samples from all over a local file are searched. */
export async function firstValues(
  document: Document,
  { nullValues }: CsvFormat,
  fields: readonly number[],
  most = SEARCHED_CHARACTERS,
): Promise<Search> {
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
  const search = { cells: found, characters: 0 };
  if (fields.length === 0) return search;
  // Row by row, so that the answer does not depend on where chunks end.
  for await (const records of document.records()) {
    for (const record of records) {
      take(record, record.line);
      if (rowsLeft.size === 0) return search;
      if ((search.characters += record.text.length + 1) < most) continue;
      for (const scattered of document.scatteredRecords())
        for (const late of scattered) take(late, undefined);
      return search;
    }
  }
  return search;
}
