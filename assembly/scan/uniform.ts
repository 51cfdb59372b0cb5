// A leaner CSV scan for the commonest batch: no quotes, no blank lines, and every row as wide as the
// header. It does not look for line ends. It checks that they are where the width puts them, and
// that the batch has no more line ends and quotes than those.

import { irregular, records, setScannedTo, setSeenBits } from './batch';
import { BLOCK_BYTES, CR, LF, blockMask, eitherByte } from '../bytes';
import { commentMask, quoteByte } from './dialect';
import { LANE_BYTES, MAX_FIELDS, NO_BYTE } from '../layout';
import { csvWindowBytes, rowFields, separators, setPlainBatch, takeFour } from './csv';

/** A byte can count the marks of so many blocks. */
const COUNTED_BYTES: usize = 63 * BLOCK_BYTES;
const CRLF: u32 = 0x0a0d;

/** How many bytes of entries are written at a time, as in the full scan. */
let entryStride: usize = 64;
/** The line ends and quotes among the entries. */
let markCount: u32 = 0;

function marksIn(bytes: v128, lf: v128, cr: v128, quote: v128): v128 {
  return v128.or(inline.always(eitherByte(bytes, lf, cr)), i8x16.eq(bytes, quote));
}

function sumOfBytes(bytes: v128): u32 {
  const sums = i32x4.extadd_pairwise_i16x8_u(i16x8.extadd_pairwise_i8x16_u(bytes));
  const halves = i64x2.extract_lane(sums, 0) + i64x2.extract_lane(sums, 1);
  return <u32>halves + <u32>(halves >> 32);
}

/** Lists every delimiter, line end and quote in `separators`, and returns where they end. */
function indexMarks(start: usize, stop: usize, full: usize, delimiter: u8): usize {
  // Loaded, not written inline: V8 would rebuild an inline constant for every block.
  const bytes = memory.data<u8>([LF, CR, 0, 0]);
  store<u8>(bytes, quoteByte == NO_BYTE ? LF : <u8>quoteByte, 2);
  store<u8>(bytes, delimiter, 3);
  const lf = v128.load8_splat(bytes);
  const cr = v128.load8_splat(bytes, 1);
  const quote = v128.load8_splat(bytes, 2);
  const delimiters = v128.load8_splat(bytes, 3);
  const stride = entryStride;
  let seen = i8x16.splat(0);
  let out = separators + 4;
  let block = start;
  store<u32>(separators, <u32>start - 1);
  markCount = 0;
  while (block < stop && out < full) {
    let counts = i8x16.splat(0);
    const last = min(stop, block + COUNTED_BYTES);
    do {
      const a = v128.load(block);
      const b = v128.load(block, 16);
      const c = v128.load(block, 32);
      const d = v128.load(block, 48);
      seen = v128.or(seen, v128.or(v128.or(a, b), v128.or(c, d)));
      const marksA = inline.always(marksIn(a, lf, cr, quote));
      const marksB = inline.always(marksIn(b, lf, cr, quote));
      const marksC = inline.always(marksIn(c, lf, cr, quote));
      const marksD = inline.always(marksIn(d, lf, cr, quote));
      counts = i8x16.sub(counts, i8x16.add(i8x16.add(marksA, marksB), i8x16.add(marksC, marksD)));
      let all = inline.always(
        blockMask(
          v128.or(marksA, i8x16.eq(a, delimiters)),
          v128.or(marksB, i8x16.eq(b, delimiters)),
          v128.or(marksC, i8x16.eq(c, delimiters)),
          v128.or(marksD, i8x16.eq(d, delimiters)),
        ),
      );
      const next = out + ((<usize>popcnt(all)) << 2);
      do {
        all = inline.always(takeFour(out, 0, block, all));
        if (stride > 16) all = inline.always(takeFour(out, 16, block, all));
        if (stride > 32) all = inline.always(takeFour(out, 32, block, all));
        if (stride > 48) all = inline.always(takeFour(out, 48, block, all));
        out += stride;
      } while (all);
      out = next;
      block += BLOCK_BYTES;
    } while (block < last && out < full);
    markCount += inline.always(sumOfBytes(counts));
  }
  const usualBytes = (out - separators) / ((block - start) / BLOCK_BYTES);
  entryStride = min<usize>(64, (usualBytes + (usualBytes >> 3) + 19) & ~15);
  setSeenBits(seen);
  return out;
}

/** Returns whether each of so many rows ends as it should, and has more than delimiters. */
function listRows(rows: usize, width: usize, endBytes: usize): bool {
  const step = (width + endBytes - 1) << 2;
  let record = records;
  let before = separators;
  let from = <usize>load<u32>(before) + 1;
  let oddEnds: u32 = 0;
  let spare: i32 = 0;
  for (let fields = rowFields, last = fields + (rows << 2); fields < last; fields += 4) {
    store<u32>(fields, before);
    before += step;
    const next = <usize>load<u32>(before) + 1;
    const length = next - endBytes - from;
    oddEnds |= endBytes == 2 ? (<u32>load<u16>(next - 2)) ^ CRLF : (<u32>load<u8>(next - 1)) ^ LF;
    spare |= <i32>(length - width);
    store<u32>(record, from);
    store<u32>(record, length, 4);
    record += LANE_BYTES;
    from = next;
  }
  return !oddEnds && spare >= 0;
}

/**
 * Like `scanCsv`, but only for records that end before `limit`. Returns 0 if there is none, and -1
 * if they are not uniform. Either way the batch is left to `scanCsv`.
 */
export function scanUniform(
  start: usize,
  end: usize,
  limit: usize,
  maxRows: usize,
  maxRecordBytes: usize,
  delimiter: u8,
  width: usize,
): i32 {
  if (commentMask) return -1;
  // The other scan leaves the LF of a CRLF behind.
  start += usize(load<u8>(start) == LF);
  const stop = min(min(end, limit), start + min(maxRecordBytes, csvWindowBytes(maxRows)));
  if (start >= stop || width > MAX_FIELDS) return 0;
  const first = separators + 4;
  const full = first + (min(maxRows * width + 1, MAX_FIELDS) << 2);
  const entriesEnd = indexMarks(start, stop, full, delimiter);
  const entries = (entriesEnd - first) >> 2;
  if (entries < width) return 0;

  const endBytes: usize = load<u8>(load<u32>(separators + (width << 2))) == CR ? 2 : 1;
  const step = (width + endBytes - 1) << 2;
  let rows = min(maxRows, (entries << 2) / step);
  while (rows && load<u32>(separators + rows * step) >= stop) rows--;
  if (!rows) return 0;
  const last = separators + rows * step;
  let marks = <u32>(rows * endBytes);
  for (let entry = last + 4; entry < entriesEnd; entry += 4)
    marks += u32(load<u8>(load<u32>(entry)) != delimiter);
  if (marks != markCount) return -1;
  const isUniform =
    endBytes == 2
      ? inline.always(listRows(rows, width, 2))
      : inline.always(listRows(rows, width, 1));
  if (!isUniform) return -1;

  memory.fill(irregular, 0, rows * LANE_BYTES);
  setPlainBatch();
  setScannedTo(load<u32>(last) + 1);
  return <i32>rows;
}
