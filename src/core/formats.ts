// What a read or a write was asked to do, as plain data.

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
}

export const DEFAULT_MAX_RECORD_BYTES = 64 * 1024 * 1024;

/** The scanner's index has room for this many; a test keeps the two figures equal. */
export const MAX_FIELDS = 100_000;

export interface TextFormat {
  kind: 'text';
  skipLines: number;
  maxRecordBytes: number;
}

export interface CsvFormat {
  kind: 'csv';
  columns: Column[];
  /** Found from the header when it is not given. */
  delimiter?: string;
  /** The names of a file that has no header. */
  names?: readonly string[];
  /** When it is not given, title rows are skipped. */
  skipLines?: number;
  skipBadRows: boolean;
  keepEmptyRows: boolean;
  maxRecordBytes: number;
}

export type ReadFormat = TextFormat | CsvFormat;

export interface CsvWriteFormat {
  kind: 'csv';
  /** Taken from the first row when they are not given. */
  columns?: { name: string; type?: CellType }[];
  header: boolean;
  delimiter: string;
  escapeFormulas: boolean;
}

export type WriteFormat = { kind: 'text'; header?: string } | CsvWriteFormat;

export interface Destination {
  /** The whole path when `singleFile` is set. */
  prefix: string;
  suffix: string;
  shards: number;
  singleFile: boolean;
}
