// Cuts a stream into blocks of whole records, each of which any thread can read as a file.

import type { ByteQueue } from './bytes/queue.js';
import { isComment, type Dialect } from './csv/dialect.js';
import { CR, LF } from './lines.js';
import { Records, endingBytes, type Splitting } from './record-ends.js';

export interface Block {
  /** Little else is in their memory, all of which a message to a worker would copy. */
  bytes: Buffer;
  isLast: boolean;
}

/** Blocks start small, so that a slow stream's first rows come soon. */
const FIRST_BLOCK_BYTES = 64 * 1024;

/** For a dialect with no escapes, comments or skipped spaces. It is several times as fast as `Records` where quotes are many. */
function wholeQuotedRecords(bytes: Buffer, delimiter: number, quote: number): number {
  let end = 0;
  // The last byte may be half of a CRLF.
  for (let at = 0, last = bytes.length - 1, opens = true; at < last; at++) {
    const byte = bytes[at];
    if (byte === quote && opens) {
      // A doubled quote reads as closing and opening again.
      do at++;
      while (at < last && bytes[at] !== quote);
    } else {
      opens = byte === delimiter || byte === LF || byte === CR;
      if (byte === LF || (byte === CR && bytes[at + 1] !== LF)) end = at + 1;
    }
  }
  return end;
}

/** Where a whole record ends, at or near the end of the bytes, or 0. */
function wholeRecords(bytes: Buffer, splitting: Splitting): number {
  const { dialect, separator } = splitting;
  if (!separator && !(dialect?.quote && bytes.includes(dialect.quote))) {
    const afterLf = bytes.lastIndexOf(LF) + 1;
    // A final CR may be half of a CRLF.
    return afterLf + bytes.subarray(afterLf, -1).lastIndexOf(CR) + 1;
  }
  if (dialect && !dialect.escape && !dialect.comment && !dialect.skipInitialSpace) {
    const end = wholeQuotedRecords(
      bytes,
      dialect.delimiter.charCodeAt(0),
      dialect.quote.charCodeAt(0),
    );
    if (end > 0) return end;
  }
  const records = new Records(bytes, false, splitting);
  while (records.advance());
  return records.next;
}

export async function* cutBlocks(
  queue: ByteQueue,
  splitting: Splitting,
  blockBytes: number,
): AsyncGenerator<Block> {
  const longest = splitting.maxRecordBytes + endingBytes(splitting);
  for (let usual = Math.min(FIRST_BLOCK_BYTES, blockBytes), size = usual; ;) {
    const ahead = await queue.copy(size + 1);
    const length = ahead.length > size ? wholeRecords(ahead.subarray(0, size), splitting) : 0;
    // Whoever reads a record that is too long refuses it, so nothing after it matters.
    if (length === 0 && (ahead.length <= size || size > longest))
      return yield { bytes: ahead, isLast: true };
    if (length > 0) {
      queue.skip(length);
      yield { bytes: ahead.subarray(0, length), isLast: false };
      usual = Math.min(usual * 2, blockBytes);
    }
    size = length > 0 ? usual : Math.min(size * 2, longest + 1);
  }
}

function isEmpty(record: string, dialect: Dialect): boolean {
  return isComment(record, dialect) || /^\s*$/.test(record.replaceAll(dialect.delimiter, ''));
}

/** Where the first records that are not empty start. Undefined if the last record is unfinished. */
function filledStarts(bytes: Buffer, splitting: Splitting, most: number): number[] | undefined {
  const starts: number[] = [];
  const records = new Records(bytes, true, splitting);
  while (starts.length < most && records.advance()) {
    const text = records.text.slice(records.start, records.end);
    if (text.length > splitting.maxRecordBytes) return undefined;
    if (!isEmpty(text, splitting.dialect!)) starts.push(records.start);
  }
  return starts.length < most && records.next < bytes.length ? undefined : starts;
}

/** Holds back the blocks that may have part of the footer. */
export async function* withoutFooter(
  blocks: AsyncIterable<Block>,
  splitting: Splitting,
  count: number,
): AsyncGenerator<Block> {
  const held: { bytes: Buffer; filled: number }[] = [];
  let filled = 0;
  for await (const { bytes } of blocks) {
    held.push({ bytes, filled: filledStarts(bytes, splitting, count)?.length ?? 0 });
    filled += held.at(-1)!.filled;
    while (filled - held[0]!.filled >= count) {
      filled -= held[0]!.filled;
      yield { bytes: held.shift()!.bytes, isLast: false };
    }
  }
  const rest = Buffer.concat(held.map(({ bytes }) => bytes));
  const starts = filledStarts(rest, splitting, Infinity);
  yield { bytes: starts ? rest.subarray(0, starts.at(-count) ?? 0) : rest, isLast: true };
}
