// Cuts a sort into ranges of about one size: samples of its keys give the bounds, and each batch is
// then partitioned by them. Equal keys are told apart by their place in the input, so that a common
// key can fill several ranges.

import type { Batch } from '../batch/batch.js';
import { partition } from '../batch/partition.js';
import { BatchReader } from '../batch/reader.js';
import { naturalOrder, type Order } from '../core/order.js';
import type { TimeWindow } from '../core/time.js';
import { prefixesOf } from './key-order.js';
import { KEY, TIME, type Exchanged, type Piece } from './route.js';

export interface SortKey {
  key: unknown;
  window: TimeWindow | undefined;
  position: number;
}

export interface Sample extends SortKey {
  /** How many rows it stands for. */
  weight: number;
}

const SAMPLES_PER_BATCH = 32;
const MOST_SAMPLES = 32_768;

export function compareWindows(a: TimeWindow | undefined, b: TimeWindow | undefined): number {
  return a && b ? a.end - b.end || a.start - b.start : 0;
}

export function orderOf({ operation }: Exchanged): Order {
  return (operation.kind === 'group' && operation.order) || 1;
}

/** A hold's TIME is no part of its order. */
export function windowAt(
  { operation }: Exchanged,
  reader: BatchReader,
  row: number,
): TimeWindow | undefined {
  return operation.kind === 'group' ? (reader.get(TIME, row) as TimeWindow | undefined) : undefined;
}

export class Samples {
  all: Sample[] = [];
  readonly #step: Exchanged;

  constructor(step: Exchanged) {
    this.#step = step;
  }

  /** `reader` is at a whole batch, which `base` rows came before. */
  draw(reader: BatchReader, base: number): void {
    const { rows } = reader.segment;
    const count = Math.min(rows, SAMPLES_PER_BATCH);
    for (let i = 0; i < count; i++) {
      const row = Math.floor(((i + 0.5) * rows) / count);
      const window = windowAt(this.#step, reader, row);
      this.add({ key: reader.get(KEY, row), window, position: base + row, weight: rows / count });
    }
  }

  add(sample: Sample): void {
    if (this.all.push(sample) < MOST_SAMPLES) return;
    this.all = this.all.flatMap((kept, i, all) =>
      i % 2 ? [] : { ...kept, weight: kept.weight + all[i + 1]!.weight },
    );
  }

  /** Where each of so many ranges starts, but for the first. */
  bounds(ranges: number): SortKey[] {
    const order = naturalOrder(orderOf(this.#step));
    const sorted = this.all.toSorted(
      (a, b) =>
        compareWindows(a.window, b.window) || order(a.key, b.key) || a.position - b.position || 0,
    );
    const share = sorted.reduce((sum, { weight }) => sum + weight, 0) / ranges;
    const bounds: SortKey[] = [];
    let before = 0;
    for (const sample of sorted) {
      if (before >= share * (bounds.length + 1) && bounds.length < ranges - 1) bounds.push(sample);
      before += sample.weight;
    }
    return bounds;
  }
}

/** Partitions a whole batch. The ranges are spread evenly over `buckets`. */
export function intoRanges(
  step: Exchanged,
  piece: Piece,
  reader: BatchReader,
  bounds: readonly SortKey[],
  buckets: number,
): Batch {
  const { rows } = reader.open(piece.bytes, piece.start);
  const order = naturalOrder(orderOf(step));
  const keys = bounds.map(({ key }) => key);
  for (let row = 0; row < rows; row++) keys.push(reader.get(KEY, row));
  const hasWindows = step.windowing.windows.kind !== 'global';
  const prefixes =
    (hasWindows ? undefined : prefixesOf(keys, orderOf(step))) ?? new Int32Array(keys.length);
  const chosen = new Uint16Array(rows);
  for (let row = 0; row < rows; row++) {
    const at = bounds.length + row;
    const window = hasWindows ? windowAt(step, reader, row) : undefined;
    let low = 0;
    for (let high = bounds.length; low < high;) {
      const middle = (low + high) >> 1;
      const side =
        prefixes[at]! - prefixes[middle]! ||
        compareWindows(window, bounds[middle]!.window) ||
        order(keys[at], keys[middle]) ||
        piece.base + row - bounds[middle]!.position;
      if (side < 0) high = middle;
      else low = middle + 1;
    }
    chosen[row] = Math.ceil((low * buckets) / (bounds.length + 1));
  }
  const bytes = piece.bytes.subarray(piece.start, piece.end);
  // Partitioning views the lanes as doubles.
  const aligned = bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes);
  return partition(
    { header: piece.header, bytes: aligned, rows, references: [], hasUnusual: false },
    chosen,
    buckets,
  );
}
