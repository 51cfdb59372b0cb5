// Parquet files as the command's input and output.

import { StepTransform } from '../api/pcollection.js';
import { RootTransform } from '../api/pipeline.js';
import { toColumns } from '../core/columns.js';
import type { ParquetWrite, TableRead } from '../core/tables.js';
import { Scope } from '../io/scope.js';
import { toDestination, toPath } from '../transforms/file-steps.js';
import { localPath } from '../transforms/table-io.js';
import { CSV, INPUT } from './commands.js';
import { UsageError } from './failure.js';
import { adviceOnColumns, blameColumns, declaredColumns } from './readers.js';
import type { Input, ReadRequest, Row, Rows } from './rows.js';
import { columnOrderOf, converted, withFixedFields, type Target } from './writers.js';

const OWN_FLAGS = ['inputFormat', 'columns', 'keepOthers'];

export async function readParquet({ files, values, pipeline }: ReadRequest): Promise<Input> {
  const stray = Object.keys({ ...INPUT, ...CSV }).find(
    (flag) => Object.hasOwn(values, flag) && !OWN_FLAGS.includes(flag),
  );
  if (stray) throw new UsageError(`--${stray} is for text files, but the input is Parquet.`);
  const read: TableRead = {
    from: { format: 'parquet', paths: files.map(localPath) },
    declared: values.columns ? toColumns(declaredColumns(values.columns)) : [],
    keepOthers: values.keepOthers ?? false,
    isPlain: true,
  };
  const rows = pipeline.apply(new RootTransform<Row>('Read', { kind: 'table', ...read }));
  const { openTable } = await import('../io/tables/table.js');
  const scope = new Scope(pipeline.builder.settings);
  const table = await openTable(read, scope)
    .catch(blameColumns)
    .finally(() => scope.end());
  return {
    rows,
    fields: table.columns.map(({ name, type }) => ({ name, type })),
    facts: [
      ['file', files.join(', ')],
      ['format', 'Parquet'],
    ],
    advice: adviceOnColumns(values),
  };
}

export function writeParquet(result: Rows, { path, options }: Target): void {
  if (path === '-') throw new UsageError('Parquet is written to a file. Name one with -o.');
  if (options.compression === 'gzip')
    throw new UsageError('Parquet is compressed inside. Leave .gz off the name.');
  const { fields } = result;
  const isTyped = fields.length > 0 && fields.every(({ type }) => type);
  const rows = isTyped
    ? result.rows
    : converted(withFixedFields(result), ({ type }, cell) =>
        type === 'timestamp' ? `${cell} === null ? null : new Date(${cell})` : undefined,
      );
  const name = 'ParquetIO.write';
  const write: ParquetWrite = {
    destination: toDestination(name, toPath(name, path, 'a path'), options, ''),
    // With these, an empty result has its schema too.
    declared: isTyped
      ? fields.map((field) => ({ name: field.name, type: field.type!, nullable: true }))
      : undefined,
    columnOrder: columnOrderOf(result),
    compression: 'snappy',
  };
  rows.apply('Write', new StepTransform<Row, never>(name, { kind: 'parquet', ...write }));
}
