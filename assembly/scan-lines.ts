// Finds the lines of one batch of text, under the same contract as the CSV scan.

import { irregular, records, setScannedTo, setSeenBits, windowBytes } from './batch';
import { CR, LF, eitherByte, stringLane } from './bytes';
import { LANE_BYTES } from './layout';

export function scanLines(
  start: usize,
  end: usize,
  limit: usize,
  maxRows: usize,
  maxRecordBytes: usize,
): i32 {
  const lf = i8x16.splat(LF);
  const cr = i8x16.splat(CR);
  let seen = i8x16.splat(0);
  let row: usize = 0;
  let from = start;
  limit = min(limit, start + windowBytes(maxRows));

  for (let block = start; block < end && from < limit && row < maxRows; block += 16) {
    const bytes = v128.load(block);
    seen = v128.or(seen, bytes);
    let breaks = i8x16.bitmask(inline.always(eitherByte(bytes, lf, cr)));
    for (; breaks && from < limit && row < maxRows; breaks &= breaks - 1) {
      const to = block + ctz(breaks);
      // The LF of a CRLF went with its CR.
      if (to < from) continue;
      const isCr = load<u8>(to) == CR;
      // Whether an LF follows is not known until more is read.
      if (isCr && to + 1 == end) break;
      store<u64>(records + row * LANE_BYTES, inline.always(stringLane(from, to - from)));
      store<i64>(irregular + row * LANE_BYTES, -i64(to - from > maxRecordBytes));
      row++;
      from = to + 1 + usize(isCr && load<u8>(to, 1) == LF);
    }
  }
  setScannedTo(from);
  setSeenBits(seen);
  return <i32>row;
}
