// Merges the rows of slot batches by key, in a table of the kernels. Keys stay bytes until they are emitted.

import { unionOfTags, type Batch, type Segment } from '../batch/batch.js';
import { SLOT_WIDTH } from '../exec/grouping/slot-block.js';
import { copyBytes } from '../spill/bytes.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import { Machine } from '../wasm/machine.js';
import {
  keepRemainders,
  layoutOf,
  segmentsOf,
  takeBatch,
  widthOf,
  type KernelTable,
} from './slot-batch.js';

/** What a byte of a batch, with its lanes as doubles, may come to in the table. */
export const MERGER_GROWTH = 6;

export class SlotMerger {
  readonly header: string;
  readonly machine: Machine;
  readonly table: KernelTable;
  readonly #keys: Address;
  readonly #mask: Address;
  #copy = { address: 0, bytes: 0 };

  /** It takes the batches with this header. */
  constructor(header: string, machine = new Machine()) {
    this.machine = machine;
    const layout = layoutOf(header);
    const address = machine.kernels.createTable(layout.kinds.length * SLOT_WIDTH * LANE_BYTES);
    this.header = header;
    this.table = { ...layout, address, holds: 'packed', remainders: [] };
    this.#keys = machine.allocateVector(machine.batchRows);
    this.#mask = machine.allocateVector(machine.batchRows);
  }

  get size(): number {
    return this.machine.kernels.tableSize(this.table.address);
  }

  addBatch({ bytes, keyTags }: Batch): void {
    for (const segment of segmentsOf({ bytes, start: 0, end: bytes.length }))
      this.add(bytes, segment);
    if (keyTags) this.table.keyTags = unionOfTags(keyTags, this.table.keyTags);
  }

  /** `isWanted` has 1 for each row that is to be added, if not all are. */
  add(bytes: Uint8Array, segment: Segment, isWanted?: Uint8Array): void {
    const { machine } = this;
    const { kernels, batchRows } = machine;
    const { rows, laneColumns, start, placesAt, heapAt, heapBytes, end } = segment;
    const stride = rows * LANE_BYTES;
    const length = laneColumns * stride + end - start;
    if (length > this.#copy.bytes)
      this.#copy = { address: machine.allocate(2 * length), bytes: 2 * length };
    const lanes = this.#copy.address;
    const copy = lanes + laneColumns * stride;
    const [places, heap] = [copy + placesAt - start, copy + heapAt - start];
    copyBytes(bytes.subarray(start, end), machine.views.bytes, copy);
    for (let column = 0; column < laneColumns; column++)
      kernels.widenLanes(lanes + column * stride, copy, column);
    for (let first = 0; first < rows; first += batchRows) {
      const size = Math.min(batchRows, rows - first);
      const { i32 } = machine.views;
      const mask = this.#mask >> 2;
      i32.fill(-1, mask, mask + size * 2);
      for (let i = 0; isWanted && i < size; i++)
        if (!isWanted[first + i]) i32[mask + i * 2] = i32[mask + i * 2 + 1] = 0;
      const next = first + size < rows ? i32[(places >> 2) + first + size]! : heapBytes;
      kernels.keyLanes(this.#keys, size, places + first * 4, heap, next);
      const count = kernels.selectRows(size * LANE_BYTES, this.#mask);
      kernels.groupStrings(this.table.address, count, this.#keys);
      this.#mergeSlots(count, lanes + first * LANE_BYTES, stride);
    }
  }

  /** Empties it. Undefined if it has no key. */
  takeBatch(isPartitioned = true): Batch | undefined {
    return this.size === 0 ? undefined : takeBatch(this.machine, this.table, isPartitioned);
  }

  #mergeSlots(count: number, first: Address, stride: number): void {
    const { machine } = this;
    const { kernels } = machine;
    const { address, kinds, remainders } = this.table;
    for (let slot = 0, at = first; slot < kinds.length; at += widthOf(kinds[slot++]!) * stride) {
      const kind = kinds[slot]!;
      const counts = at + (widthOf(kind) - 1) * stride;
      if (kind === 'min' || kind === 'max') {
        kernels.mergeExtremes(address, count, slot, at, counts, Number(kind === 'max'));
        continue;
      }
      if (kind === 'smallest' || kind === 'largest') {
        kernels.mergeTops(address, count, at, at + stride, counts, Number(kind === 'largest'));
        continue;
      }
      kernels.mergeCounts(address, count, slot, counts);
      for (let half = at; half < counts; half += stride)
        keepRemainders(machine, remainders, slot, kernels.mergeHalves(address, count, slot, half));
    }
  }
}
