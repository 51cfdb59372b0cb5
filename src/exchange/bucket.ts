// One bucket of an exchange in the kernels' memory. A vector of it has a lane for each of its rows.

import {
  ENCODED_CELL,
  NESTED_CELL,
  hasLanes,
  hasSeveral,
  type ColumnLayout,
  type Form,
  type Segment,
} from '../batch/batch.js';
import { findColumn, mergeLayouts, sameForm, type ColumnPath } from '../batch/layouts.js';
import type { BatchReader } from '../batch/reader.js';
import { MIB } from '../core/memory.js';
import { copyBytes } from '../spill/bytes.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Arena } from '../wasm/arena.js';
import type { RowList } from './rows.js';

/** What a vector takes from some cells. A mask holds those with one of `tags`. */
export type Content =
  | { holds: 'numbers' | 'texts' }
  /** An object of another form than `form` counts as encoded. */
  | { holds: 'mask'; tags: number; form?: Form | undefined };

/** With a `side`, only the lanes of that input of a join are filled. */
export type BucketColumn = ColumnPath & Content & { side?: number | undefined };

/** Fills one segment's part of a vector, which starts so many bytes into it. */
type Unpacker = (segment: Segment, copy: Address, offset: number) => void;

/** Keeps every address a positive integer. */
const MOST_BYTES = 512 * MIB;
/** What keys, tables and orders take, in vectors. */
const WORKING_VECTORS = 24;

/** The lowest bit of a mask of tags, as a tag. */
function onlyTag(tags: number): number {
  return tags === 0 ? 0 : 31 - Math.clz32(tags & -tags);
}

function wantedTags(
  { tags, form }: { tags: number; form?: Form | undefined },
  own: Form | undefined,
): number {
  if (own === undefined || sameForm(form, own)) return tags;
  return (tags & ~(1 << NESTED_CELL)) | (((tags >> ENCODED_CELL) & 1) << NESTED_CELL);
}

export class Bucket {
  readonly rows: RowList;
  readonly arena: Arena;
  /** Set once a vector has met text with a lone surrogate, which no kernel can take. */
  hasOddText = false;
  readonly #vectors = new Map<string, Address>();
  /** The address of each segment's copy. */
  #copies: Address[] | undefined;

  /** It frees all that the arena has given. */
  constructor(rows: RowList, arena: Arena) {
    this.rows = rows;
    this.arena = arena;
    arena.clear();
  }

  /** Whether the kernels' memory has room for it, with so many vectors. */
  fits(vectors = 0): boolean {
    const { segments, length } = this.rows;
    const bytes = segments.reduce((sum, { segment }) => sum + segment.end - segment.start, 0);
    return bytes + length * (vectors + WORKING_VECTORS) * LANE_BYTES <= MOST_BYTES;
  }

  layoutOf(field: number): ColumnLayout {
    const counts = [...this.rows.counts];
    return mergeLayouts(counts.map(([reader, rows]) => [reader.fields[field] ?? [0], rows]));
  }

  /** One lane more than there are rows, which is zero. */
  vector(column: BucketColumn): Address {
    const name = JSON.stringify(column);
    if (!this.#vectors.has(name)) this.#vectors.set(name, this.#unpack(column));
    return this.#vectors.get(name)!;
  }

  /** Whether a row's cell there is encoded, or has another form than the layout's. */
  hasEncoded([tags, form]: ColumnLayout, path: ColumnPath): boolean {
    if (!(tags & (1 << ENCODED_CELL))) return false;
    const mask = this.vector({ ...path, holds: 'mask', tags: 1 << ENCODED_CELL, form });
    return this.arena.machine.kernels.findTrue(mask, 0, this.rows.length) < this.rows.length;
  }

  /** Room for a u32 of each row. */
  newList(): Address {
    return this.arena.take(this.rows.length * 4);
  }

  /** A copy, which outlasts any growth of the memory. */
  readList(list: Address, length = this.rows.length): Int32Array {
    return this.arena.machine.views.i32.slice(list >> 2, (list >> 2) + length);
  }

  #copySegments(): Address[] {
    const { arena } = this;
    return this.rows.segments.map(({ piece, segment: { start, end } }) => {
      const address = arena.take(end - start);
      copyBytes(piece.bytes.subarray(start, end), arena.machine.views.bytes, address);
      return address;
    });
  }

  /** The mask of the rows that have the object around a column. */
  #above({ field, steps, side }: BucketColumn): Address {
    const [form] = steps.at(-1)!;
    const path = { field, steps: steps.slice(0, -1), side };
    return this.vector({ ...path, holds: 'mask', tags: 1 << NESTED_CELL, form });
  }

  #unpack(column: BucketColumn): Address {
    const { segments, length } = this.rows;
    const copies = (this.#copies ??= this.#copySegments());
    const vector = this.arena.take((length + 1) * LANE_BYTES);
    this.arena.machine.views.f64[(vector >> 3) + length] = 0;
    let unpack: Unpacker | undefined;
    // V8 takes far longer to optimise a loop with iterators, and every worker would pay that.
    for (let i = 0; i < segments.length; i++) {
      const { reader, segment, first } = segments[i]!;
      if (i === 0 || reader !== segments[i - 1]!.reader)
        unpack = this.#unpackerOf(column, reader, vector);
      unpack?.(segment, copies[i]!, first * LANE_BYTES);
    }
    return vector;
  }

  /** Undefined if the column is of another side. */
  #unpackerOf(column: BucketColumn, reader: BatchReader, vector: Address): Unpacker | undefined {
    if (column.side !== undefined && column.side !== reader.side) return undefined;
    const { kernels } = this.arena.machine;
    const place = findColumn(reader.fields, column);
    const above = place && !place.isEverywhere ? this.#above(column) : 0;
    const ownTags = place && hasSeveral(place.tags) ? place.ownTags : -1;
    const tag = onlyTag(place?.tags ?? 0);
    const { holds } = column;
    const wanted = holds === 'mask' && place ? wantedTags(column, place.form) : 0;
    const lanes = holds !== 'mask' && place && hasLanes(place.tags) ? place.lanes : -1;
    return ({ rows, start, placesAt, tagsAt, heapAt }, copy, offset) => {
      const out = vector + offset;
      const live = above && above + offset;
      const shift = copy - start;
      const tags = ownTags < 0 ? tag : shift + tagsAt + ownTags * rows;
      if (lanes >= 0) kernels.widenLanes(out, copy, lanes);
      if (holds === 'mask') kernels.unpackMask(out, rows, tags, live, wanted);
      else if (holds === 'numbers') kernels.unpackNumbers(out, rows, tags, live);
      else if (!kernels.unpackTexts(out, rows, tags, live, shift + placesAt, shift + heapAt))
        this.hasOddText = true;
    };
  }
}
