// What a file's first bytes say that it is.

import { ReadError, type ErrorCode } from '../../core/errors.js';

export type Compression = 'gzip' | 'zstd';

/** Enough for every signature. */
export const SIGNATURE_BYTES = 264;

const UNPACK = 'Unpack it, and read the result.';
const EXPORT = 'Unpack it, or export it as CSV.';

/** Files that would otherwise be read as nonsense, by their first bytes as Latin-1. */
const FOREIGN: readonly [start: RegExp, code: ErrorCode, what: string, advice: string][] = [
  // oxlint-disable no-control-regex
  [/^(?:\xff\xfe\0\0|\0\0\xfe\xff)/, 'INVALID_ENCODING', 'UTF-32', 'Save it as UTF-8.'],
  [/^PK\x03\x04/, 'READ_FAILED', 'a zip archive or a workbook', EXPORT],
  [/^\xd0\xcf\x11\xe0/, 'READ_FAILED', 'an Office document', 'Export it as CSV.'],
  [/^PAR1\x15/, 'READ_FAILED', 'Parquet', 'Read it with ParquetIO.read.'],
  [/^(?:ARROW1\0\0|\xff{4}[^]{2}\0\0)/, 'READ_FAILED', 'Arrow', 'Pass its bytes to ArrowIO.read.'],
  [/^BZh[1-9]1AY&SY/, 'READ_FAILED', 'compressed with bzip2', UNPACK],
  [/^\xfd7zXZ\0/, 'READ_FAILED', 'compressed with xz', UNPACK],
  [/^7z\xbc\xaf/, 'READ_FAILED', 'a 7z archive', UNPACK],
  [/^[^]{256}\0ustar[\0 ]/, 'READ_FAILED', 'a tar archive', UNPACK],
  // oxlint-enable no-control-regex
];

export function isSkippableFrame(magic: number): boolean {
  return magic >>> 4 === 0x184d2a5;
}

export function compressionOf(head: Buffer): Compression | undefined {
  if (head[0] === 0x1f && head[1] === 0x8b) return 'gzip';
  const magic = head.length < 4 ? 0 : head.readUInt32LE();
  return magic === 0xfd2fb528 || isSkippableFrame(magic) ? 'zstd' : undefined;
}

export function refuseForeign(file: string, head: Buffer): void {
  const text = head.toString('latin1', 0, SIGNATURE_BYTES);
  for (const [start, code, what, advice] of FOREIGN)
    if (start.test(text))
      throw new ReadError(code, { file, reason: `the file is ${what}` }, advice);
}
