// What a read or a write was asked to do, as plain data.

import type { CsvSyntax } from './csv-syntax.js';

export const CELL_TYPES = [
  'string',
  'number',
  'integer',
  'bigint',
  'boolean',
  'timestamp',
] as const;

export type CellType = (typeof CELL_TYPES)[number];

export interface Column {
  name: string;
  type: CellType;
  nullable: boolean;
  /** Absent for a declared column. One of the file's path has no field. */
  origin?: 'inferred' | 'path';
}

/** A Node stream, a web stream or any async iterable, of bytes or text. */
export type ByteStream =
  | AsyncIterable<Uint8Array | string>
  | {
      getReader(): { read(): Promise<{ done: boolean; value?: unknown }>; cancel(): Promise<void> };
    };

export interface WebByteSink {
  getWriter(): {
    write(bytes: Uint8Array): Promise<void>;
    close(): Promise<void>;
    abort(reason?: unknown): Promise<void>;
  };
}

/** A web stream, or a Node stream such as an HTTP response. */
export type ByteSink =
  | WebByteSink
  | { write(bytes: Uint8Array): boolean; end(): unknown; destroy(error?: Error): unknown };

/** What stands for a stream's path. */
export const STREAM = '<stream>';

export type DateOrder = 'DMY' | 'MDY' | 'YMD';

/** How a file writes numbers and dates. What is absent, the file has not shown. */
export interface Spelling {
  decimal?: '.' | ',';
  /** Empty if digits are not grouped. */
  thousands?: string;
  /** `'ISO'` if no date has its year last. */
  dateOrder?: DateOrder | 'ISO';
}

/** Others could be part of a number, a time or a quoted field. */
export function isDelimiter(value: unknown): value is string {
  return typeof value === 'string' && /^[^\w"+\-.:\r\n\0\u0080-\uffff]$/.test(value);
}

export const DEFAULT_MAX_RECORD_BYTES = 64 * 1024 * 1024;

/** The scanner's index has room for this many; a test keeps the two figures equal. */
export const MAX_FIELDS = 100_000;

/** What becomes of a bad row. */
export type BadRowPolicy = 'fail' | 'skip' | 'route';

interface AnyFormat {
  /** Detected when it is not given. */
  encoding?: string;
  /** When it is not given, a CSV file's title rows are skipped. */
  skipLines?: number;
  maxRecordBytes: number;
  onBadRow: BadRowPolicy;
}

export interface TextFormat extends AnyFormat {
  kind: 'text' | 'json';
  /** What ends a record, if not a line end. */
  separator?: string;
}

export interface CsvFormat extends AnyFormat, CsvSyntax {
  kind: 'csv';
  /** Those that were declared; once the read is open, all. */
  columns: Column[];
  /** What becomes of the columns that were not declared. */
  others: 'drop' | 'infer' | 'text';
  /** Whether numbers may be missing-value markers and amounts, and dates are inferred. */
  isLoose?: boolean;
  /** Set by the command, which itself tells of numbers that are read as text. */
  isCallerWarning?: boolean;
  /** As far as it was given. */
  spelling: Spelling;
  timeZone?: string;
  nullValues: readonly string[];
  fileColumn?: string;
}

export type ReadFormat = TextFormat | CsvFormat;

export interface ColumnOrder {
  /** The columns of the reads that the rows come from, if an object cannot keep their order. */
  columnOrder?: readonly string[] | undefined;
}

export interface CsvWriteFormat extends ColumnOrder {
  kind: 'csv';
  /** Taken from the first row when they are not given. */
  columns?: { name: string; type?: CellType }[];
  /** Set if they were given as an object, which has lost the place of names such as "2023". */
  areColumnsKeys?: boolean;
  header: boolean;
  delimiter: string;
  escapeFormulas: boolean;
  /** Set if the guard is on only by default. */
  warnsOfFormulas?: boolean;
}

export type WriteFormat = ColumnOrder &
  ({ kind: 'text'; header?: string } | { kind: 'json' } | CsvWriteFormat);

export interface Destination {
  /** The whole path when `singleFile` is set. */
  prefix: string;
  suffix: string;
  shards: number;
  singleFile: boolean;
  gzip: boolean;
}

/** How deep a JSON line, or a value that is spilled, may be nested. */
export const MAX_NESTING = 1000;
