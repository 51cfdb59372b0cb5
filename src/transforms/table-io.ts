// Arrow and Parquet. Their libraries are loaded only when a run needs them.

import { types } from 'node:util';
import { StepTransform } from '../api/pcollection.js';
import { RootTransform } from '../api/pipeline.js';
import { FLAG, OBJECT, checkOptions, oneOf } from '../core/check.js';
import { toColumns, type Columns } from '../core/columns.js';
import { invalidArgument } from '../core/errors.js';
import type { TableRead } from '../core/tables.js';
import { describe } from '../core/text.js';
import type { RowOf } from './csv-options.js';
import { WRITE_RULES, toDestination, toPath, type WriteOptions } from './file-steps.js';
import type { Sink, Source } from './types.js';

export interface TableReadOptions {
  /** Rows have these properties only, with these types. Each is checked in every row. */
  columns?: Columns;
  /** Rows have the undeclared columns too. */
  keepOthers?: boolean;
}

export interface ParquetWriteOptions extends Omit<WriteOptions, 'compression'> {
  /** The columns to write, and their types. Otherwise both come from the rows. */
  columns?: Columns;
  /** `'snappy'` by default. */
  compression?: 'snappy' | 'gzip' | 'none';
}

/** Rows as plain objects. A type argument asserts their type. */
interface TableReader<From> {
  <const Declared extends Columns>(
    source: From,
    options: { columns: Declared; keepOthers: true },
  ): Source<RowOf<Declared> & Record<string, unknown>>;
  <const Declared extends Columns>(
    source: From,
    options: { columns: Declared; keepOthers?: false },
  ): Source<RowOf<Declared>>;
  <Row extends object = Record<string, unknown>>(
    source: From,
    options?: TableReadOptions,
  ): Source<Row>;
}

function tableReader<From>(
  name: string,
  locate: (source: From) => TableRead['from'],
): TableReader<From> {
  return <Row>(source: From, options: TableReadOptions = {}): Source<Row> => {
    checkOptions(name, options, { columns: OBJECT, keepOthers: FLAG });
    const { columns, keepOthers = false } = options;
    const declared = columns ? toColumns(columns) : [];
    return new RootTransform(name, { kind: 'table', from: locate(source), declared, keepOthers });
  };
}

/** @internal */
export function localPath(location: unknown): string {
  const path = toPath('ParquetIO.read', location, 'a path, a glob or an array of them');
  if (path !== '-' && !/^(?:https?|gs):\/\//i.test(path)) return path;
  throw invalidArgument(
    'ParquetIO.read takes local files, not a URL or standard input. Save the data to a file first.',
  );
}

export const ArrowIO = {
  /** The rows of Arrow IPC bytes, in the stream or the file format. */
  read: tableReader<Uint8Array | ArrayBufferLike>('ArrowIO.read', (ipc) => {
    if (types.isUint8Array(ipc)) return { format: 'arrow', bytes: ipc };
    if (types.isAnyArrayBuffer(ipc)) return { format: 'arrow', bytes: new Uint8Array(ipc) };
    throw invalidArgument(
      `ArrowIO.read takes IPC bytes, but got ${describe(ipc)}. Read a file with readFileSync, or encode a table with tableToIPC.`,
    );
  }),
};

export const ParquetIO = {
  /** The rows of local files, in order of name. Columns are found by name in each. */
  read: tableReader<string | URL | readonly (string | URL)[]>('ParquetIO.read', (source) => {
    const paths = [source].flat().map(localPath);
    if (paths.length > 0) return { format: 'parquet', paths };
    throw invalidArgument('ParquetIO.read was given an empty list of files.');
  }),

  /** One row per object. The files appear only when the run has succeeded. */
  write<Row extends object>(prefix: string | URL, options: ParquetWriteOptions = {}): Sink<Row> {
    const name = 'ParquetIO.write';
    const compressions = oneOf('snappy', 'gzip', 'none');
    checkOptions(name, options, { columns: OBJECT, ...WRITE_RULES, compression: compressions });
    const { columns, compression = 'snappy', ...naming } = options;
    const path = toPath(name, prefix, 'a path');
    if (path === '-') throw invalidArgument(`${name} writes files, not standard output.`);
    return new StepTransform(name, {
      kind: 'parquet',
      destination: toDestination(name, path, { ...naming, compression: 'none' }, '.parquet'),
      declared: columns && toColumns(columns),
      compression,
    });
  },
};
