// Walks the rows of an exchange's pieces.

import { Segment } from '../batch/batch.js';
import { BatchReader, BatchReaders } from '../batch/reader.js';
import { InvalidElement } from '../core/errors.js';
import type { Step } from '../core/graph.js';
import { Pacer } from '../core/pacer.js';
import { inOrder, type Pending } from '../core/pending.js';
import { GLOBAL_WINDOW, TIMELESS, type Moment, type TimeWindow } from '../core/time.js';
import type { Barrier, Table } from '../exec/grouping/barrier.js';
import type { CombineTable } from '../exec/grouping/combine.js';
import type { Sided } from '../exec/grouping/group-result.js';
import { Cursor } from '../exec/time/cursor.js';
import { viewOf } from '../spill/bytes.js';
import { KEY, NUMBER, TIME, UNCOMBINED, VALUE, isCombinedEarly, type Piece } from './route.js';

/** The reader is at the row's segment. */
export type RowTaker = (reader: BatchReader, row: number, piece: Piece) => Pending;

/** Piece by piece, and within one bucket by bucket. */
export async function eachRow(
  pieces: Iterable<Piece>,
  readers: BatchReaders,
  pacer: Pacer | undefined,
  take: RowTaker,
): Promise<void> {
  for (const piece of pieces) {
    const reader = readers.for(piece.header);
    for (let at = piece.start; at < piece.end;) {
      const { rows, end } = reader.open(piece.bytes, at);
      if (end > piece.end)
        throw new InvalidElement('a batch of the exchange was cut short.', 'ENGINE_FAILED');
      const pending = inOrder(rows, (row) => take(reader, row, piece) ?? pacer?.tick());
      if (pending) await pending;
      at = end;
    }
  }
}

interface Placed {
  reader: BatchReader;
  piece: Piece;
  segment: Segment;
  /** The place of its first row. */
  first: number;
}

/** Rows that can be read in any order, by their places from 0. */
export class RowList {
  length = 0;
  readonly segments: Placed[] = [];
  /** How many rows each reader has. */
  readonly counts = new Map<BatchReader, number>();
  /** Of the last `open`. */
  row = 0;
  piece!: Piece;
  #segmentOf: Int32Array | undefined;

  constructor(pieces: readonly Piece[], readers: BatchReaders) {
    pieces.forEach((piece) => this.#add(piece, readers.for(piece.header)));
  }

  #add(piece: Piece, reader: BatchReader): void {
    const before = this.length;
    for (let at = piece.start; at < piece.end;) {
      const segment = reader.open(piece.bytes, at);
      this.segments.push({ reader, piece, segment, first: this.length });
      this.length += segment.rows;
      at = segment.end;
    }
    this.counts.set(reader, (this.counts.get(reader) ?? 0) + this.length - before);
  }

  /** Rows that stay in the kernels never need it. */
  #index(): Int32Array {
    const index = new Int32Array(this.length);
    this.segments.forEach(({ first, segment }, i) => index.fill(i, first, first + segment.rows));
    return index;
  }

  eachKey(take: (key: unknown, place: number) => void, field = KEY): void {
    for (const { reader, piece, segment, first } of this.segments) {
      reader.reopen(piece.bytes, segment);
      for (let row = 0; row < segment.rows; row++) take(reader.get(field, row), first + row);
    }
  }

  /** One field of each. */
  keys(field = KEY): unknown[] {
    const keys: unknown[] = [];
    this.eachKey((key) => keys.push(key), field);
    return keys;
  }

  /** Gives a reader that has the row at `row`. */
  open(place: number): BatchReader {
    const { reader, piece, segment, first } =
      this.segments[(this.#segmentOf ??= this.#index())[place]!]!;
    reader.reopen(piece.bytes, segment);
    this.row = place - first;
    this.piece = piece;
    return reader;
  }

  /** As a table has it, where the two zeros are one key. */
  keyAt(place: number): unknown {
    const key = this.open(place).get(KEY, this.row);
    return key === 0 ? 0 : key;
  }

  visit<T>(place: number, use: (reader: BatchReader, row: number, piece: Piece) => T): T {
    return use(this.open(place), this.row, this.piece);
  }
}

/** A row's number and its index make one double. */
const INDEXES = 2 ** 26;

/** The same as `eachRow`, but the rows of a piece that has numbered them come in input order. */
export async function eachRowInOrder(
  pieces: Iterable<Piece>,
  readers: BatchReaders,
  pacer: Pacer | undefined,
  take: RowTaker,
): Promise<void> {
  for (const piece of pieces) {
    const reader = readers.for(piece.header);
    const isOneSegment = reader.open(piece.bytes, piece.start).end >= piece.end;
    if (isOneSegment || reader.get(NUMBER, 0) === undefined)
      await eachRow([piece], readers, pacer, take);
    else {
      const rows = new RowList([piece], readers);
      const order = Float64Array.from(
        rows.keys(NUMBER),
        (number, index) => (number as number) * INDEXES + index,
      ).sort();
      await inOrder(order.length, (i) => rows.visit(order[i]! % INDEXES, take) ?? pacer?.tick());
    }
  }
}

/** By bucket: its segment of every piece that has one. A bucket with none is a gap. */
export function piecesByBucket(pieces: readonly Piece[]): Piece[][] {
  const buckets: Piece[][] = [];
  const segment = new Segment();
  let view: DataView | undefined;
  pieces.forEach(({ header, bytes, start, end, base }, i) => {
    if (i === 0 || bytes !== pieces[i - 1]!.bytes) view = viewOf(bytes);
    for (; start < end; start = segment.end) {
      segment.read(view!, start);
      (buckets[segment.bucket] ??= []).push({ header, bytes, start, end: segment.end, base });
    }
  });
  return buckets;
}

/** Adds a row to the barrier that its batch was made for. */
export function absorbing(
  step: Step,
  barrier: Barrier | Pick<Table, 'absorb'>,
  cursor: Cursor,
): RowTaker {
  const { operation } = step;
  if (operation.kind === 'hold') {
    const push = (barrier as Barrier).input();
    return (reader, row) => cursor.pushAt(momentAt(reader, row), push, reader.get(VALUE, row));
  }
  const table = barrier as Table;
  const windowOf = (reader: BatchReader, row: number): TimeWindow =>
    (reader.get(TIME, row) as TimeWindow | undefined) ?? GLOBAL_WINDOW;
  if (operation.kind === 'group' && operation.order)
    return (reader, row) =>
      table.absorb(undefined, windowOf(reader, row), {
        key: reader.get(KEY, row),
        value: reader.get(VALUE, row),
      });
  let pieceOf = (reader: BatchReader, row: number): unknown => reader.get(VALUE, row);
  if (operation.kind === 'group' && operation.sideNames)
    pieceOf = (reader, row): Sided => ({ side: reader.side, value: reader.get(VALUE, row) });
  const absorb: RowTaker = (reader, row) =>
    table.absorb(reader.get(KEY, row), windowOf(reader, row), pieceOf(reader, row));
  if (operation.kind !== 'combine' || !isCombinedEarly(step)) return absorb;
  pieceOf = (reader, row) => operation.parts.map((_, part) => reader.get(VALUE + part, row));
  const add = table.input();
  return (reader, row, piece) => {
    if (reader.side === 0) return absorb(reader, row, piece);
    const [key, value] = [reader.get(KEY, row), reader.get(VALUE, row)];
    if (reader.side === UNCOMBINED) return add({ key, value });
    const combine = table as CombineTable;
    return combine.addSelected(combine.idOf(key), value as unknown[]);
  };
}

/** Of a hold's row. */
export function momentAt(reader: BatchReader, row: number): Moment {
  return (reader.get(TIME, row) as Moment | undefined) ?? TIMELESS;
}
