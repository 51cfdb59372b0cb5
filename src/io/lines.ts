// Physical lines, whatever quotes they hold. A line ends at LF, CRLF or CR.

import { NeedsMore, withFile, type InputFile, type OpenFile } from './files.js';

export interface Position {
  offset: number;
  /** Counted from 1. */
  line: number;
}

export const LF = 10;
export const CR = 13;
const FIRST_LOOK_BYTES = 1024;
const CHUNK_BYTES = 256 * 1024;

/** The start of the line after the one that holds `offset`, or the file's size. */
export function nextLineStart(open: OpenFile, offset: number): number {
  for (let length = FIRST_LOOK_BYTES; offset < open.file.size; length = CHUNK_BYTES) {
    // One more byte shows whether a final CR is half of a CRLF.
    const bytes = open.bytesAt(offset, length + 1);
    const lf = bytes.indexOf(LF);
    const cr = (lf < 0 ? bytes : bytes.subarray(0, lf)).indexOf(CR);
    const end = cr < 0 ? lf : cr;
    if (end >= 0 && end < length) {
      return offset + end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1);
    }
    offset += length;
  }
  return open.file.size;
}

export function skipLines(file: InputFile, from: Position, count: number): Position {
  let { offset, line } = from;
  if (count === 0) return from;
  withFile(file, (open) => {
    for (; line < from.line + count && offset < file.size; line++)
      offset = nextLineStart(open, offset);
  });
  if (offset === file.size && file.isPartial) throw new NeedsMore();
  return { offset, line };
}

/** A CRLF counts where its LF is. */
export function countLineEnds(bytes: Buffer, from: number, to: number): number {
  const part = bytes.subarray(from, to);
  let count = 0;
  for (let i = part.indexOf(LF); i >= 0; i = part.indexOf(LF, i + 1)) count++;
  for (let i = part.indexOf(CR); i >= 0; i = part.indexOf(CR, i + 1))
    count += Number(bytes[from + i + 1] !== LF);
  return count;
}

/** Finds the lines at offsets. It reads all that comes before one, but goes on from the last. */
export class LineCounter {
  readonly #file: InputFile;
  readonly #start: Position;
  #last: Position;

  constructor(file: InputFile, start: Position) {
    this.#file = file;
    this.#start = this.#last = start;
  }

  /** `offsets` must be in order. */
  linesAt(offsets: readonly number[]): number[] {
    let { offset: at, line } = offsets[0]! < this.#last.offset ? this.#start : this.#last;
    const lines = withFile(this.#file, (open) =>
      offsets.map((offset) => {
        while (at < offset) {
          const length = Math.min(CHUNK_BYTES, offset - at);
          line += countLineEnds(open.bytesAt(at, length + 1), 0, length);
          at += length;
        }
        return line;
      }),
    );
    this.#last = { offset: at, line };
    return lines;
  }
}
