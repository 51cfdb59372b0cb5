import { addStep, type PCollection } from '../api/pcollection.js';
import type { Pipeline } from '../api/pipeline.js';
import { Composite, type PTransform } from '../api/transform.js';
import { FLAG, OBJECT, checkOptions } from '../core/check.js';
import { toColumns, type Columns } from '../core/columns.js';
import { invalidArgument } from '../core/errors.js';
import { inspect } from './csv-inspect.js';
import {
  DELIMITER,
  isNames,
  toCsvFormat,
  type CsvOptions,
  type CsvReadOptions,
  type InferredRow,
  type RowOf,
} from './csv-options.js';
import {
  WRITE_RULES,
  readStep,
  writeStep,
  type FileSource,
  type FileTarget,
  type WriteOptions,
} from './file-steps.js';
import type { Sink, Source } from './types.js';

export interface CsvWriteOptions extends WriteOptions {
  /** Fixes the header, which otherwise comes from the first row. */
  columns?: Columns | readonly string[];
  header?: boolean;
  delimiter?: string;
  /** Puts `'` before text that a spreadsheet would run. On by default, and then with a warning. */
  escapeFormulas?: boolean;
}

/** A record that made no row. */
export interface BadRow {
  file: string;
  /** The line on which it starts, counted from 1. */
  line: number;
  column?: string;
  /** The whole record, without its line end. */
  text: string;
  reason: string;
}

type WithErrors<Row> = PTransform<
  Pipeline,
  { rows: PCollection<Row>; errors: PCollection<BadRow> }
>;

type Declaring<Declared extends Columns, Path extends string> = CsvReadOptions<Declared> & {
  fileColumn?: Path;
};

type WithPath<Row, Path extends string> = [Path] extends [never]
  ? Row
  : string extends Path
    ? Row
    : Row & Record<Path, string>;

/** Rows as plain objects. Columns are found by name in each file; a type argument asserts the rows' type. */
function read<const Declared extends Columns, const Path extends string = never>(
  source: FileSource,
  options: Declaring<Declared, Path> & { keepOthers: true },
): Source<WithPath<RowOf<Declared>, Path> & InferredRow>;
function read<const Declared extends Columns, const Path extends string = never>(
  source: FileSource,
  options: Declaring<Declared, Path>,
): Source<WithPath<RowOf<Declared>, Path>>;
function read<Row extends object = Record<string, string>>(
  source: FileSource,
  options: CsvOptions & { infer: false },
): Source<Row>;
function read<Row extends object = InferredRow>(
  source: FileSource,
  options?: CsvOptions,
): Source<Row>;
function read(source: FileSource, options: CsvOptions = {}): Source<unknown> {
  return readStep('CsvIO.read', source, toCsvFormat('CsvIO.read', options));
}

/** As `read`, but the bad rows become a collection of their own. */
function readWithErrors<const Declared extends Columns, const Path extends string = never>(
  source: FileSource,
  options: Declaring<Declared, Path> & { keepOthers: true },
): WithErrors<WithPath<RowOf<Declared>, Path> & InferredRow>;
function readWithErrors<const Declared extends Columns, const Path extends string = never>(
  source: FileSource,
  options: Declaring<Declared, Path>,
): WithErrors<WithPath<RowOf<Declared>, Path>>;
function readWithErrors<Row extends object = InferredRow>(
  source: FileSource,
  options?: CsvOptions,
): WithErrors<Row>;
function readWithErrors(source: FileSource, options: CsvOptions = {}): WithErrors<unknown> {
  const name = 'CsvIO.readWithErrors';
  const format = toCsvFormat(name, options);
  if (options.onBadRow === 'fail')
    throw invalidArgument(`${name} passes bad rows on. To fail on them, use CsvIO.read.`);
  const step = readStep(name, source, { ...format, onBadRow: 'route' });
  return new Composite(name, (pipeline: Pipeline) => {
    const rows = step.expand(pipeline);
    const found = addStep('Bad rows', rows, { operation: { kind: 'tagged', tag: 'errors' } });
    // Workers report them apart from the rows, so only in a later stage is their order that of any runner.
    return { rows, errors: addStep<BadRow>('Errors', found, { operation: { kind: 'hold' } }) };
  });
}

export const CsvIO = {
  read,
  readWithErrors,
  /** What a read would detect. It uses up no stream. */
  inspect,

  /** One row per object. The files appear only when the run has succeeded. */
  write<Row extends object>(prefix: FileTarget, options: CsvWriteOptions = {}): Sink<Row> {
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
    const { header = true, delimiter = ',', escapeFormulas = true } = options;
    const columns = isNames(options.columns)
      ? options.columns.map((name) => ({ name }))
      : options.columns && toColumns(options.columns);
    const format = {
      kind: 'csv',
      columns,
      areColumnsKeys: !isNames(options.columns),
      header,
      delimiter,
      escapeFormulas,
      warnsOfFormulas: options.escapeFormulas === undefined,
    } as const;
    return writeStep('CsvIO.write', prefix, options, format, '.csv');
  },
};
