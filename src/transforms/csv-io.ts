import { FLAG, OBJECT, checkOptions, oneOf, type Rule } from '../core/check.js';
import { invalidArgument } from '../core/errors.js';
import {
  CELL_TYPES,
  DEFAULT_MAX_RECORD_BYTES,
  type CellType,
  type Column,
} from '../core/formats.js';
import { describe, quote } from '../core/text.js';
import {
  READ_RULES,
  WRITE_RULES,
  readStep,
  writeStep,
  type FileSource,
  type ReadOptions,
  type WriteOptions,
} from './file-steps.js';
import type { Sink, Source } from './types.js';

/** With `?`, an empty cell is null. */
export type ColumnType = CellType | `${CellType}?`;

export type Columns = Readonly<Record<string, ColumnType>>;

interface CellValues {
  string: string;
  number: number;
  integer: number;
  bigint: bigint;
  boolean: boolean;
  timestamp: number;
}

type CellOf<Type> = Type extends `${infer Base extends CellType}?`
  ? CellValues[Base] | null
  : CellValues[Type & CellType];

/** The type of a row with these columns. */
export type RowOf<Declared extends Columns> = {
  -readonly [Name in keyof Declared]: CellOf<Declared[Name]>;
};

export interface CsvReadOptions<Declared extends Columns = Columns> extends ReadOptions {
  /** Rows have these properties only. Each is checked in every row, whether it is used or not. */
  columns: Declared;
  /** By default, whichever of comma, semicolon, tab and pipe gives a header with the columns. */
  delimiter?: string;
  /** The names of a file that has no header. */
  header?: true | readonly string[];
  onBadRow?: 'fail' | 'skip';
  /** What becomes of a row of nothing but delimiters. */
  emptyRows?: 'skip' | 'keep';
}

export interface CsvWriteOptions extends WriteOptions {
  /** Fixes the header, which otherwise comes from the first row. */
  columns?: Columns | readonly string[];
  header?: boolean;
  delimiter?: string;
  /** Puts `'` before text that a spreadsheet would run. On by default. */
  escapeFormulas?: boolean;
}

/** Others could be part of a number, a time or a quoted field. */
const DELIMITER: Rule = [
  'one ASCII character other than a letter, a digit, a line end and " + - . :',
  (value) => typeof value === 'string' && /^[^\w"+\-.:\r\n\0\u0080-\uffff]$/.test(value),
];

function isNames(value: unknown): value is readonly string[] {
  return (
    Array.isArray(value) && value.length > 0 && value.every((name) => typeof name === 'string')
  );
}

function toColumns(declared: Columns): Column[] {
  const columns = Object.entries(declared).map(([name, text]) => {
    const type = CELL_TYPES.find((known) => text === known || text === `${known}?`);
    if (type) return { name, type, nullable: text !== type };
    throw invalidArgument(
      `The type of column ${quote(name)} is ${describe(text)}. ` +
        `Use one of ${CELL_TYPES.join(', ')}, with ? after it if cells may be empty.`,
    );
  });
  if (columns.length === 0)
    throw invalidArgument('The option columns must name at least one column.');
  return columns;
}

export const CsvIO = {
  /** Rows of UTF-8 files, as plain objects. Columns are found by name in each file. */
  read<const Declared extends Columns>(
    source: FileSource,
    options: CsvReadOptions<Declared>,
  ): Source<RowOf<Declared>> {
    if (options?.columns === undefined) {
      throw invalidArgument(
        "CsvIO.read needs the columns to read, as in { columns: { fare: 'number' } }.",
      );
    }
    checkOptions('CsvIO.read', options, {
      columns: OBJECT,
      delimiter: DELIMITER,
      header: ['true or an array of names', (value) => value === true || isNames(value)],
      onBadRow: oneOf('fail', 'skip'),
      emptyRows: oneOf('skip', 'keep'),
      ...READ_RULES,
    });
    return readStep('CsvIO.read', source, {
      kind: 'csv',
      columns: toColumns(options.columns),
      delimiter: options.delimiter,
      names: isNames(options.header) ? [...options.header] : undefined,
      skipLines: options.skipLines,
      skipBadRows: options.onBadRow === 'skip',
      keepEmptyRows: options.emptyRows === 'keep',
      maxRecordBytes: options.maxRecordBytes ?? DEFAULT_MAX_RECORD_BYTES,
    });
  },

  /** One row per object. The files appear only when the run has succeeded. */
  write<Row extends object>(prefix: string | URL, options: CsvWriteOptions = {}): Sink<Row> {
    checkOptions('CsvIO.write', options, {
      columns: [
        'an object of types or an array of names',
        (value) => OBJECT[1](value) || isNames(value),
      ],
      header: FLAG,
      delimiter: DELIMITER,
      escapeFormulas: FLAG,
      ...WRITE_RULES,
    });
    const {
      columns,
      header = true,
      delimiter = ',',
      escapeFormulas = true,
      suffix = '.csv',
    } = options;
    return writeStep(
      'CsvIO.write',
      prefix,
      { ...options, suffix },
      {
        kind: 'csv',
        columns: isNames(columns)
          ? columns.map((name) => ({ name }))
          : columns && toColumns(columns),
        header,
        delimiter,
        escapeFormulas,
      },
    );
  },
};
