// Rows as columns, in bytes that mean the same on any thread, in a file and in another process.
//
// A row has a few fields, such as a key and a value. Each field is a tree of columns: the pair
// `{ key: 7, value: ['a', null] }` has one for the record, one for the array and one for each of the
// three primitives. A cell is a tag, and for some tags a double, its lane. A value that does not fit
// its field's tree is encoded whole, by the codec of spill files.
//
// The bytes are segments, one for each bucket that has rows. A segment holds, in this order:
//   its head | the code and then the lanes of each column | each row's place in the heap | the tags of each column | the heap
// A column has no lanes if none of its tags needs one, and no tags if all are the same. Its code is a u32:
// four bits for a lane's bytes, four for its decimals, and then the bytes of the earlier columns' lanes.
// A lane of under 8 bytes is a signed whole number, to be divided by ten for each decimal.

import type { ColumnLayout, Form } from '../core/column-layout.js';
import type { Reference } from './references.js';

export interface Batch {
  /** A `Header` as JSON. Most batches of a step have the same, so a reader prepares for it once. */
  header: string;
  bytes: Uint8Array;
  /** Where each bucket's segment starts, and then where the last ends. */
  starts: Uint32Array;
  /** The rows in each bucket. */
  counts: Uint32Array;
  rows: number;
  /** The known objects that it refers to. */
  references: number[];
  /** Whether a value may have symbols or hidden properties. */
  hasUnusual: boolean;
  /** Of a slot batch: for each primitive of its keys, a bit for each tag that it may have. */
  keyTags?: readonly number[] | undefined;
}

export interface Header {
  /** Of a join, the input that all its rows belong to. */
  side: number;
  fields: ColumnLayout[];
  /** The catalogue of the encoded values. */
  shapes: [prototype: Reference, names: readonly string[]][];
  kept: Reference[];
}

export type { ColumnLayout, Form };

export const UNDEFINED_CELL = 0;
export const NULL_CELL = 1;
export const FALSE_CELL = 2;
export const TRUE_CELL = 3;
/** Its parts are in the column's children. */
export const NESTED_CELL = 4;
export const NUMBER_CELL = 5;
export const DATE_CELL = 6;
/** The lane of these three is an offset in the row's part of the heap. A bigint is there as text. */
export const TEXT_CELL = 7;
export const BIGINT_CELL = 8;
export const ENCODED_CELL = 9;

export function bitsOf(...tags: number[]): number {
  return tags.reduce((bits, tag) => bits | (1 << tag), 0);
}

export const MISSING_CELLS = bitsOf(UNDEFINED_CELL, NULL_CELL);

/** Whether a column, or any below it, has one of these tags. */
export function holdsAny([tags, , children = []]: ColumnLayout, wanted: number): boolean {
  return (tags & wanted) !== 0 || children.some((child) => holdsAny(child, wanted));
}

export function unionOfTags(tags: readonly number[], others?: readonly number[]): number[] {
  return tags.map((bits, i) => bits | (others?.[i] ?? 0));
}

export function hasLanes(tags: number): boolean {
  return tags >> NUMBER_CELL !== 0;
}

export function hasSeveral(tags: number): boolean {
  return (tags & (tags - 1)) !== 0;
}

export const HEAD_BYTES = 24;

const POWERS = [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];

function padded(bytes: number): number {
  return (bytes + 7) & ~7;
}

/** Where the parts of one segment are. */
export class Segment {
  rows = 0;
  bucket = 0;
  /** How many columns have lanes, and how many have tags. */
  laneColumns = 0;
  tagColumns = 0;
  heapBytes = 0;
  /** The bytes of one row's lanes. */
  laneWidth = 0;
  start = 0;
  lanesAt = 0;
  placesAt = 0;
  tagsAt = 0;
  heapAt = 0;
  end = 0;

  read(view: DataView, at: number): this {
    this.rows = view.getUint32(at, true);
    this.bucket = view.getUint32(at + 4, true);
    this.laneColumns = view.getUint32(at + 8, true);
    this.tagColumns = view.getUint32(at + 12, true);
    this.heapBytes = view.getUint32(at + 16, true);
    this.laneWidth = view.getUint32(at + 20, true);
    return this.placeAt(at);
  }

  /** For lanes that are all doubles. */
  write(view: DataView, at: number): this {
    view.setUint32(at, this.rows, true);
    view.setUint32(at + 4, this.bucket, true);
    view.setUint32(at + 8, this.laneColumns, true);
    view.setUint32(at + 12, this.tagColumns, true);
    view.setUint32(at + 16, this.heapBytes, true);
    view.setUint32(at + 20, this.laneWidth, true);
    for (let column = 0; column < this.laneColumns; column++)
      view.setUint32(at + HEAD_BYTES + column * 4, 8 | ((column * 8) << 8), true);
    return this.placeAt(at);
  }

  /** What a row's lanes take less than doubles would. */
  get savedPerRow(): number {
    return this.laneColumns * 8 - this.laneWidth;
  }

  lane(view: DataView, column: number, row: number): number {
    const code = view.getUint32(this.start + HEAD_BYTES + column * 4, true);
    const width = code & 15;
    const at = this.lanesAt + this.rows * (code >>> 8) + row * width;
    if (width === 8) return view.getFloat64(at, true);
    let whole = 0;
    if (width === 4) whole = view.getInt32(at, true);
    else if (width === 2) whole = view.getInt16(at, true);
    else if (width === 1) whole = view.getInt8(at);
    return whole / POWERS[(code >> 4) & 15]!;
  }

  /** Its codes, its lanes and itself end at multiples of 8. */
  placeAt(at: number): this {
    const { rows, heapBytes } = this;
    this.start = at;
    this.lanesAt = at + HEAD_BYTES + padded(this.laneColumns * 4);
    this.placesAt = this.lanesAt + padded(rows * this.laneWidth);
    this.tagsAt = this.placesAt + (heapBytes > 0 ? rows * 4 : 0);
    this.heapAt = this.tagsAt + rows * this.tagColumns;
    this.end = at + padded(this.heapAt + heapBytes - at);
    return this;
  }
}
