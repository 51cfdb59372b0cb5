// Finds the records and fields of one batch of CSV. A scan always starts at a record's first
// byte and keeps no state, and the input is followed by PADDING zero bytes.

import { irregular, records, setScannedTo, setSeenBits, windowBytes } from './batch';
import { BLOCK_BYTES, CR, LF, blockMask, eitherByte, stringLane } from '../bytes';
import { SPACE, commentMask, escapeByte, quoteByte, skipsSpaces, startsComment } from './dialect';
import { BATCH_ROWS, LANE_BYTES, MAX_FIELDS, NO_BYTE, PADDING, allocate } from '../layout';

/** The address of every delimiter and line end outside quotes, after one for "start - 1". */
export const separators: usize = allocate((MAX_FIELDS + PADDING) * 4);

/** For each line end, the address of its entry in `separators`. */
const lineEnds: usize = allocate((BATCH_ROWS + PADDING) * 4);

/** For each row, the entry in `separators` before its first field; 0 if the row is irregular. */
export const rowFields: usize = allocate(BATCH_ROWS * 4 + PADDING);

/** What `scanCsv` returns when the first record has more than MAX_FIELDS fields. */
export const TOO_MANY_FIELDS: i32 = -1;

/** Records are longer than lines of text, and each batch has a cost in JavaScript. */
export function csvWindowBytes(maxRows: usize): usize {
  return 2 * windowBytes(maxRows);
}

const NOWHERE: usize = <usize>-1;

let inQuotes: bool = false;
let afterClosingQuote: usize = 0;
/** The first text after a closing quote. The batch ends with that record. */
let flaw: usize = NOWHERE;
/** Where the last comment that held a quote ends. */
let commentEnd: usize = 0;
let overflowed: bool = false;
/** How many bytes of entries are written at a time: a little more than a block of the last scan needed. */
let entryStride: usize = 64;
let emptyRows: i32 = 0;
let mostFields: usize = 0;
/** Whether the last scan met no quote and no irregular row. */
export let isPlainBatch: bool = false;

/** For a scan that found only regular rows with no quotes. */
export function setPlainBatch(): void {
  isPlainBatch = true;
  emptyRows = 0;
  mostFields = 0;
}

function isSeparator(byte: u8, delimiter: u8): bool {
  return byte == delimiter || byte == LF || byte == CR;
}

function isLineEnd(at: usize): bool {
  return load<u8>(at) == LF || load<u8>(at) == CR;
}

/** For a quote inside quotes. The opening one ends any run of escapes. */
function isEscaped(at: usize): bool {
  let from = at;
  while (<i32>load<u8>(from - 1) == escapeByte) from--;
  return ((at - from) & 1) == 1;
}

/** For a quote that would otherwise open a field. */
function isInComment(at: usize, start: usize, end: usize): bool {
  if (at < commentEnd) return true;
  let from = at;
  while (from > start && from != afterClosingQuote && !isLineEnd(from - 1)) from--;
  // A record that has had a quoted field is no comment.
  if (from == afterClosingQuote || !startsComment(from)) return false;
  commentEnd = at;
  while (commentEnd < end && !isLineEnd(commentEnd)) commentEnd++;
  return true;
}

/** One bit per byte of the block that lies inside quotes. */
function quotedBytes(block: usize, quotes: u64, start: usize, end: usize, delimiter: u8): u64 {
  let quoted: u64 = inQuotes ? <u64>-1 : 0;
  for (; quotes; quotes &= quotes - 1) {
    const bit = ctz(quotes);
    const at = block + <usize>bit;
    if (inQuotes) {
      if (escapeByte != NO_BYTE && isEscaped(at)) continue;
      afterClosingQuote = at + 1;
      const next = load<u8>(at, 1);
      if (<i32>next != quoteByte && !inline.always(isSeparator(next, delimiter)))
        flaw = min(flaw, at);
    } else {
      // A doubled quote reads as closing and reopening. Elsewhere inside a field it is text.
      let from = at;
      if (skipsSpaces) while (from > start && load<u8>(from - 1) == SPACE) from--;
      const opens =
        inline.always(isSeparator(load<u8>(from - 1), delimiter)) ||
        from == start ||
        at == afterClosingQuote;
      if (!opens || quoteByte == NO_BYTE || (commentMask && isInComment(at, start, end))) continue;
    }
    inQuotes = !inQuotes;
    quoted ^= (<u64>-1) << bit;
  }
  return quoted;
}

/** Each bit is the parity of those up to it. */
function runningParity(bits: u64): u64 {
  bits ^= bits << 1;
  bits ^= bits << 2;
  bits ^= bits << 4;
  bits ^= bits << 8;
  bits ^= bits << 16;
  return bits ^ (bits << 32);
}

/** Whether each quote opens a field, closes one or is doubled, as far as the block alone shows. */
function isWellQuoted(quotes: u64, quoted: u64, separating: u64): bool {
  const neighbours = separating | quotes;
  return !((quotes & quoted & ~(neighbours << 1)) | (quotes & ~quoted & ~(neighbours >> 1)));
}

/** Writes the addresses of the four lowest bits and clears them. Spare writes are harmless. */
export function takeFour(out: usize, offset: usize, block: usize, bits: u64): u64 {
  store<u32>(out + offset, <u32>block + <u32>ctz(bits));
  bits &= bits - 1;
  store<u32>(out + offset, <u32>block + <u32>ctz(bits), 4);
  bits &= bits - 1;
  store<u32>(out + offset, <u32>block + <u32>ctz(bits), 8);
  bits &= bits - 1;
  store<u32>(out + offset, <u32>block + <u32>ctz(bits), 12);
  return bits & (bits - 1);
}

/** The entry, from `out` on, of the lowest line end among a block's separators. */
function entryOfLowest(out: usize, all: u64, breaks: u64): u32 {
  return <u32>out + ((<u32>popcnt(all & (breaks - 1) & ~breaks)) << 2);
}

/** Fills `separators` and `lineEnds`, and returns the end of the latter. */
function indexBlocks(start: usize, end: usize, stop: usize, maxRows: usize, delimiter: u8): usize {
  // Loaded, not written inline: V8 would rebuild an inline constant for every block.
  const marks = memory.data<u8>([LF, CR, 0, 0]);
  store<u8>(marks, <u8>quoteByte, 2);
  store<u8>(marks, delimiter, 3);
  const lf = v128.load8_splat(marks);
  const cr = v128.load8_splat(marks, 1);
  const quote = v128.load8_splat(marks, 2);
  const delimiters = v128.load8_splat(marks, 3);
  const hasPlainQuotes = quoteByte != NO_BYTE && escapeByte == NO_BYTE && !commentMask;
  const stride = entryStride;
  const firstLine = lineEnds;
  const linesFull = firstLine + maxRows * 4;
  const separatorsFull = separators + (MAX_FIELDS + 1) * 4;
  let seen = i8x16.splat(0);
  let out = separators + 4;
  let line = firstLine;
  store<u32>(separators, <u32>start - 1);

  let block = start;
  for (; block < end; block += BLOCK_BYTES) {
    const a = v128.load(block);
    const b = v128.load(block, 16);
    const c = v128.load(block, 32);
    const d = v128.load(block, 48);
    seen = v128.or(seen, v128.or(v128.or(a, b), v128.or(c, d)));
    let breaks = inline.always(
      blockMask(
        inline.always(eitherByte(a, lf, cr)),
        inline.always(eitherByte(b, lf, cr)),
        inline.always(eitherByte(c, lf, cr)),
        inline.always(eitherByte(d, lf, cr)),
      ),
    );
    let all =
      breaks |
      inline.always(
        blockMask(
          i8x16.eq(a, delimiters),
          i8x16.eq(b, delimiters),
          i8x16.eq(c, delimiters),
          i8x16.eq(d, delimiters),
        ),
      );
    const quoteA = i8x16.eq(a, quote);
    const quoteB = i8x16.eq(b, quote);
    const quoteC = i8x16.eq(c, quote);
    const quoteD = i8x16.eq(d, quote);
    if (v128.any_true(v128.or(v128.or(quoteA, quoteB), v128.or(quoteC, quoteD))) || inQuotes) {
      isPlainBatch = false;
      const quotes = inline.always(blockMask(quoteA, quoteB, quoteC, quoteD));
      let quoted = inline.always(runningParity(quotes)) ^ -u64(inQuotes);
      if (hasPlainQuotes && inline.always(isWellQuoted(quotes, quoted, all)))
        inQuotes = <i64>quoted < 0;
      else quoted = inline.always(quotedBytes(block, quotes, start, end, delimiter));
      breaks &= ~quoted;
      all &= ~quoted;
      stop = min(stop, flaw);
    }

    // Writing a fixed number of entries, and then advancing by the true one, avoids branches.
    const lineCount = <usize>popcnt(breaks);
    store<u32>(line, inline.always(entryOfLowest(out, all, breaks)));
    for (let i: usize = 1; i < lineCount; i++) {
      breaks &= breaks - 1;
      store<u32>(line + (i << 2), inline.always(entryOfLowest(out, all, breaks)));
    }
    line += lineCount << 2;

    const next = out + ((<usize>popcnt(all)) << 2);
    do {
      all = inline.always(takeFour(out, 0, block, all));
      if (stride > 16) all = inline.always(takeFour(out, 16, block, all));
      if (stride > 32) all = inline.always(takeFour(out, 32, block, all));
      if (stride > 48) all = inline.always(takeFour(out, 48, block, all));
      out += stride;
    } while (all);
    out = next;

    if (out >= separatorsFull || line >= linesFull) break;
    if (block >= stop && line > firstLine) break;
  }
  overflowed = out >= separatorsFull;
  const usualBytes = (out - separators) / ((block - start) / BLOCK_BYTES + 1);
  entryStride = min<usize>(64, (usualBytes + (usualBytes >> 3) + 19) & ~15);
  setSeenBits(seen);
  return line;
}

let usualRows: usize = 0;

/** Lists the first rows, as long as they are as usual and end before `end`. Returns the line that is not. */
function listUsualRows(linesEnd: usize, end: usize, width: usize): usize {
  let record = records;
  let fields = rowFields;
  let before = separators;
  let from = <usize>load<u32>(before) + 1;
  let line = lineEnds;
  for (; line < linesEnd; line += 4) {
    const last = <usize>load<u32>(line);
    const to = <usize>load<u32>(last);
    if (to >= end) break;
    if (last - before == width << 2 && to - from >= width) {
      store<u32>(fields, before);
      store<u32>(record, from);
      store<u32>(record, to - from, 4);
      fields += 4;
      record += LANE_BYTES;
    } else if (to != from) break;
    before = last;
    from = to + 1;
  }
  usualRows = (fields - rowFields) >> 2;
  return line;
}

/**
 * Scans the records that start in [start, limit) and end before `end`, up to `maxRows` of them.
 * Blank lines make no row. Returns the number of rows.
 */
export function scanCsv(
  start: usize,
  end: usize,
  limit: usize,
  maxRows: usize,
  maxRecordBytes: usize,
  delimiter: u8,
  width: usize,
  keepEmptyRows: bool,
): i32 {
  inQuotes = false;
  afterClosingQuote = 0;
  commentEnd = 0;
  flaw = NOWHERE;
  emptyRows = 0;
  mostFields = 0;
  isPlainBatch = !commentMask;
  const stop = min(limit, start + csvWindowBytes(maxRows));
  const linesEnd = indexBlocks(start, end, stop, maxRows, delimiter);
  if (linesEnd == lineEnds && overflowed) return TOO_MANY_FIELDS;

  const firstFlaw = flaw;
  if (firstFlaw < limit) limit = firstFlaw + 1;
  memory.fill(irregular, 0, min(maxRows, (linesEnd - lineEnds) >> 2) * LANE_BYTES);
  // No record that ends before this is too long.
  const regularEnd = min(limit, min(firstFlaw, start + min(maxRecordBytes, end - start)));
  const usual = listUsualRows(min(linesEnd, lineEnds + (maxRows << 2)), regularEnd, width);
  let row = usualRows;
  let before = usual == lineEnds ? separators : <usize>load<u32>(usual - 4);
  let from = <usize>load<u32>(before) + 1;
  for (let line = usual; line < linesEnd && from < limit && row < maxRows; line += 4) {
    const last = <usize>load<u32>(line);
    const to = <usize>load<u32>(last);
    const fields = (last - before) >> 2;
    const length = to - from;
    let first = before;
    before = last;
    from = to + 1;
    if (fields != width || length < fields || length > maxRecordBytes || to > firstFlaw) {
      // The LF of a CRLF is a blank line too.
      if (length == 0) continue;
      if (fields > MAX_FIELDS || length > maxRecordBytes || to > firstFlaw) {
        first = 0;
      } else if (length < fields && !keepEmptyRows) {
        emptyRows++;
        continue;
      } else if (fields < width || to - load<u32>(first + (width << 2)) != fields - width) {
        // Short, or wide with text in the extra fields.
        first = 0;
      }
      mostFields = max(mostFields, fields);
    }
    if (!first) {
      isPlainBatch = false;
      store<i64>(irregular + row * LANE_BYTES, -1);
    }
    store<u32>(rowFields + (row << 2), <u32>first);
    store<u64>(records + row * LANE_BYTES, inline.always(stringLane(to - length, length)));
    row++;
  }
  if (commentMask) markComments(row);
  setScannedTo(from);
  return <i32>row;
}

/** JavaScript drops them, after the checks that every record gets. */
function markComments(rows: usize): void {
  for (let row: usize = 0; row < rows; row++) {
    if (!startsComment(load<u32>(records + row * LANE_BYTES))) continue;
    store<u32>(rowFields + (row << 2), 0);
    store<i64>(irregular + row * LANE_BYTES, -1);
  }
}

/** How many rows of nothing but delimiters the last scan left out. */
export function skippedEmptyRows(): i32 {
  return emptyRows;
}

/** The most fields in a row of the last scan, if that is more than the header has. */
export function widestRow(): usize {
  return mostFields;
}

export function scannedPlainBatch(): bool {
  return isPlainBatch;
}
