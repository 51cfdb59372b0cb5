// The files of one Arrow or Parquet read, as one table with the columns that were asked for.

import { BeamfuseError, ReadError, messageOf } from '../../core/errors.js';
import type { Column } from '../../core/formats.js';
import { suggest } from '../../core/near-matches.js';
import type { Cells, Table, TableColumn, TableRead } from '../../core/tables.js';
import { grouped, quote } from '../../core/text.js';
import type { InputFile } from '../files.js';
import type { Scope } from '../scope.js';
import {
  Misfit,
  Unsupported,
  converterOf,
  naturalType,
  readingsOf,
  type Stored,
} from './stored.js';

/** Gives a column's next raw value. */
export type Cursor = () => unknown;

export interface Field {
  name: string;
  nullable: boolean;
  /** It throws Unsupported, which matters only if the column is wanted. */
  stored(): Stored;
}

export interface TableFile {
  name: string;
  /** Unless it is in memory. */
  stored?: InputFile;
  rows: number;
  fields: Field[];
  /** Its row groups or record batches, with a cursor for each of these fields. */
  groups(fields: readonly number[]): Iterable<{ rows: number; cursors: Cursor[] }>;
}

/** Long texts end a run of rows early. */
const MOST_BYTES = 4 * 1024 * 1024;
const OBJECT_BYTES = 256;
const LISTED_NAMES = 30;

export function damaged(file: string, what: string, cause: unknown): BeamfuseError {
  if (cause instanceof BeamfuseError) return cause;
  const reason = `${what} is damaged or cut short (${messageOf(cause)})`;
  return new ReadError('READ_FAILED', { file, reason }, 'Copy or export it again.', { cause });
}

/** Exactly, else ignoring outer spaces and case, as in a CSV file. */
function findField({ name: file, fields }: TableFile, column: string): number {
  const loose = (name: string): string => name.trim().toLowerCase();
  const names = fields.map(({ name }) => name);
  const exact = names.filter((name) => name === column);
  const found = exact.length > 0 ? exact : names.filter((name) => loose(name) === loose(column));
  if (found.length === 1) return names.indexOf(found[0]!);
  const reason = `there is ${found.length > 0 ? 'more than one' : 'no'} column ${quote(column)}`;
  const listed = names.slice(0, LISTED_NAMES).map(quote).join(', ');
  const advice =
    found.length > 0
      ? 'Rename one, or leave them out with the option columns.'
      : `${suggest(column, names)}The columns are ${listed || 'none'}${names.length > LISTED_NAMES ? ', …' : '.'}`;
  throw new ReadError('UNKNOWN_COLUMN', { file, column, reason }, advice);
}

function wrongType(file: TableFile, column: string, problem: string, advice: string): ReadError {
  const reason = `column ${quote(column)} ${problem}`;
  return new ReadError('READ_FAILED', { file: file.name, column, reason }, advice);
}

function storedOf(file: TableFile, field: Field): Stored {
  try {
    return field.stored();
  } catch (error) {
    if (!(error instanceof Unsupported)) throw damaged(file.name, 'the schema', error);
    const advice = 'Name the other columns in the option columns.';
    throw wrongType(file, field.name, `has a type that cannot be read: ${error.message}`, advice);
  }
}

function declaredColumn(
  files: readonly TableFile[],
  { name, type, nullable }: Column,
): TableColumn {
  for (const file of files) {
    const stored = storedOf(file, file.fields[findField(file, name)]!);
    const types = Object.keys(readingsOf(stored));
    if (types.includes(type)) continue;
    const advice =
      types.length > 0
        ? `Declare it as ${types.map((other) => `'${other}'`).join(' or ')}.`
        : 'Leave it out of columns, and pass keepOthers: true.';
    throw wrongType(file, name, `holds ${stored.kind} values, not '${type}'`, advice);
  }
  return { name, type, nullable, isDeclared: true };
}

function otherColumn(files: readonly TableFile[], name: string, isPlain: boolean): TableColumn {
  let first: Stored | undefined;
  let nullable = false;
  for (const file of files) {
    const field = file.fields[findField(file, name)]!;
    const stored = storedOf(file, field);
    nullable ||= field.nullable || stored.kind === 'null';
    if (stored.kind === 'null' || stored.kind === (first ??= stored).kind) continue;
    const problem = `holds ${stored.kind} values, and in an earlier file ${first.kind} values`;
    throw wrongType(file, name, problem, 'Declare one type for it in the option columns.');
  }
  return {
    name,
    type: first ? naturalType(first, isPlain) : 'string',
    nullable,
    isDeclared: false,
  };
}

interface Group {
  file: string;
  /** The rows of the file that have been read, and that end with this group. */
  row: number;
  end: number;
  cursors: Cursor[];
}

/** The groups of each file whose first row is in [start, limit). */
export type RowSpan = [start: number, limit: number];

function* groupsOf(
  files: readonly TableFile[],
  columns: readonly TableColumn[],
  [start, limit]: RowSpan,
): Generator<Group> {
  for (const file of files) {
    const places = columns.map(({ name }) => findField(file, name));
    const converters = columns.map(({ type, isDeclared }, i) =>
      converterOf(
        file.fields[places[i]!]!.stored(),
        isDeclared || type === 'integer' ? type : undefined,
      ),
    );
    let row = 0;
    for (const group of file.groups(places)) {
      const cursors = group.cursors.map((next, i): Cursor => {
        const convert = converters[i]!;
        return () => convert(next());
      });
      if (row >= start && row < limit)
        yield { file: file.name, row, end: row + group.rows, cursors };
      row += group.rows;
    }
  }
}

function located({ file, row }: Group, column: string, error: unknown): BeamfuseError {
  const where = `column ${quote(column)} of row ${grouped(row + 1)}`;
  if (!(error instanceof Misfit)) return damaged(file, where, error);
  const reason = `in ${where}, ${error.message}`;
  return new ReadError('BAD_ROW', { file, column, reason }, error.advice);
}

export function reader(
  files: readonly TableFile[],
  columns: readonly TableColumn[],
  span: RowSpan = [0, Infinity],
): (most: number) => Cells | undefined {
  const groups = groupsOf(files, columns, span);
  const names = columns.map(({ name }) => name);
  let group: Group | undefined;
  let failure: BeamfuseError | undefined;
  return (most) => {
    if (failure) throw failure;
    while (!group || group.row === group.end) {
      const next = groups.next();
      if (next.done) return undefined;
      group = next.value;
    }
    const { cursors } = group;
    const cells: Cells = { length: 0, names, columns: names.map(() => []) };
    let i = 0;
    try {
      for (let bytes = 0; cells.length < most && group.row < group.end && bytes < MOST_BYTES;) {
        for (i = 0; i < cursors.length; i++) {
          const value = cursors[i]!();
          if (value === null && !columns[i]!.nullable)
            throw new Misfit('the value is null', `Declare it as '${columns[i]!.type}?'.`);
          if (typeof value === 'string') bytes += value.length;
          else if (typeof value === 'object' && value !== null)
            bytes += (value as Partial<Uint8Array>).byteLength ?? OBJECT_BYTES;
          cells.columns[i]!.push(value);
        }
        cells.length++;
        group.row++;
      }
    } catch (error) {
      failure = located(group, names[i]!, error);
      if (cells.length === 0) throw failure;
    }
    return cells;
  };
}

export interface OpenTable extends Table {
  files: readonly TableFile[];
}

/** Every file's columns are checked before any work. */
export async function openTable(
  { from, declared, keepOthers, isPlain = false }: TableRead,
  scope: Scope,
): Promise<OpenTable> {
  const all =
    from.format === 'arrow'
      ? [(await import('./arrow-read.js')).openArrow(from.bytes)]
      : await (await import('./parquet-read.js')).openParquet(from.paths, scope);
  // An empty collection is written with no columns.
  const files = all.filter(({ rows, fields }) => rows > 0 || fields.length > 0);
  const columns = declared.map((column) => declaredColumn(files, column));
  if (files[0] && (keepOthers || declared.length === 0)) {
    const taken = new Set(declared.map(({ name }) => findField(files[0]!, name)));
    for (const [i, { name }] of files[0].fields.entries())
      if (!taken.has(i)) columns.push(otherColumn(files, name, isPlain));
  }
  return {
    files,
    columns,
    rows: files.reduce((sum, { rows }) => sum + rows, 0),
    read: (wanted) => reader(files, wanted),
  };
}
