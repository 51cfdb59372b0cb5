// Sorts a batch's rows into buckets, without decoding any. A bucket's rows keep their order.

import { MIB } from '../core/memory.js';
import { copyBytes, viewOf } from '../spill/bytes.js';
import type { Address } from '../wasm/abi.js';
import { Machine } from '../wasm/machine.js';
import { HEAD_BYTES, Segment, type Batch } from './batch.js';

/** A machine never gives memory back, so one that has had more is not kept. */
const MOST_KEPT_BYTES = 32 * MIB;

/** It starts with the batch. One serves the thread, since no partitioning waits. */
let room: { machine: Machine; address: Address; bytes: number } | undefined;

/** Where to make a batch, so that `partition`, if it is called next, need not copy it. */
export function roomToPartition(
  bytes: number,
  { rows, laneColumns }: Segment,
  buckets: number,
): Uint8Array {
  const needed = 2 * bytes + rows * 6 + buckets * (HEAD_BYTES + 32 + laneColumns * 4) + 64;
  if (!room || needed > room.bytes) {
    const machine = room?.machine ?? new Machine();
    const size = needed > MOST_KEPT_BYTES ? needed : Math.ceil(needed * 1.5);
    room = { machine, address: machine.allocate(size) >>> 0, bytes: size };
  }
  return new Uint8Array(room.machine.kernels.memory.buffer, room.address, bytes);
}

/** For one segment that is in that room. */
export function narrowed(segment: Uint8Array): Uint8Array {
  const { buffer, byteOffset, length } = segment;
  const starts = new Uint32Array(buffer, byteOffset + length, 2);
  starts.set([0, length]);
  room!.machine.kernels.narrowBatch(byteOffset, starts.byteOffset, 1);
  return segment.subarray(0, starts[1]);
}

/** Takes a finished batch out of that room. */
export function ownCopy(bytes: Uint8Array): Buffer {
  if (room!.bytes > MOST_KEPT_BYTES) room = undefined;
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}

/** `batch` has one bucket. `buckets` says where each of its rows goes. */
export function partition(
  batch: Omit<Batch, 'starts' | 'counts'>,
  buckets: Uint16Array,
  count: number,
): Batch {
  const { rows, bytes: given } = batch;
  const from = roomToPartition(given.length, new Segment().read(viewOf(given), 0), count);
  const { buffer } = from;
  if (given.buffer !== buffer) copyBytes(given, room!.machine.views.bytes, from.byteOffset);
  const order = from.byteOffset + from.length;
  const startsAt = order + rows * 4;
  const countsAt = startsAt + (count + 1) * 4;
  const bucketsAt = countsAt + count * 4;
  const out = Math.ceil((bucketsAt + rows * 2) / 8) * 8;
  new Uint16Array(buffer, bucketsAt, rows).set(buckets.subarray(0, rows));
  room!.machine.kernels.partitionRows(
    from.byteOffset,
    bucketsAt,
    count,
    order,
    startsAt,
    countsAt,
    out,
  );
  const starts = new Uint32Array(buffer, startsAt, count + 1).slice();
  const bytes = ownCopy(new Uint8Array(buffer, out, starts[count]));
  return { ...batch, bytes, starts, counts: new Uint32Array(buffer, countsAt, count).slice() };
}
