import type { ReadFormat } from '../core/formats.js';
import {
  LOOK_BYTES,
  WEIGH_BYTES,
  encodingOfStart,
  firstBeyondAscii,
  isMeantAsUtf8,
} from './bytes/encoding.js';
import { SIGNATURE_BYTES, compressionOf, refuseForeign } from './bytes/signatures.js';
import { inMemory, withFile, type InputFile, type OpenFile } from './files.js';

const buffer = Buffer.allocUnsafeSlow(64 * 1024);

function seemsUtf8(open: OpenFile): boolean {
  for (
    let position = 0;
    position < Math.min(open.file.size, LOOK_BYTES);
    position += buffer.length
  ) {
    const at = firstBeyondAscii(buffer.subarray(0, open.read(buffer, position)));
    if (at >= 0) return isMeantAsUtf8(open.bytesAt(position + at, WEIGH_BYTES));
  }
  return true;
}

/** Only that shows where a footer starts, or which of two overlapping separators counts. */
export function isReadFromTop(format: ReadFormat): boolean {
  return Boolean(format.kind === 'csv' ? format.skipFooter : format.separator);
}

/**
 * For a local file whose bytes can be scanned as they are, from anywhere: where its text starts, and
 * what to find its header in. That is a copy if it is small, which spares opening it again and again.
 */
export function openPlain(
  file: InputFile,
  format: ReadFormat,
): { offset: number; copy: InputFile } | undefined {
  return withFile(file, (open) => {
    open.checkSize();
    if (isReadFromTop(format)) return undefined;
    const head = open.bytesAt(0, file.size > buffer.length ? SIGNATURE_BYTES : file.size);
    if (compressionOf(head)) return undefined;
    refuseForeign(file.name, head);
    const { encoding, markBytes } = encodingOfStart(head, format.encoding);
    const copy = head.length === file.size ? inMemory(file.name, head, 'utf-8') : file;
    const isUtf8 = encoding ? encoding === 'utf-8' : withFile(copy, seemsUtf8);
    return isUtf8 ? { offset: markBytes, copy } : undefined;
  });
}
