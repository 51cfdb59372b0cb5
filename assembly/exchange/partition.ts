// Sorts one segment's rows into a segment for each bucket, for src/batch/partition.ts.

import { copyOver } from '../bytes';
import { listById } from './counting-sort';
import {
  HEAD_BUCKET,
  HEAD_BYTES,
  HEAD_HEAP_BYTES,
  HEAD_LANE_COLUMNS,
  HEAD_LANE_WIDTH,
  HEAD_TAG_COLUMNS,
  heapOf,
  lanesOf,
  placesOf,
  setWord,
  tagsOf,
  widthOf,
  wordAt,
  zeroPadding,
} from './segment';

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

function gatherColumn<T>(from: usize, chosen: usize, rows: usize, to: usize): void {
  for (let i: usize = 0; i < rows; i++)
    store<T>(to + i * sizeof<T>(), load<T>(from + wordAt(chosen, i) * sizeof<T>()));
}

/** Returns where the new segment ends. */
function gatherSegment(from: usize, chosen: usize, rows: usize, bucket: usize, to: usize): usize {
  const all = <usize>load<u32>(from);
  const heapBytes: usize = load<u32>(from, HEAD_HEAP_BYTES) ? measureHeap(from, chosen, rows) : 0;
  store<u32>(to, rows);
  store<u32>(to, bucket, HEAD_BUCKET);
  store<u64>(to, load<u64>(from, HEAD_LANE_COLUMNS), HEAD_LANE_COLUMNS);
  store<u32>(to, heapBytes, HEAD_HEAP_BYTES);
  store<u32>(to, load<u32>(from, HEAD_LANE_WIDTH), HEAD_LANE_WIDTH);
  const columns = <usize>load<u32>(from, HEAD_LANE_COLUMNS);
  zeroPadding(to + HEAD_BYTES + (columns << 2));
  let out = lanesOf(to);
  for (let column: usize = 0, lanes = lanesOf(from); column < columns; column++) {
    const code = <u32>wordAt(from + HEAD_BYTES, column);
    const width = widthOf(code);
    setWord(to + HEAD_BYTES, column, code);
    if (width == 1) gatherColumn<u8>(lanes, chosen, rows, out);
    else if (width == 2) gatherColumn<u16>(lanes, chosen, rows, out);
    else if (width == 4) gatherColumn<u32>(lanes, chosen, rows, out);
    else if (width) gatherColumn<u64>(lanes, chosen, rows, out);
    lanes += all * width;
    out += rows * width;
  }
  zeroPadding(out);
  out = tagsOf(to);
  for (let tags = tagsOf(from), left = load<u32>(from, HEAD_TAG_COLUMNS); left--; tags += all) {
    gatherColumn<u8>(tags, chosen, rows, out);
    out += rows;
  }
  if (heapBytes) gatherHeap(from, chosen, to);
  return zeroPadding(out + heapBytes);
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
  listById<u16>(load<u32>(from), buckets, count, order, counts);
  let to = out;
  for (let bucket: usize = 0, first: usize = 0; bucket < count; bucket++) {
    const rows = wordAt(counts, bucket) - first;
    setWord(counts, bucket, rows);
    setWord(starts, bucket, to - out);
    if (rows) to = gatherSegment(from, order + (first << 2), rows, bucket, to);
    first += rows;
  }
  setWord(starts, count, to - out);
}
