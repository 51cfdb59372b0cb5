// Finds the pieces of one string, by a separator or by a class of characters.

import { findBytes, stringLane } from '../bytes';
import { isMember } from '../host';
import { LANE_BYTES, SPLIT_LITERAL, SPLIT_MATCHES, SPLIT_MEMBERS, allocate } from '../layout';
import { characterBytes, characterStart, codePointAt } from './utf8';

const CODE_POINTS: u32 = 0x110000;

/** For each high nibble of an ASCII byte, its bit in `Splitter.ascii`. */
export const HIGH_NIBBLES = memory.data<u8>([1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0]);

export class Splitter {
  kind: i32 = 0;
  /** What the host knows its class by. */
  id: i32 = 0;
  literal: usize = 0;
  literalLength: usize = 0;
  /** For each low nibble, the high nibbles that make a member with it. */
  ascii: usize = 0;
  /** For each code point: 0 until the host has been asked, then 1 for no and 2 for yes. */
  known: usize = 0;
}

export function createSplitter(kind: i32, id: i32, literal: usize, literalLength: usize): Splitter {
  const splitter = new Splitter();
  splitter.kind = kind;
  splitter.id = id;
  splitter.literal = literal;
  splitter.literalLength = literalLength;
  if (kind == SPLIT_LITERAL) return splitter;
  splitter.ascii = allocate(16);
  splitter.known = allocate(CODE_POINTS);
  for (let byte: u32 = 0; byte < 128; byte++) {
    const entry = splitter.ascii + (byte & 15);
    store<u8>(entry, load<u8>(entry) | (u32(isMember(id, byte)) << (byte >> 4)));
  }
  return splitter;
}

export function holds(splitter: Splitter, at: usize): bool {
  const point = codePointAt(at);
  if (point >= CODE_POINTS) return false;
  if (!load<u8>(splitter.known + point))
    store<u8>(splitter.known + point, 1 + u32(isMember(splitter.id, point)));
  return load<u8>(splitter.known + point) == 2;
}

/** One bit for each byte of a member among the 16 at `block`. */
function membersAt(splitter: Splitter, block: usize, start: usize, inside: i32): i32 {
  const text = v128.load(block);
  const lows = v128.swizzle(v128.load(splitter.ascii), v128.and(text, i8x16.splat(15)));
  const highs = v128.swizzle(v128.load(HIGH_NIBBLES), i8x16.shr_u(text, 4));
  let members = ~i8x16.bitmask(i8x16.eq(v128.and(lows, highs), i8x16.splat(0)));
  for (let others = i8x16.bitmask(text) & inside; others; others &= others - 1) {
    members |= i32(holds(splitter, characterStart(block + ctz(others), start))) << ctz(others);
  }
  return members & inside;
}

function insideOf(block: usize, end: usize): i32 {
  return (1 << (<i32>min(end - block, 16))) - 1;
}

/** Writes a piece if it is wanted. */
function keep(out: usize, index: u32, first: u32, from: usize, to: usize): void {
  if (index >= first)
    store<u64>(
      out + (index - first) * LANE_BYTES,
      inline.always(stringLane(from, to > from ? to - from : 0)),
    );
}

function cutAtByte(byte: u8, start: usize, end: usize, first: u32, last: u32, out: usize): u32 {
  const wanted = i8x16.splat(byte);
  let index: u32 = 0;
  let from = start;
  for (let block = start; block < end; block += 16) {
    let marks =
      i8x16.bitmask(i8x16.eq(v128.load(block), wanted)) & inline.always(insideOf(block, end));
    if (index + popcnt(marks) <= first) {
      index += popcnt(marks);
      from = select(block + 32 - clz(marks), from, marks);
      continue;
    }
    for (; marks; marks &= marks - 1) {
      inline.always(keep(out, index, first, from, block + ctz(marks)));
      if (++index == last) return index;
      from = block + ctz(marks) + 1;
    }
  }
  inline.always(keep(out, index, first, from, end));
  return index + 1;
}

function cutAtText(
  splitter: Splitter,
  from: usize,
  end: usize,
  first: u32,
  last: u32,
  out: usize,
): u32 {
  let index: u32 = 0;
  while (index < last) {
    const found = findBytes(from, end, splitter.literal, splitter.literalLength);
    keep(out, index++, first, from, found ? found : end);
    if (!found) break;
    from = found + splitter.literalLength;
  }
  return index;
}

function cutAtMembers(
  splitter: Splitter,
  start: usize,
  end: usize,
  first: u32,
  last: u32,
  out: usize,
): u32 {
  let index: u32 = 0;
  let from = start;
  for (let block = start; block < end; block += 16) {
    for (
      let marks = membersAt(splitter, block, start, insideOf(block, end));
      marks;
      marks &= marks - 1
    ) {
      const at = block + ctz(marks);
      // The rest of a separator of several bytes.
      if (at < from) continue;
      keep(out, index, first, from, at);
      if (++index == last) return index;
      from = at + characterBytes(at);
    }
  }
  keep(out, index, first, from, end);
  return index + 1;
}

/** Unlike a match, a piece between runs may be empty, at either end of the string. */
function cutByRuns(
  splitter: Splitter,
  start: usize,
  end: usize,
  first: u32,
  last: u32,
  out: usize,
): u32 {
  const between = i32(splitter.kind != SPLIT_MATCHES);
  let inPiece = between;
  let index: u32 = 0;
  let from = start;
  for (let block = start; block < end; block += 16) {
    const inside = inline.always(insideOf(block, end));
    const kept = inline.always(membersAt(splitter, block, start, inside)) ^ -between;
    const edges = (kept ^ ((kept << 1) | inPiece)) & inside;
    let starts = edges & kept;
    for (let ends = edges & ~kept; ends; ends &= ends - 1) {
      if (!inPiece) {
        from = block + ctz(starts);
        starts &= starts - 1;
      }
      inPiece = 0;
      inline.always(keep(out, index, first, from, block + ctz(ends)));
      if (++index == last) return index;
    }
    from = select(block + ctz(starts), from, starts);
    inPiece |= i32(starts != 0);
  }
  if (inPiece | between) inline.always(keep(out, index++, first, inPiece ? from : end, end));
  return index;
}

/** Writes the pieces numbered from `first` to before `last`. Returns how many there are, up to `last`. */
export function cut(
  splitter: Splitter,
  start: usize,
  end: usize,
  first: u32,
  last: u32,
  out: usize,
): u32 {
  if (splitter.kind == SPLIT_MEMBERS) return cutAtMembers(splitter, start, end, first, last, out);
  if (splitter.kind != SPLIT_LITERAL) return cutByRuns(splitter, start, end, first, last, out);
  if (splitter.literalLength > 1) return cutAtText(splitter, start, end, first, last, out);
  const byte = load<u8>(splitter.literal);
  return inline.always(cutAtByte(byte, start, end, first, last, out));
}
