// A table of the kernels as a batch. A row's part of the heap is its packed key, in whole words. Its
// lanes are its slots: a count alone, or else high, low and count. One key may have several rows.

import { Segment, type Batch, type Header } from '../batch/batch.js';
import { partition } from '../batch/partition.js';
import { SLOT_WIDTH, type SlotBlock, type SlotKind } from '../exec/grouping/slot-block.js';
import { Reader, viewOf } from '../spill/bytes.js';
import { hashOfPacked, keyReaderOf, type KeyForm, type KeyReader } from '../spill/packed-keys.js';
import type { Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import { bucketOfPacked } from './hash.js';
import type { Piece } from './route.js';
import { BUCKETS } from './store.js';

export interface SlotLayout {
  key: KeyForm;
  kinds: readonly SlotKind[];
}

export interface KernelTable extends SlotLayout {
  address: Address;
  /** What its keys' lanes hold. */
  holds: 'numbers' | 'strings' | 'packed';
  /** As a batch has them. */
  keyTags?: readonly number[];
  /** Slot, group and amount, for each piece of a sum that did not fit its slot. */
  remainders: number[];
}

/** Its header is told from any other without parsing it. */
const OPENING = '{"slots":';

export function hasSlots({ header }: Pick<Piece, 'header'>): boolean {
  return header.startsWith(OPENING);
}

export function layoutOf(header: string): SlotLayout {
  return (JSON.parse(header) as { slots: SlotLayout }).slots;
}

export function widthOf(kind: SlotKind): number {
  return kind === 'count' ? 1 : SLOT_WIDTH;
}

/** Adds those that the last kernel left. */
export function keepRemainders(
  machine: Machine,
  remainders: number[],
  slot: number,
  count: number,
): void {
  const { f64 } = machine.views;
  const first = machine.kernels.remainders.value >> 3;
  for (let i = first; i < first + count * 2; i += 2) remainders.push(slot, f64[i]!, f64[i + 1]!);
}

/** Empties the table into a batch, of one bucket or of all. */
export function takeBatch(machine: Machine, table: KernelTable, isPartitioned: boolean): Batch {
  const { kernels } = machine;
  const { address, key, kinds, holds, remainders } = table;
  for (let i = 0; i < remainders.length; i += 3)
    kernels.appendRemainder(address, remainders[i + 1]!, remainders[i]!, remainders[i + 2]!);
  table.remainders = [];
  const [rows, buckets] = [kernels.tableSize(address), isPartitioned ? BUCKETS : 1];
  const code = {
    numbers: kernels.KEY_NUMBER,
    strings: kernels.KEY_STRING,
    packed: kernels.KEY_PACKED,
  }[holds];
  const columns = kinds.reduce((sum, kind) => sum + widthOf(kind), 0);
  const start = kernels.packKeys(address, code.value, columns, buckets - 1);
  for (let slot = 0, column = 0; slot < kinds.length; column += widthOf(kinds[slot++]!))
    kernels.packSlot(address, slot, column, Number(kinds[slot] === 'count'));
  kernels.clearTable(address);
  kernels.narrowBatch(start, kernels.packedStarts.value, buckets);

  const { buffer } = kernels.memory;
  const starts = new Uint32Array(buffer, kernels.packedStarts.value, buckets + 1).slice();
  const bytes = Buffer.allocUnsafeSlow(starts[buckets]!);
  bytes.set(new Uint8Array(buffer, start, bytes.length));
  const header: { slots: SlotLayout } & Header = {
    slots: { key, kinds },
    side: 0,
    fields: [],
    shapes: [],
    kept: [],
  };
  return {
    header: JSON.stringify(header),
    bytes,
    starts,
    counts: new Uint32Array(buffer, kernels.packedCounts.value, buckets).slice(),
    rows,
    references: [],
    hasUnusual: false,
    keyTags: table.keyTags,
  };
}

export function* segmentsOf({
  bytes,
  start,
  end,
}: Pick<Piece, 'bytes' | 'start' | 'end'>): Generator<Segment> {
  const view = viewOf(bytes);
  for (let at = start; at < end;) {
    const segment = new Segment().read(view, at);
    yield segment;
    at = segment.end;
  }
}

export function hashesOf(
  bytes: Uint8Array,
  { rows, placesAt, heapAt, heapBytes }: Segment,
): Int32Array {
  const view = viewOf(bytes);
  const hashes = new Int32Array(rows);
  for (let row = 0, start = 0; row < rows; row++) {
    const end = row + 1 < rows ? view.getUint32(placesAt + row * 4 + 4, true) : heapBytes;
    hashes[row] = hashOfPacked(view, heapAt + start, heapAt + end);
    start = end;
  }
  return hashes;
}

export function partitioned(batch: Batch): Batch {
  if (batch.counts.length === BUCKETS) return batch;
  const hashes = hashesOf(batch.bytes, new Segment().read(viewOf(batch.bytes), 0));
  return partition(
    batch,
    Uint16Array.from(hashes, (hash) => bucketOfPacked(hash, BUCKETS)),
    BUCKETS,
  );
}

/** Makes objects of the keys, for a table in JavaScript. */
export class BlockReader {
  readonly #kinds: readonly SlotKind[];
  readonly #readKey: KeyReader;

  constructor(header: string) {
    const { key, kinds } = layoutOf(header);
    this.#kinds = kinds;
    this.#readKey = keyReaderOf(key);
  }

  /** Of all a segment's rows, or of those that are given. */
  read(bytes: Uint8Array, segment: Segment, chosen?: readonly number[]): SlotBlock {
    const { rows, placesAt, heapAt } = segment;
    const kinds = this.#kinds;
    const input = new Reader(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
    const count = chosen?.length ?? rows;
    const keys: unknown[] = [];
    const slots = new Float64Array(count * kinds.length * SLOT_WIDTH);
    for (let i = 0, to = 0; i < count; i++) {
      const row = chosen?.[i] ?? i;
      input.at = heapAt + input.view.getUint32(placesAt + row * 4, true);
      keys.push(this.#readKey(input));
      for (let slot = 0, column = 0; slot < kinds.length; slot++) {
        const end = to + SLOT_WIDTH;
        for (to = end - widthOf(kinds[slot]!); to < end; to++)
          slots[to] = segment.lane(input.view, column++, row);
      }
    }
    return { keys, slots, remainders: [] };
  }
}

/** A table as it left the kernels, in the form that one in JavaScript takes. */
export function* blocksOf(slots: SlotBlock | Batch): Generator<SlotBlock> {
  if (!('header' in slots)) return yield slots;
  const { header, bytes } = slots;
  const reader = new BlockReader(header);
  for (const segment of segmentsOf({ bytes, start: 0, end: bytes.length }))
    yield reader.read(bytes, segment);
}
