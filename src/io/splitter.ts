// The plain reader of records: the direct runner's, and the one that headers and samples come from.

import { isAscii, isUtf8 } from 'node:buffer';
import { NOT_UTF8, UNCLOSED_QUOTE, faultAt, type Fault } from './faults.js';
import { NeedsMore, OpenFile, type InputFile } from './files.js';
import { countLineEnds, type Position } from './lines.js';
import { Records, endingBytes, passedLimit, type Splitting } from './record-ends.js';

const CHUNK_BYTES = 64 * 1024;

export interface RawRecord {
  /** Without its line end. */
  text: string;
  line: number;
  /** Where the next record starts. */
  nextOffset: number;
  nextLine: number;
}

/** After so many bytes held no whole record. It grows fast, but only just past what shows that one is too long. */
export function longerLook(bytes: number, maxRecordBytes: number): number {
  const enough = maxRecordBytes + CHUNK_BYTES;
  return bytes < enough ? Math.min(bytes * 8, enough) : bytes * 2;
}

/** Yields a file's records, blank ones too, a chunk at a time. A fault comes after all before it. */
export function* splitRecords(
  file: InputFile,
  from: Position,
  splitting: Splitting,
  firstChunkBytes = CHUNK_BYTES,
): Generator<RawRecord[]> {
  const { dialect, separator } = splitting;
  const open = new OpenFile(file);
  try {
    let { offset, line } = from;
    for (let chunkBytes = firstChunkBytes; offset < file.size || file.isPartial;) {
      const bytes = open.bytesAt(offset, chunkBytes);
      const isAll = offset + bytes.length === file.size;
      const isLast = isAll && !file.isPartial;
      const ascii = isAscii(bytes);
      const found = new Records(bytes, isLast, splitting);
      const records: RawRecord[] = [];
      let fault: Fault | undefined;
      while (found.advance()) {
        const { start, end, next } = found;
        let text = found.text.slice(start, end);
        fault = passedLimit(text, splitting);
        if (!ascii && !isUtf8(bytes.subarray(start, end))) fault ??= NOT_UTF8;
        if (fault) break;
        if (!ascii) text = bytes.toString('utf8', start, end);
        let nextLine = line + 1;
        if (separator) nextLine = line + countLineEnds(bytes, start, next);
        else if (dialect?.quote && text.includes(dialect.quote))
          nextLine += text.match(/\r\n?|\n/g)?.length ?? 0;
        records.push({ text, line, nextOffset: offset + next, nextLine });
        line = nextLine;
      }
      if (!fault && found.next < bytes.length) {
        const rest = found.text.slice(
          found.next,
          Math.max(0, bytes.length - (isLast ? 0 : endingBytes(splitting))),
        );
        fault = passedLimit(rest, splitting) ?? (isLast ? UNCLOSED_QUOTE : undefined);
      }
      yield records;
      if (fault) throw faultAt(fault, file, line);
      if (isAll && file.isPartial) throw new NeedsMore();
      offset += found.next;
      chunkBytes =
        found.next === 0 ? longerLook(chunkBytes, splitting.maxRecordBytes) : CHUNK_BYTES;
    }
  } finally {
    open.close();
  }
}
