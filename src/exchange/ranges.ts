// Cuts a sort into ranges of about one size: samples of its keys give the bounds, and each batch is
// then partitioned by them. Equal keys are told apart by their place in the input, so that a common
// key can fill several ranges.

import type { Batch } from '../batch/batch.js';
import { partition } from '../batch/partition.js';
import { BatchReader } from '../batch/reader.js';
import type { Codec } from '../batch/references.js';
import { BatchWriter } from '../batch/writer.js';
import { naturalOrder, type Order } from '../core/order.js';
import type { TimeWindow } from '../core/time.js';
import type { Address } from '../wasm/abi.js';
import type { Bucket } from './bucket.js';
import { sortRows, sortingKeys, windowKeys, type KeyVector } from './bucket-keys.js';
import { KEY, NUMBER, TIME, type Exchanged, type Piece } from './route.js';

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

/** The list of a bucket's rows by window, by key, and then by `last`. Undefined if the kernels cannot tell. */
export function sortedInKernels(
  bucket: Bucket,
  step: Exchanged,
  ...last: KeyVector[]
): Address | undefined {
  const hasWindows = step.operation.kind === 'group' && step.windowing.windows.kind !== 'global';
  const windows = hasWindows ? windowKeys(bucket) : [];
  const keys = sortingKeys(bucket, orderOf(step));
  return windows && keys && sortRows(bucket, [...windows, ...keys, ...last]);
}

/** The same for any keys. It throws for those that have no order. */
export function sortedInJavaScript(
  { rows }: Bucket,
  step: Exchanged,
  positions?: Float64Array,
): number[] {
  const compare = naturalOrder(orderOf(step));
  const keys = rows.keys();
  const windows = keys.map((_, i) => rows.visit(i, (reader, row) => windowAt(step, reader, row)));
  return [...keys.keys()].sort(
    (a, b) =>
      compareWindows(windows[a], windows[b]) ||
      compare(keys[a], keys[b]) ||
      (positions ? positions[a]! - positions[b]! || 0 : 0),
  );
}

/** The bounds as rows of the sort itself, with their positions as NUMBER. */
export function asRows(bounds: BatchReader, codec: Codec): Piece {
  const writer = new BatchWriter(codec, NUMBER + 1);
  for (let row = 0; row < bounds.segment.rows; row++) {
    const { key, window, position } = bounds.get(0, row) as SortKey;
    writer.put(KEY, key);
    writer.put(TIME, window);
    writer.put(NUMBER, position);
    writer.endRow();
  }
  const { header, bytes } = writer.take();
  return { header, bytes, start: 0, end: bytes.length, base: 0 };
}

function countFrom(first: number, numbers: Float64Array): void {
  for (let i = 0; i < numbers.length; i++) numbers[i] = first + i;
}

/** Each row's bucket. `order` lists the bounds, whose places come first, among the rows. */
function rangesOf(order: ArrayLike<number>, bounds: number, buckets: number): Uint16Array {
  const chosen = new Uint16Array(order.length - bounds);
  for (let i = 0, passed = 0, bucket = 0; i < order.length; i++) {
    if (order[i]! >= bounds) chosen[order[i]! - bounds] = bucket;
    else bucket = Math.ceil((++passed * buckets) / (bounds + 1));
  }
  return chosen;
}

/** Partitions a whole batch, which `both` has after the bounds. The ranges are spread evenly over `buckets`. */
export function intoRanges(step: Exchanged, both: Bucket, buckets: number): Batch {
  const { rows, arena } = both;
  const { piece, segment, first: bounds } = rows.segments.at(-1)!;
  const positions = new Float64Array(rows.length);
  for (let place = 0; place < bounds; place++)
    positions[place] = rows.open(place).get(NUMBER, rows.row) as number;
  countFrom(piece.base, positions.subarray(bounds));
  const address = arena.take(positions.byteLength);
  arena.machine.views.f64.set(positions, address >> 3);
  const list = sortedInKernels(both, step, { address });
  const order = list ? both.readList(list) : sortedInJavaScript(both, step, positions);
  const chosen = rangesOf(order, bounds, buckets);
  const { header, bytes, start, end } = piece;
  return partition(
    {
      header,
      bytes: bytes.subarray(start, end),
      rows: segment.rows,
      references: [],
      hasUnusual: false,
    },
    chosen,
    buckets,
  );
}
