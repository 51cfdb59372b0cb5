// Cuts a whole string at runs of a class of characters, as `cut` does, with hardly a branch per word.

import { blockMask, stringLane } from '../bytes';
import { LANE_BYTES, SPLIT_MATCHES } from '../layout';
import { HIGH_NIBBLES, Splitter, holds } from './splitter';
import { characterStart } from './utf8';

/** One less than a mask has bits, so that every run ends within it. */
const WINDOW: usize = 63;
const LOW_NIBBLE = memory.data<u8>([15]);

/** What `cutAllRuns` returns for a piece that is too long for it. */
export const TOO_LONG: u32 = u32.MAX_VALUE;

function outsiders(text: v128, ascii: v128): v128 {
  const nibble = v128.load8_splat(LOW_NIBBLE);
  const lows = v128.swizzle(ascii, v128.and(text, nibble));
  const highs = v128.swizzle(v128.load(HIGH_NIBBLES), v128.and(i16x8.shr_u(text, 4), nibble));
  return i8x16.eq(v128.and(lows, highs), i8x16.splat(0));
}

/** One bit for each byte of a member. */
function membersAt(splitter: Splitter, at: usize, start: usize, inside: u64): u64 {
  const ascii = v128.load(splitter.ascii);
  const a = v128.load(at);
  const b = v128.load(at, 16);
  const c = v128.load(at, 32);
  const d = v128.load(at, 48);
  let members = ~inline.always(
    blockMask(
      inline.always(outsiders(a, ascii)),
      inline.always(outsiders(b, ascii)),
      inline.always(outsiders(c, ascii)),
      inline.always(outsiders(d, ascii)),
    ),
  );
  for (let others = inline.always(blockMask(a, b, c, d)) & inside; others; others &= others - 1)
    members |= u64(holds(splitter, characterStart(at + <usize>ctz(others), start))) << ctz(others);
  return members;
}

function lowestRun(at: usize, starts: u64, ends: u64): u64 {
  return <u64>at + ctz(starts) + ((ctz(ends) - ctz(starts)) << 32);
}

/** `out` must have room for a lane per byte, and eight more. Returns the number of pieces. */
export function cutAllRuns(splitter: Splitter, start: usize, end: usize, out: usize): u32 {
  const between = splitter.kind != SPLIT_MATCHES;
  let next = out;
  let at = start;
  let endsInPiece = false;
  do {
    const length = min(end - at, WINDOW);
    const inside = ((<u64>1) << length) - 1;
    const kept = (inline.always(membersAt(splitter, at, start, inside)) ^ -u64(between)) & inside;
    if (between && at == start && !(kept & 1)) {
      store<u64>(next, inline.always(stringLane(start, 0)));
      next += LANE_BYTES;
    }
    let starts = kept & ~(kept << 1);
    let ends = ~kept & (kept << 1);
    endsInPiece = ends >> length != 0;
    let after = next + <usize>popcnt(starts) * LANE_BYTES;
    let resumed = at + length;
    if (resumed < end && endsInPiece) {
      // The last piece may go on, so the next window starts with it.
      if (starts == 1) return TOO_LONG;
      resumed = at + WINDOW - <usize>clz(starts);
      after -= LANE_BYTES;
    }
    do {
      for (let lane: usize = 0; lane < 8 * LANE_BYTES; lane += 2 * LANE_BYTES) {
        store<u64>(next + lane, inline.always(lowestRun(at, starts, ends)));
        starts &= starts - 1;
        ends &= ends - 1;
        store<u64>(next + lane, inline.always(lowestRun(at, starts, ends)), LANE_BYTES);
        starts &= starts - 1;
        ends &= ends - 1;
      }
    } while ((next += 8 * LANE_BYTES) < after);
    next = after;
    at = resumed;
  } while (at < end);
  if (between && !endsInPiece && end > start) {
    store<u64>(next, inline.always(stringLane(end, 0)));
    next += LANE_BYTES;
  }
  return <u32>((next - out) / LANE_BYTES);
}
