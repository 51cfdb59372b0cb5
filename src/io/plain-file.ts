import type { ReadFormat } from '../core/formats.js';
import {
  LOOK_BYTES,
  WEIGH_BYTES,
  encodingOfStart,
  encodingOfText,
  firstBeyondAscii,
} from './bytes/detect-encoding.js';
import { SIGNATURE_BYTES, compressionOf, refuseForeign } from './bytes/signatures.js';
import { withFile, type InputFile, type OpenFile } from './files.js';

const buffer = Buffer.allocUnsafeSlow(64 * 1024);

function detect(open: OpenFile): string {
  for (
    let position = 0;
    position < Math.min(open.file.size, LOOK_BYTES);
    position += buffer.length
  ) {
    const at = firstBeyondAscii(buffer.subarray(0, open.read(buffer, position)));
    if (at >= 0) return encodingOfText(open.bytesAt(position + at, WEIGH_BYTES));
  }
  return 'utf-8';
}

/** Where the text starts, in a local file whose bytes can be scanned as they are, from anywhere. */
export function plainStart(file: InputFile, format: ReadFormat): number | undefined {
  return withFile(file, (open) => {
    open.checkSize();
    // Only reading from the top shows where a footer starts, or which of two overlapping separators counts.
    if (format.kind === 'csv' ? format.skipFooter > 0 : format.separator) return undefined;
    const head = buffer.subarray(0, open.read(buffer.subarray(0, SIGNATURE_BYTES), 0));
    if (compressionOf(head)) return undefined;
    refuseForeign(file.name, head);
    const { encoding, markBytes } = encodingOfStart(head, format.encoding);
    return (encoding ?? detect(open)) === 'utf-8' ? markBytes : undefined;
  });
}
