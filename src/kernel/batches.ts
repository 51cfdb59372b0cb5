// The sources of batches: each fills a program's column vectors from one partition.

import type { Primitive } from '../core/graph.js';
import type { Cells } from '../core/tables.js';
import type { Doubt } from '../io/csv/doubts.js';
import type { Fault } from '../io/faults.js';
import type { Input } from '../io/inputs.js';
import type { Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import type { Vectors } from './vectors.js';

/** The records of a file that start in [start, limit). `start` is taken to be a record's start. */
export interface FileRange {
  input: Input;
  start: number;
  limit: number;
  /** The small files that come next, whole. */
  more?: readonly Input[];
}

export function rangesOf(range: FileRange): FileRange[] {
  const more = range.more ?? [];
  return [
    range,
    ...more.map((input) => ({ input, start: input.data.offset, limit: input.file.size })),
  ];
}

/** A slice of values that are in memory. */
export interface Slice {
  start: number;
  values: readonly Primitive[] | Float64Array | Cells;
}

export type Partition = FileRange | Slice;

/** A record, by the place of its range in the partition and its offset. */
export interface RecordPlace {
  part: number;
  offset: number;
}

export interface FaultPlace extends RecordPlace {
  fault: Fault;
}

export interface DoubtPlace extends RecordPlace {
  doubt: Doubt;
}

/** A record that fails the run. */
export class RecordFailure extends Error {
  readonly place: FaultPlace;

  constructor(place: FaultPlace) {
    super(place.fault.reason);
    this.place = place;
  }
}

export interface ReadOutcome {
  /** Where the first record after the partition's last range starts. */
  end: number;
  emptyRows: number;
  badRows: number;
  /** All the bad rows if they are routed, and otherwise the first. */
  bad: FaultPlace[];
  /** The first of each kind. */
  doubts: DoubtPlace[];
}

export function emptyOutcome(): ReadOutcome {
  return { end: 0, emptyRows: 0, badRows: 0, bad: [], doubts: [] };
}

/** What `element` gives for a record that makes no row. */
export const NO_ELEMENT = Symbol('no element');

export interface Batches {
  /** Loads the next batch and returns its number of rows, which may be 0. Undefined at the end. */
  next(): number | undefined;
  /** The whole element of one row, made in JavaScript. */
  element(row: number): unknown;
  /** Called before a row goes to JavaScript. */
  turnTo?(row: number): void;
  stringAt(lane: Address): string;
  close?(): void;
}

export class NumberBatches implements Batches {
  readonly #machine: Machine;
  readonly #vectors: Vectors;
  readonly #values: readonly number[];
  #start = 0;
  #end = 0;

  constructor(machine: Machine, vectors: Vectors, { values }: Slice) {
    this.#machine = machine;
    this.#vectors = vectors;
    this.#values = values as readonly number[];
  }

  next(): number | undefined {
    this.#start = this.#end;
    if (this.#start === this.#values.length) return undefined;
    this.#end = Math.min(this.#values.length, this.#start + this.#vectors.capacity);
    const column = this.#vectors.columns.get(0);
    if (column)
      this.#machine.views.f64.set(this.#values.slice(this.#start, this.#end), column >> 3);
    return this.#end - this.#start;
  }

  element(row: number): unknown {
    return this.#values[this.#start + row];
  }

  stringAt(lane: Address): string {
    return this.#machine.stringAt(lane);
  }
}
