// Finds the lines of one batch of text, under the same contract as the CSV scan.

import { irregular, records, setScannedTo, setSeenBits, windowBytes } from './batch';
import { BLOCK_BYTES, CR, LF, blockMask, eitherByte } from '../bytes';
import { LANE_BYTES } from '../layout';
import { separators, takeFour } from './csv';

/** Lists line ends in `separators` until there are enough for a batch, and returns where they end. */
function indexBreaks(start: usize, end: usize, limit: usize, maxRows: usize): usize {
  // Loaded, not written inline: V8 would rebuild an inline constant for every block.
  const marks = memory.data<u8>([LF, CR]);
  const lf = v128.load8_splat(marks);
  const cr = v128.load8_splat(marks, 1);
  const first = separators;
  let seen = i8x16.splat(0);
  let out = first;
  for (let block = start; block < end;) {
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
    // Writing a fixed number of entries, and then advancing by the true one, avoids branches.
    const next = out + ((<usize>popcnt(breaks)) << 2);
    do {
      breaks = inline.always(takeFour(out, 0, block, breaks));
      out += 16;
    } while (breaks);
    out = next;
    block += BLOCK_BYTES;
    if (block >= limit && out > first) break;
    // A CRLF has two entries.
    if (out - first >= maxRows << 2)
      if (load<u8>(load<u32>(first)) != CR || out - first >= maxRows << 3) break;
  }
  setSeenBits(seen);
  return out;
}

export function scanLines(
  start: usize,
  end: usize,
  limit: usize,
  maxRows: usize,
  maxRecordBytes: usize,
): i32 {
  limit = min(limit, start + windowBytes(maxRows));
  const last = indexBreaks(start, end, limit, maxRows);
  const lines = records;
  const tooLong = irregular;
  const full = maxRows * LANE_BYTES;
  let lane: usize = 0;
  let from = start;
  for (let entry = separators; entry < last && from < limit && lane < full; entry += 4) {
    const to = <usize>load<u32>(entry);
    // The LF of a CRLF went with its CR.
    if (to < from) continue;
    let next = to + 1;
    if (load<u8>(to) == CR) {
      // Whether an LF follows is not known until more is read.
      if (next == end) break;
      next += usize(load<u8>(next) == LF);
    }
    store<u32>(lines + lane, from);
    store<u32>(lines + lane, to - from, 4);
    store<i64>(tooLong + lane, -i64(to - from > maxRecordBytes));
    lane += LANE_BYTES;
    from = next;
  }
  setScannedTo(from);
  return <i32>(lane / LANE_BYTES);
}
