// Sorts a batch's rows into buckets, without decoding any. A bucket's rows keep their order.

import { MIB } from '../core/memory.js';
import type { Address } from '../wasm/abi.js';
import { Machine } from '../wasm/machine.js';
import { HEAD_BYTES, type Batch } from './batch.js';

/** A machine never gives memory back, so one that has had more is not kept. */
const MOST_KEPT_BYTES = 32 * MIB;

/** It starts with the batch. One serves the thread, since no partitioning waits. */
let room: { machine: Machine; address: Address; bytes: number } | undefined;

/** Where to make a batch, so that `partition`, if it is called next, need not copy it. */
export function roomToPartition(bytes: number, rows: number, buckets: number): Uint8Array {
  const needed = 2 * bytes + rows * 6 + buckets * (HEAD_BYTES + 16) + 64;
  if (!room || needed > room.bytes) {
    const machine = room?.machine ?? new Machine();
    const size = needed > MOST_KEPT_BYTES ? needed : Math.ceil(needed * 1.5);
    room = { machine, address: machine.allocate(size) >>> 0, bytes: size };
  }
  return new Uint8Array(room.machine.kernels.memory.buffer, room.address, bytes);
}

/** `batch` has one bucket. `buckets` says where each of its rows goes. */
export function partition(
  batch: Omit<Batch, 'starts' | 'counts'>,
  buckets: Uint16Array,
  count: number,
): Batch {
  const { rows, bytes: given } = batch;
  const from = roomToPartition(given.length, rows, count);
  const { buffer } = from;
  if (given.buffer !== buffer) from.set(given);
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
  if (room!.bytes > MOST_KEPT_BYTES) room = undefined;

  const starts = new Uint32Array(buffer, startsAt, count + 1).slice();
  const bytes = Buffer.allocUnsafeSlow(starts[count]!);
  bytes.set(new Uint8Array(buffer, out, bytes.length));
  return { ...batch, bytes, starts, counts: new Uint32Array(buffer, countsAt, count).slice() };
}
