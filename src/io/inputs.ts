// Prepares a read: which files, and where the data starts in each.

import { ReadError, type ErrorCode } from '../core/errors.js';
import type { ReadFormat } from '../core/formats.js';
import { readHeader, type CsvLayout } from './csv/header.js';
import { findFiles, withFile, type InputFile, type OpenFile } from './files.js';
import { skipLines } from './lines.js';
import type { Position } from './splitter.js';

export interface Input {
  file: InputFile;
  data: Position;
  /** Absent for text. */
  layout?: CsvLayout;
}

const SAVE_AS_UTF8 = 'Save it as UTF-8 ("CSV UTF-8" in Excel), or convert it with iconv.';
const UNPACK = 'Unpack it, and read the result.';

/** Files that would otherwise be read as nonsense, by their first bytes as Latin-1. */
const FOREIGN: readonly [start: RegExp, code: ErrorCode, what: string, advice: string][] = [
  // oxlint-disable no-control-regex
  [/^(?:\xff\xfe|\xfe\xff)/, 'INVALID_ENCODING', 'UTF-16 or UTF-32', SAVE_AS_UTF8],
  [/^(?:(?:[^\0]\0){4}|(?:\0[^\0]){4})/, 'INVALID_ENCODING', 'UTF-16', SAVE_AS_UTF8],
  [/^\x1f\x8b/, 'READ_FAILED', 'compressed with gzip', UNPACK],
  [/^\x28\xb5\x2f\xfd/, 'READ_FAILED', 'compressed with zstd', UNPACK],
  [/^PK\x03\x04/, 'READ_FAILED', 'a zip archive or a workbook', 'Unpack it, or export it as CSV.'],
  [/^PAR1\x15/, 'READ_FAILED', 'Parquet', 'Convert it to CSV.'],
  // oxlint-enable no-control-regex
];

function startOfText(open: OpenFile): Position {
  open.checkSize();
  const head = open.bytesAt(0, 8).toString('latin1');
  for (const [start, code, what, advice] of FOREIGN) {
    if (!start.test(head)) continue;
    throw new ReadError(code, { file: open.file.name, reason: `the file is ${what}` }, advice);
  }
  return { offset: head.startsWith('\xef\xbb\xbf') ? 3 : 0, line: 1 };
}

export async function openInputs(sources: readonly string[], format: ReadFormat): Promise<Input[]> {
  return (await findFiles(sources)).map((file) => {
    const data = withFile(file, (open) =>
      skipLines(open, startOfText(open), format.skipLines ?? 0),
    );
    return format.kind === 'csv' ? { file, ...readHeader(file, data, format) } : { file, data };
  });
}
