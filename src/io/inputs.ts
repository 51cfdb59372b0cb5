// What the runners read: a local file, or one block of a stream.

import type { ReadFormat } from '../core/formats.js';
import type { CsvLayout } from './csv/layout.js';
import { rowParser } from './csv/rows.js';
import type { InputFile } from './files.js';
import { parseJsonLine } from './json.js';
import type { Position } from './lines.js';
import type { Splitting } from './record-ends.js';

export interface Input {
  file: InputFile;
  /** Where its first record is. */
  data: Position;
  /** Only for CSV. */
  layout?: CsvLayout | undefined;
  /** Set for a block after which its file goes on. */
  continues?: boolean;
}

export function splittingOf(format: ReadFormat, layout: CsvLayout | undefined): Splitting {
  const separator = format.kind === 'csv' ? undefined : format.separator;
  return { dialect: layout, separator, maxRecordBytes: format.maxRecordBytes };
}

/** Gives an element, a NoRow or a BadRow for each record. */
export function parserOf(
  format: ReadFormat,
  { file, layout }: Input,
): (records: string[]) => unknown[] {
  if (format.kind === 'csv') return rowParser(format, layout!, file.name);
  return format.kind === 'json' ? (lines) => lines.map(parseJsonLine) : (lines) => lines;
}
