// The layout of a batch's segments, and the tags of their cells, as src/batch/batch.ts has them.

export const FALSE_CELL: u32 = 2;
export const TRUE_CELL: u32 = 3;
export const NUMBER_CELL: u32 = 5;
export const DATE_CELL: u32 = 6;
export const TEXT_CELL: u32 = 7;
export const BIGINT_CELL: u32 = 8;

export function hasText(tag: u32): bool {
  return tag - TEXT_CELL <= BIGINT_CELL - TEXT_CELL;
}

/** A head is a u32 of rows, and then these. */
export const HEAD_BUCKET: usize = 4;
export const HEAD_LANE_COLUMNS: usize = 8;
export const HEAD_TAG_COLUMNS: usize = 12;
export const HEAD_HEAP_BYTES: usize = 16;
export const HEAD_LANE_WIDTH: usize = 20;
export const HEAD_BYTES: usize = 24;

export function padded(bytes: usize): usize {
  return (bytes + 7) & ~7;
}

/** Equal rows must give equal bytes. Returns where the padding ends. */
export function zeroPadding(at: usize): usize {
  for (; at & 7; at++) store<u8>(at, 0);
  return at;
}

export function widthOf(code: u32): u32 {
  return code & 15;
}

export function lanesOf(segment: usize): usize {
  return segment + HEAD_BYTES + padded(load<u32>(segment, HEAD_LANE_COLUMNS) << 2);
}

export function placesOf(segment: usize): usize {
  return lanesOf(segment) + padded(load<u32>(segment) * load<u32>(segment, HEAD_LANE_WIDTH));
}

export function tagsOf(segment: usize): usize {
  return placesOf(segment) + (load<u32>(segment, HEAD_HEAP_BYTES) ? load<u32>(segment) << 2 : 0);
}

export function heapOf(segment: usize): usize {
  return tagsOf(segment) + load<u32>(segment) * load<u32>(segment, HEAD_TAG_COLUMNS);
}

/** An item of a list of u32. */
export function wordAt(list: usize, index: usize): usize {
  return load<u32>(list + (index << 2));
}

export function setWord(list: usize, index: usize, word: usize): void {
  store<u32>(list + (index << 2), word);
}

/** In as few bytes as it needs. Returns where it ends. */
export function writeCount(at: usize, count: u32): usize {
  for (; count > 127; count >>= 7) store<u8>(at++, count | 128);
  store<u8>(at, count);
  return at + 1;
}

/** The count at an address, and above it where the count ends. */
export function readCount(at: usize): u64 {
  let count: u32 = 0;
  for (let shift: u32 = 0, byte: u32 = 128; byte > 127; shift += 7) {
    byte = load<u8>(at++);
    count |= (byte & 127) << shift;
  }
  return (<u64>count) | ((<u64>at) << 32);
}
