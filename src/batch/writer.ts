// Gathers rows into a batch.

import { types } from 'node:util';
import { Writer, viewOf } from '../spill/bytes.js';
import { Catalogue } from '../spill/codec/catalogue.js';
import { Encoder } from '../spill/codec/encoder.js';
import type { Strays } from '../spill/store.js';
import { ENCODED_CELL, Segment, hasLanes, hasSeveral, type Batch, type Header } from './batch.js';
import { ColumnWriter, type RowState } from './column-writer.js';
import { Filling, fits, numberRows } from './from-lanes.js';
import type { Lanes, Selection } from './lanes.js';
import { narrowed, ownCopy, partition, roomToPartition } from './partition.js';
import { toReference, type Codec } from './references.js';

const FIRST_CAPACITY = 64;
const LIST_ROWS = 65_536;
/** What a row may refer to in place of copying it again, where the reader shares this thread's objects. */
const SHARED_BYTES = 2 ** 26;

/** Whether all that it has is in enumerable data properties. */
function isSimple(object: object, allowsGetters: boolean): boolean {
  if (types.isProxy(object) || Object.getOwnPropertySymbols(object).length > 0) return false;
  const names = Object.getOwnPropertyNames(object);
  if (names.length !== Object.keys(object).length + Number(Array.isArray(object))) return false;
  return (
    allowsGetters ||
    names.every((name) => 'value' in Object.getOwnPropertyDescriptor(object, name)!)
  );
}

/** Whether a plain copy can stand for an object. Undefined if one always can. */
export function testFor({ isWary, isLenient, isKnown, coders }: Codec): RowState['isOrdinary'] {
  if (!isWary) return isKnown && ((object) => !isKnown(object));
  return (object) => isSimple(object, isLenient) && !isKnown?.(object) && !coders.originOf(object);
}

/**
 * Call `put` for each field of a row, and then `endRow`. A field that no row has is undefined. A row
 * that is not ended leaves no trace.
 */
export class BatchWriter {
  readonly #codec: Codec;
  readonly #side: number;
  readonly #bucketCount: number | undefined;
  readonly #state: RowState;
  readonly #fields: ColumnWriter[];
  #buckets: Uint16Array = new Uint16Array(FIRST_CAPACITY);
  #places: Uint32Array = new Uint32Array(FIRST_CAPACITY);
  #encoding: { encoder: Encoder; catalogue: Catalogue } | undefined;
  #shapes: Header['shapes'] = [];
  #kept: Header['kept'] = [];

  /** A batch with a number of `buckets` is for an exchange, and the kernels narrow its lanes. */
  constructor(codec: Codec, fields: number, buckets?: number, side = 0) {
    this.#codec = codec;
    this.#side = side;
    this.#bucketCount = buckets;
    this.#state = {
      heap: new Writer(),
      columns: [],
      capacity: FIRST_CAPACITY,
      row: 0,
      place: 0,
      objects: [],
      objectCount: 0,
      isOrdinary: testFor(codec),
    };
    this.#fields = Array.from({ length: fields }, () => new ColumnWriter(this.#state));
  }

  get rows(): number {
    return this.#state.row;
  }

  /** At least what the batch will take. */
  get bytes(): number {
    const { row, columns, place } = this.#state;
    return row * columns.length * 9 + place;
  }

  /** The values so far that could not be copied, and so are referred to. */
  get strays(): Strays | undefined {
    return this.#encoding?.encoder;
  }

  put(field: number, value: unknown): void {
    const state = this.#state;
    const { at } = state.heap;
    const column = this.#fields[field]!;
    state.objectCount = 0;
    if (column.put(value)) return;
    state.heap.at = at;
    column.lanes[state.row] = at - state.place;
    column.mark(ENCODED_CELL);
    this.#encode(value);
  }

  endRow(bucket = 0): void {
    const state = this.#state;
    this.#buckets[state.row] = bucket;
    this.#places[state.row] = state.place;
    state.place = state.heap.at;
    if (++state.row === state.capacity) this.#grow();
  }

  /**
   * Gives a function that adds many rows at once, or undefined if the columns have other forms.
   * A field that is a row's `'number'` gets its place in the batch.
   */
  lanesInput(
    fields: readonly (Lanes | 'number' | undefined)[],
  ): ((selection: Selection, buckets?: Uint16Array) => void) | undefined {
    const state = this.#state;
    if (!fields.every((lanes, i) => typeof lanes !== 'object' || fits(this.#fields[i]!, lanes)))
      return undefined;
    return (selection, buckets) => {
      const [start, end] = [state.row, state.row + selection.all[1]];
      while (end >= state.capacity) this.#grow();
      // First, since the kernels' memory may grow.
      if (buckets) this.#buckets.set(buckets, start);
      const filling = new Filling(selection);
      for (const [i, lanes] of fields.entries()) {
        if (lanes === 'number') numberRows(this.#fields[i]!, start, end);
        else if (lanes) filling.add(this.#fields[i]!, lanes);
      }
      filling.copyTo(state, this.#places);
      [state.row, state.place] = [end, state.heap.at];
    };
  }

  /** Gives up the rows, and starts afresh. */
  take(): Batch {
    const state = this.#state;
    const listed: ColumnWriter[] = [];
    const header: Header = {
      side: this.#side,
      fields: this.#fields.map((field) => field.layOut(listed)),
      shapes: this.#shapes,
      kept: this.#kept,
    };
    const bytes = this.#segment(listed);
    const batch = {
      header: JSON.stringify(header),
      bytes,
      starts: Uint32Array.of(0, bytes.length),
      counts: Uint32Array.of(state.row),
      rows: state.row,
      references: [...this.#shapes.map(([prototype]) => prototype), ...this.#kept].filter(
        (reference) => typeof reference === 'number',
      ),
      hasUnusual: this.#codec.isWary && this.#encoding !== undefined,
    };
    for (const column of state.columns) column.clear();
    state.row = state.place = state.heap.at = 0;
    [this.#encoding, this.#shapes, this.#kept] = [undefined, [], []];
    if (this.#bucketCount === undefined) return batch;
    return this.#bucketCount === 1
      ? { ...batch, bytes: ownCopy(bytes) }
      : partition(batch, this.#buckets, this.#bucketCount);
  }

  #segment(columns: readonly ColumnWriter[]): Uint8Array {
    const { row: rows, place: heapBytes, heap } = this.#state;
    const withLanes = columns.filter(({ used }) => hasLanes(used));
    const withTags = columns.filter(({ used }) => hasSeveral(used));
    const segment = new Segment();
    Object.assign(segment, {
      rows,
      heapBytes,
      laneColumns: withLanes.length,
      laneWidth: withLanes.length * 8,
      tagColumns: withTags.length,
    });
    const { end } = segment.placeAt(0);
    const buckets = this.#bucketCount;
    const bytes = buckets ? roomToPartition(end, segment, buckets) : new Uint8Array(end);
    const { buffer, byteOffset } = bytes;
    const { lanesAt, placesAt, tagsAt, heapAt } = segment.write(viewOf(bytes), 0);
    withLanes.forEach(({ lanes }, i) =>
      new Float64Array(buffer, byteOffset + lanesAt + i * rows * 8, rows).set(
        lanes.subarray(0, rows),
      ),
    );
    withTags.forEach(({ tags }, i) => bytes.set(tags.subarray(0, rows), tagsAt + i * rows));
    if (heapBytes > 0)
      new Uint32Array(buffer, byteOffset + placesAt, rows).set(this.#places.subarray(0, rows));
    bytes.set(heap.bytes.subarray(0, heapBytes), heapAt);
    return buckets ? narrowed(bytes) : bytes;
  }

  #encode(value: unknown): void {
    const codec = this.#codec;
    const { encoder, catalogue } = (this.#encoding ??= this.#startEncoding());
    encoder.write(this.#state.heap, value);
    if (encoder.stray !== undefined) codec.refuse?.(encoder.stray);
    // Now, so that a refusal comes from the step that made the value.
    const [shapes, kept] = [this.#shapes, this.#kept];
    while (shapes.length < catalogue.shapes.length) {
      const { prototype, names } = catalogue.shapes[shapes.length]!;
      shapes.push([toReference(prototype, codec), names]);
    }
    while (kept.length < catalogue.kept.length)
      kept.push(toReference(catalogue.kept[kept.length], codec));
  }

  #startEncoding(): { encoder: Encoder; catalogue: Catalogue } {
    const { coders, isKnown, isLenient, isWary, refuse } = this.#codec;
    const catalogue = new Catalogue();
    const encoder = new Encoder(catalogue, coders, {
      isState: isWary && !isLenient,
      sharedBytes: refuse ? 0 : SHARED_BYTES,
      isKnownThere: isKnown,
      isLeaving: refuse !== undefined,
    });
    return { encoder, catalogue };
  }

  #grow(): void {
    const state = this.#state;
    const [buckets, places] = [this.#buckets, this.#places];
    state.capacity *= 2;
    (this.#buckets = new Uint16Array(state.capacity)).set(buckets);
    (this.#places = new Uint32Array(state.capacity)).set(places);
    for (const column of state.columns) column.grow();
  }
}

/** A batch with one field and one bucket. */
export function batchOf(values: readonly unknown[], codec: Codec): Batch {
  const writer = new BatchWriter(codec, 1);
  for (const value of values) {
    writer.put(0, value);
    writer.endRow();
  }
  return writer.take();
}

/** The same for a list of any length. */
export function batchesOf(values: readonly unknown[], codec: Codec): Batch[] {
  return Array.from({ length: Math.ceil(values.length / LIST_ROWS) }, (_, i) =>
    batchOf(values.slice(i * LIST_ROWS, (i + 1) * LIST_ROWS), codec),
  );
}
