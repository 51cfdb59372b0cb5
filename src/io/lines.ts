// Physical lines, whatever quotes they hold. A line ends at LF, CRLF or CR.

import { withFile, type InputFile, type OpenFile } from './files.js';
import type { Position } from './splitter.js';

const LF = 10;
const CR = 13;
const FIRST_LOOK_BYTES = 1024;
const CHUNK_BYTES = 256 * 1024;

/** The start of the line after the one that holds `offset`, or the file's size. */
export function nextLineStart(open: OpenFile, offset: number): number {
  for (let length = FIRST_LOOK_BYTES; offset < open.file.size; length = CHUNK_BYTES) {
    // One more byte shows whether a final CR is half of a CRLF.
    const bytes = open.bytesAt(offset, length + 1);
    const end = bytes.findIndex((byte) => byte === LF || byte === CR);
    if (end >= 0 && end < length) {
      return offset + end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1);
    }
    offset += length;
  }
  return open.file.size;
}

export function skipLines(open: OpenFile, from: Position, count: number): Position {
  let { offset, line } = from;
  for (; line < from.line + count && offset < open.file.size; line++) {
    offset = nextLineStart(open, offset);
  }
  return { offset, line };
}

/** The line, from 1, that starts at `offset`. It reads all that comes before. */
export function lineAt(file: InputFile, offset: number): number {
  return withFile(file, (open) => {
    let line = 1;
    for (let position = 0; position < offset; position += CHUNK_BYTES) {
      const length = Math.min(CHUNK_BYTES, offset - position);
      const bytes = open.bytesAt(position, length + 1);
      for (const end of [LF, CR]) {
        for (let i = bytes.indexOf(end); i >= 0 && i < length; i = bytes.indexOf(end, i + 1)) {
          if (end === LF || bytes[i + 1] !== LF) line++;
        }
      }
    }
    return line;
  });
}
