// Sorts a batch's rows into buckets, without decoding any. A bucket's rows keep their order.

import { viewOf } from '../spill/bytes.js';
import { Segment, type Batch } from './batch.js';

/** Up to here a loop is faster than a call. */
const SHORT_BYTES = 128;

/** `batch` has one bucket. `buckets` says where each of its rows goes. */
export function partition(
  batch: Omit<Batch, 'starts' | 'counts'>,
  buckets: Uint16Array,
  count: number,
): Batch {
  const source = batch.bytes;
  const from = new Segment().read(viewOf(source), 0);
  const { rows, laneColumns, tagColumns, heapBytes } = from;
  const places = new Uint32Array(rows + 1);
  if (heapBytes > 0)
    places.set(new Uint32Array(source.buffer, source.byteOffset + from.placesAt, rows));
  places[rows] = heapBytes;

  const counts = countRows(buckets, rows, count);
  const heaps = heapBytes > 0 ? countBytes(buckets, places, count) : new Uint32Array(count);
  const to = Object.assign(new Segment(), { laneColumns, tagColumns });
  const turnTo = (bucket: number): Segment => {
    to.bucket = bucket;
    to.rows = counts[bucket]!;
    to.heapBytes = heaps[bucket]!;
    return to;
  };
  const starts = new Uint32Array(count + 1);
  const next = new Uint32Array(count + 1);
  for (let bucket = 0; bucket < count; bucket++) {
    starts[bucket + 1] = counts[bucket]
      ? turnTo(bucket).placeAt(starts[bucket]!).end
      : starts[bucket]!;
    next[bucket + 1] = next[bucket]! + counts[bucket]!;
  }
  const order = orderRows(buckets, rows, next);

  const bytes = new Uint8Array(starts[count]!);
  const view = viewOf(bytes);
  const lanes = new Float64Array(
    source.buffer,
    source.byteOffset + from.lanesAt,
    rows * laneColumns,
  );
  const doubles = new Float64Array(bytes.buffer);
  const [tags, heap] = [source.subarray(from.tagsAt), viewOf(source.subarray(from.heapAt))];
  for (let bucket = 0; bucket < count; bucket++) {
    if (counts[bucket] === 0) continue;
    turnTo(bucket).write(view, starts[bucket]!);
    const chosen = order.subarray(next[bucket]! - to.rows, next[bucket]);
    gatherLanes(lanes, rows, chosen, doubles, to);
    gatherTags(tags, rows, chosen, bytes, to);
    if (to.heapBytes > 0) gatherHeap(heap, places, chosen, view, to);
  }
  return { ...batch, bytes, starts, counts };
}

// Each loop over rows is a function, since V8 is slow to optimise one that runs once for each batch.

function countRows(buckets: Uint16Array, rows: number, count: number): Uint32Array {
  const counts = new Uint32Array(count);
  for (let row = 0; row < rows; row++) counts[buckets[row]!]!++;
  return counts;
}

function countBytes(buckets: Uint16Array, places: Uint32Array, count: number): Uint32Array {
  const bytes = new Uint32Array(count);
  for (let row = 0; row < places.length - 1; row++)
    bytes[buckets[row]!]! += places[row + 1]! - places[row]!;
  return bytes;
}

/** `next` has where each bucket starts in the order, and is left with where it ends. */
function orderRows(buckets: Uint16Array, rows: number, next: Uint32Array): Uint32Array {
  const order = new Uint32Array(rows);
  for (let row = 0; row < rows; row++) order[next[buckets[row]!]!++] = row;
  return order;
}

function gatherLanes(
  lanes: Float64Array,
  rows: number,
  chosen: Uint32Array,
  out: Float64Array,
  to: Segment,
): void {
  let at = to.lanesAt >> 3;
  for (let first = 0; first < lanes.length; first += rows)
    for (let i = 0; i < chosen.length; i++) out[at++] = lanes[first + chosen[i]!]!;
}

function gatherTags(
  tags: Uint8Array,
  rows: number,
  chosen: Uint32Array,
  out: Uint8Array,
  to: Segment,
): void {
  let at = to.tagsAt;
  for (let first = 0; first < rows * to.tagColumns; first += rows)
    for (let i = 0; i < chosen.length; i++) out[at++] = tags[first + chosen[i]!]!;
}

function gatherHeap(
  heap: DataView,
  places: Uint32Array,
  chosen: Uint32Array,
  out: DataView,
  to: Segment,
): void {
  let at = to.heapAt;
  for (let i = 0; i < chosen.length; i++) {
    let start = places[chosen[i]!]!;
    const end = places[chosen[i]! + 1]!;
    out.setUint32(to.placesAt + i * 4, at - to.heapAt, true);
    if (end - start > SHORT_BYTES) {
      new Uint8Array(out.buffer, at).set(
        new Uint8Array(heap.buffer, heap.byteOffset + start, end - start),
      );
      at += end - start;
      continue;
    }
    for (; start + 4 <= end; start += 4, at += 4)
      out.setInt32(at, heap.getInt32(start, true), true);
    while (start < end) out.setUint8(at++, heap.getUint8(start++));
  }
}
