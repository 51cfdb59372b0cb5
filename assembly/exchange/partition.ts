// Sorts one segment's rows into a segment for each bucket, for src/batch/partition.ts.

import { copyOver } from '../bytes';
import {
  HEAD_BUCKET,
  HEAD_BYTES,
  HEAD_HEAP_BYTES,
  HEAD_LANE_COLUMNS,
  HEAD_TAG_COLUMNS,
  heapOf,
  placesOf,
  setWord,
  tagsOf,
  wordAt,
} from './segment';

/** Fills `counts`, and lists the rows bucket by bucket. */
function orderRows(
  rows: usize,
  buckets: usize,
  count: usize,
  counts: usize,
  next: usize,
  order: usize,
): void {
  memory.fill(counts, 0, count << 2);
  for (let row: usize = 0; row < rows; row++) {
    const bucket = <usize>load<u16>(buckets + (row << 1));
    setWord(counts, bucket, wordAt(counts, bucket) + 1);
  }
  for (let bucket: usize = 0, at: usize = 0; bucket < count; at += wordAt(counts, bucket++))
    setWord(next, bucket, at);
  for (let row: usize = 0; row < rows; row++) {
    const bucket = <usize>load<u16>(buckets + (row << 1));
    const at = wordAt(next, bucket);
    setWord(order, at, row);
    setWord(next, bucket, at + 1);
  }
}

function endOfRow(from: usize, places: usize, row: usize): usize {
  return row + 1 < load<u32>(from) ? wordAt(places, row + 1) : load<u32>(from, HEAD_HEAP_BYTES);
}

function measureHeap(from: usize, chosen: usize, rows: usize): usize {
  const places = placesOf(from);
  let bytes: usize = 0;
  for (let i: usize = 0; i < rows; i++) {
    const row = wordAt(chosen, i);
    bytes += inline.always(endOfRow(from, places, row)) - wordAt(places, row);
  }
  return bytes;
}

function gatherHeap(from: usize, chosen: usize, to: usize): void {
  const places = placesOf(from);
  const source = heapOf(from);
  const ownPlaces = placesOf(to);
  const heap = heapOf(to);
  for (let i: usize = 0, rows = <usize>load<u32>(to), used: usize = 0; i < rows; i++) {
    const row = wordAt(chosen, i);
    const start = wordAt(places, row);
    const length = inline.always(endOfRow(from, places, row)) - start;
    setWord(ownPlaces, i, used);
    inline.always(copyOver(heap + used, source + start, length));
    used += length;
  }
}

/** Returns where the new segment ends. */
function gatherSegment(from: usize, chosen: usize, rows: usize, bucket: usize, to: usize): usize {
  const all = <usize>load<u32>(from);
  const heapBytes: usize = load<u32>(from, HEAD_HEAP_BYTES) ? measureHeap(from, chosen, rows) : 0;
  store<u32>(to, rows);
  store<u32>(to, bucket, HEAD_BUCKET);
  store<u64>(to, load<u64>(from, HEAD_LANE_COLUMNS), HEAD_LANE_COLUMNS);
  store<u64>(to, heapBytes, HEAD_HEAP_BYTES);
  let out = to + HEAD_BYTES;
  for (let lanes = from + HEAD_BYTES, end = placesOf(from); lanes < end; lanes += all << 3)
    for (let i: usize = 0; i < rows; i++, out += 8)
      store<u64>(out, load<u64>(lanes + (wordAt(chosen, i) << 3)));
  out = tagsOf(to);
  for (let tags = tagsOf(from), left = load<u32>(from, HEAD_TAG_COLUMNS); left--; tags += all)
    for (let i: usize = 0; i < rows; i++) store<u8>(out++, load<u8>(tags + wordAt(chosen, i)));
  if (heapBytes) gatherHeap(from, chosen, to);
  // Equal rows must give equal bytes.
  store<u64>(out + heapBytes, 0);
  return (out + heapBytes + 7) & ~7;
}

/** `buckets` has a u16 for each row, and `order` room for a u32. It fills `starts` and `counts`. */
export function partitionRows(
  from: usize,
  buckets: usize,
  count: usize,
  order: usize,
  starts: usize,
  counts: usize,
  out: usize,
): void {
  orderRows(load<u32>(from), buckets, count, counts, starts, order);
  let to = out;
  for (let bucket: usize = 0; bucket < count; bucket++) {
    const rows = wordAt(counts, bucket);
    setWord(starts, bucket, to - out);
    if (rows) to = gatherSegment(from, order, rows, bucket, to);
    order += rows << 2;
  }
  setWord(starts, count, to - out);
}
