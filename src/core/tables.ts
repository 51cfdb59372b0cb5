// Rows that are held as columns: what Arrow and Parquet give to a stage, and take from one.

import type { CellType, Column, ColumnOrder, Destination } from './formats.js';
import type { Pending } from './pending.js';

export interface TableRead {
  from: { format: 'arrow'; bytes: Uint8Array } | { format: 'parquet'; paths: string[] };
  declared: Column[];
  keepOthers: boolean;
  /** For the command: undeclared 64-bit integers are numbers, as in a CSV file, and instants are typed as such. */
  isPlain?: boolean;
}

export interface ParquetWrite extends ColumnOrder {
  destination: Destination;
  declared: Column[] | undefined;
  compression: 'snappy' | 'gzip' | 'none';
}

export interface TableColumn {
  name: string;
  /** Undefined if no vector can hold it. */
  type: CellType | undefined;
  nullable: boolean;
  /** Such a column is checked whether or not a step reads it. */
  isDeclared: boolean;
}

/** Consecutive rows of a table, as JavaScript values. */
export interface Cells {
  length: number;
  names: readonly string[];
  columns: unknown[][];
}

export interface Table {
  columns: TableColumn[];
  rows: number;
  /**
   * Each call of the result gives up to `most` more rows, and undefined at the end. A row that
   * cannot be read throws only once all before it have been given.
   */
  read(columns: readonly TableColumn[]): (most: number) => Cells | undefined;
}

/** One column of a block. */
export interface Vector {
  /** A bigint is held as its text. */
  type: 'null' | 'number' | 'boolean' | 'string' | 'bigint';
  /** 1 for each value that is not null. */
  valid: Uint8Array;
  /** Each number, each boolean as 0 or 1, or the bytes in each text; 0 for a null. */
  lanes: Float64Array;
  /** The texts, end to end. */
  bytes: Uint8Array;
}

/** Consecutive results of the kernels, with no object made of them. */
export interface Block {
  rows: number;
  names: readonly string[];
  vectors: Vector[];
}

/** A delivery's other way in. */
export type BlockTaker = (block: Block) => Pending;
