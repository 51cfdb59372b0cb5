// Characters in UTF-8. A lane that no row uses may hold any bytes, so nothing here trusts them to end well.

export function isContinuation(at: usize): bool {
  return (load<u8>(at) & 0xc0) == 0x80;
}

export function characterBytes(at: usize): usize {
  const lead = load<u8>(at);
  return 1 + usize(lead >= 0x80) + usize(lead >= 0xe0) + usize(lead >= 0xf0);
}

export function codePointAt(at: usize): u32 {
  const bytes = characterBytes(at);
  let point = <u32>load<u8>(at);
  if (bytes > 1) point &= 0x7f >> (<u32>bytes);
  for (let i: usize = 1; i < bytes; i++) point = (point << 6) | (load<u8>(at + i) & 0x3f);
  return point;
}

/** The first byte of the character that `at` is in. */
export function characterStart(at: usize, start: usize): usize {
  for (let back = 0; back < 3 && at > start && isContinuation(at); back++) at--;
  return at;
}

/** In UTF-16 code units: continuation bytes add none, and a four-byte character adds two. */
export function countUnits(at: usize, length: i32): i32 {
  let units: i32 = 0;
  for (; length > 0; length -= 16, at += 16) {
    const text = v128.load(at);
    const inside = (1 << min(length, 16)) - 1;
    if (!(i8x16.bitmask(text) & inside)) units += min(length, 16);
    else {
      units += popcnt(i8x16.bitmask(i8x16.gt_s(text, i8x16.splat(<i8>0xbf))) & inside);
      units += popcnt(i8x16.bitmask(i8x16.ge_u(text, i8x16.splat(<i8>0xf0))) & inside);
    }
  }
  return units;
}

/** What `skipUnits` gives between the halves of a surrogate pair. */
export const INSIDE_PAIR: usize = <usize>-1;

/** The address so many UTF-16 code units on, or `end` if that comes first. */
export function skipUnits(at: usize, end: usize, units: usize): usize {
  if (units >= end - at) return end;
  while (units > 0 && at < end) {
    const plain = min(<usize>ctz(i8x16.bitmask(v128.load(at)) | 0x10000), units);
    const bytes = plain ? plain : characterBytes(at);
    const taken = plain ? plain : 1 + usize(bytes == 4);
    if (taken > units) return INSIDE_PAIR;
    at += bytes;
    units -= taken;
  }
  return min(at, end);
}
