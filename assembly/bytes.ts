// Searching and comparing runs of bytes.

export const LF: u8 = 10;
export const CR: u8 = 13;

export const BLOCK_BYTES: usize = 64;

/** Joins four byte-wise comparisons into one bit per byte of a block. */
export function blockMask(a: v128, b: v128, c: v128, d: v128): u64 {
  const low = <u32>(i8x16.bitmask(a) | (i8x16.bitmask(b) << 16));
  const high = <u32>(i8x16.bitmask(c) | (i8x16.bitmask(d) << 16));
  return (<u64>low) | ((<u64>high) << 32);
}

export function eitherByte(bytes: v128, first: v128, second: v128): v128 {
  return v128.or(i8x16.eq(bytes, first), i8x16.eq(bytes, second));
}

/** The first `length` bytes, under 8, at `start`. */
export function loadPartial(start: usize, length: usize): u64 {
  return load<u64>(start) & ((u64(1) << u64(length << 3)) - 1);
}

export function sameBytes(a: usize, b: usize, length: usize): bool {
  for (; length >= 8; length -= 8, a += 8, b += 8) {
    if (load<u64>(a) != load<u64>(b)) return false;
  }
  return inline.always(loadPartial(a, length)) == inline.always(loadPartial(b, length));
}

/** It may write up to 32 bytes too many. For short text `memory.copy` costs far more, as a call out of WebAssembly. */
export function copyOver(to: usize, from: usize, length: usize): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
  if (length > 32) memory.copy(to, from, length);
}

export function holdsEither(start: usize, end: usize, first: u8, second: u8): bool {
  const firsts = i8x16.splat(first);
  const seconds = i8x16.splat(second);
  for (; start < end; start += 16) {
    const found = i8x16.bitmask(inline.always(eitherByte(v128.load(start), firsts, seconds)));
    if (found) return start + ctz(found) < end;
  }
  return false;
}

export function stringLane(start: usize, length: usize): u64 {
  return (<u64>start) | ((<u64>length) << 32);
}

/** Where the string of the lane at this address ends. */
export function laneEnd(lane: usize): usize {
  return load<u32>(lane) + load<u32>(lane, 4);
}

/** The first place at which a needle, which is not empty, occurs; or 0. */
export function findBytes(start: usize, end: usize, needle: usize, length: usize): usize {
  const firsts = v128.load8_splat(needle);
  const lasts = v128.load8_splat(needle + length - 1);
  for (let block = start; block + length <= end; block += 16) {
    const both = v128.and(
      i8x16.eq(v128.load(block), firsts),
      i8x16.eq(v128.load(block + length - 1), lasts),
    );
    for (let marks = i8x16.bitmask(both); marks; marks &= marks - 1) {
      const at = block + ctz(marks);
      if (at + length <= end && sameBytes(at, needle, length)) return at;
    }
  }
  return 0;
}
