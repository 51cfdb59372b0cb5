// One column of a batch that is being filled. It takes its form from the first object that it gets.

import { types } from 'node:util';
import type { Writer } from '../spill/bytes.js';
import {
  BIGINT_CELL,
  DATE_CELL,
  FALSE_CELL,
  NESTED_CELL,
  NULL_CELL,
  NUMBER_CELL,
  TEXT_CELL,
  TRUE_CELL,
  UNDEFINED_CELL,
  hasLanes,
  type ColumnLayout,
  type Form,
} from './batch.js';
import { sameForm } from './layouts.js';

const MOST_COLUMNS = 512;
/** A longer array is a list, whose next may be of any length. */
const MOST_ITEMS = 8;
const MOST_OBJECTS = 12;

/** What the columns of one writer share. */
export interface RowState {
  readonly heap: Writer;
  readonly columns: ColumnWriter[];
  capacity: number;
  row: number;
  /** Where the row's part of the heap starts. */
  place: number;
  /** The objects of the field so far. Columns would make two of one that comes twice. */
  readonly objects: object[];
  objectCount: number;
  /** A further test for objects, where their prototype and enumerable keys do not tell enough. */
  isOrdinary: ((object: object) => boolean) | undefined;
}

export class ColumnWriter {
  tags: Uint8Array;
  lanes: Float64Array;
  /** A bit for each tag that the batch has here. */
  used = 0;
  readonly #state: RowState;
  #form: Form | undefined;
  #children: ColumnWriter[] = [];

  constructor(state: RowState) {
    this.#state = state;
    this.tags = new Uint8Array(state.capacity);
    this.lanes = new Float64Array(state.capacity);
    state.columns.push(this);
  }

  /** False if the value does not fit. The cells that it has filled by then are never read. */
  put(value: unknown): boolean {
    const state = this.#state;
    let tag: number;
    if (typeof value === 'number') {
      tag = NUMBER_CELL;
      this.lanes[state.row] = value;
    } else if (typeof value === 'string' || typeof value === 'bigint') {
      tag = typeof value === 'string' ? TEXT_CELL : BIGINT_CELL;
      this.lanes[state.row] = state.heap.at - state.place;
      state.heap.text(`${value}`);
    } else if (typeof value === 'object') {
      tag = value === null ? NULL_CELL : this.#putObject(value);
      if (tag < 0) return false;
    } else if (value === undefined) tag = UNDEFINED_CELL;
    else if (typeof value === 'boolean') tag = value ? TRUE_CELL : FALSE_CELL;
    else return false;
    this.mark(tag);
    return true;
  }

  mark(tag: number): void {
    this.tags[this.#state.row] = tag;
    this.used |= 1 << tag;
  }

  /** Undefined if it has another form. */
  childrenFor(form: Form): readonly ColumnWriter[] | undefined {
    // An empty record is all that is left of one whose fields nothing reads.
    const isEmptyRecord = typeof form === 'object' && form.length === 0;
    const own = (this.#form ??= isEmptyRecord ? form : this.#adopt(form));
    return sameForm(own, form) ? this.#children : undefined;
  }

  /** A lane that no cell sets is zero, so that how a batch is narrowed depends on no other. */
  clear(): void {
    if (hasLanes(this.used)) this.lanes.fill(0, 0, this.#state.row + 1);
    this.used = 0;
  }

  grow(): void {
    const { tags, lanes } = this;
    (this.tags = new Uint8Array(this.#state.capacity)).set(tags);
    (this.lanes = new Float64Array(this.#state.capacity)).set(lanes);
  }

  /** Adds it, and those under it that are in use, to `listed`. */
  layOut(listed: ColumnWriter[]): ColumnLayout {
    listed.push(this);
    if (!(this.used & (1 << NESTED_CELL))) return [this.used];
    return [this.used, this.#form!, this.#children.map((child) => child.layOut(listed))];
  }

  /** Returns the tag, or -1. */
  #putObject(object: object): number {
    const state = this.#state;
    const { objects, objectCount, isOrdinary } = state;
    if (objectCount === MOST_OBJECTS || (isOrdinary && !isOrdinary(object))) return -1;
    for (let i = 0; i < objectCount; i++) if (objects[i] === object) return -1;
    objects[state.objectCount++] = object;
    const prototype: unknown = Object.getPrototypeOf(object);
    if (prototype === Object.prototype) return this.#putRecord(object) ? NESTED_CELL : -1;
    if (prototype === Array.prototype) return this.#putArray(object) ? NESTED_CELL : -1;
    if (prototype !== Date.prototype || !types.isDate(object) || Object.keys(object).length > 0)
      return -1;
    this.lanes[state.row] = object.getTime();
    return DATE_CELL;
  }

  #putRecord(record: object): boolean {
    const names = this.#form ?? this.#adopt(Object.keys(record));
    if (typeof names !== 'object') return false;
    const children = this.#children;
    let index = 0;
    for (const name in record) {
      if (name !== names[index]) return false;
      if (!children[index++]!.put((record as Record<string, unknown>)[name])) return false;
    }
    return index === names.length;
  }

  #putArray(array: object): boolean {
    if (!Array.isArray(array) || array.length > MOST_ITEMS) return false;
    const length = this.#form ?? this.#adopt(array.length);
    // A match has more properties than items.
    if (length !== array.length || Object.keys(array).length !== length) return false;
    const children = this.#children;
    for (let i = 0; i < length; i++) {
      const item: unknown = array[i];
      if ((item === undefined && !(i in array)) || !children[i]!.put(item)) return false;
    }
    return true;
  }

  #adopt(form: Form): Form | undefined {
    const state = this.#state;
    const length = typeof form === 'number' ? form : form.length;
    if (length === 0 || state.columns.length + length > MOST_COLUMNS) return undefined;
    this.#children = Array.from({ length }, () => new ColumnWriter(state));
    return (this.#form = form);
  }
}
