// Local Parquet files, as a table's files.

import { parquetMetadata, parquetSchema, type FileMetaData, type SchemaTree } from 'hyparquet';
import { ReadError } from '../../core/errors.js';
import type { InputFile } from '../files.js';
import { findLocations } from '../locations.js';
import type { Scope } from '../scope.js';
import { bytesOf, flatCursor, nestedCursor, type Chunk } from './parquet-pages.js';
import { bare, storedOf, toText } from './parquet-types.js';
import { damaged, type TableFile } from './table.js';
import { checkThrift } from './thrift-check.js';

function refusal(file: string, reason: string, advice: string): ReadError {
  return new ReadError('READ_FAILED', { file, reason }, advice);
}

function metadataOf(file: InputFile): FileMetaData {
  const start = Buffer.from(bytesOf(file, 0, Math.min(file.size, 4))).toString('latin1');
  if (start === 'PARE') throw refusal(file.name, 'the file is encrypted', 'Decrypt it first.');
  if (start !== 'PAR1') {
    const advice =
      'Read CSV with CsvIO.read, JSON Lines with JsonIO.read, and Arrow with ArrowIO.read.';
    throw refusal(file.name, 'the file is not Parquet', advice);
  }
  const end = Buffer.from(bytesOf(file, file.size - 8, 8));
  if (end.toString('latin1', 4) !== start) throw new Error('it has no footer');
  const length = end.readUInt32LE() + 8;
  const footer = bytesOf(file, file.size - length, length);
  checkThrift(new DataView(footer), 0);
  const metadata = parquetMetadata(footer, { geoparquet: false });
  const rows = metadata.row_groups.reduce((sum, group) => sum + group.num_rows, 0n);
  if (rows !== metadata.num_rows || metadata.row_groups.some((group) => group.num_rows < 0n))
    throw new Error('its counts of rows disagree');
  if (metadata.schema.slice(1).some(({ name }) => typeof name !== 'string'))
    throw new Error('a column has no name');
  return metadata;
}

function guarded<T>({ name }: InputFile, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw damaged(name, 'the file', error);
  }
}

/** From the root to each leaf under the last node, in the order of a row group's chunks. */
function leafPaths(path: SchemaTree[]): SchemaTree[][] {
  const { element, children } = path.at(-1)!;
  return element.type ? [path] : children.flatMap((child) => leafPaths([...path, child]));
}

function* groupsOf(file: InputFile, fields: readonly number[]): ReturnType<TableFile['groups']> {
  // It is read again, since the footers of many files may not fit in memory together.
  const metadata = guarded(file, () => metadataOf(file));
  const schema = parquetSchema(metadata);
  const root = bare(schema);
  const leaves = leafPaths([root]);
  for (const group of metadata.row_groups) {
    const rows = Number(group.num_rows);
    const chunks = guarded(file, () =>
      leaves.map((schemaPath, i): Chunk => {
        const { meta_data, file_path } = group.columns[i] ?? {};
        if (!meta_data || file_path) throw new Error('the data of a column is not in it');
        return { file, metadata: meta_data, schemaPath };
      }),
    );
    const cursors = fields.map((field) => {
      const node = root.children[field]!;
      const own = chunks.filter(({ schemaPath }) => schemaPath[1] === node);
      return node.element.type && node.element.repetition_type !== 'REPEATED'
        ? flatCursor(own[0]!, storedOf(schema.children[field]!).decode === toText)
        : nestedCursor(node, own, rows);
    });
    yield { rows, cursors };
  }
}

function fileOf(file: InputFile): TableFile {
  const metadata = metadataOf(file);
  return {
    name: file.name,
    stored: file,
    rows: Number(metadata.num_rows),
    fields: fieldsOf(parquetSchema(metadata)),
    groups: groupsOf.bind(undefined, file),
  };
}

function fieldsOf({ children }: SchemaTree): TableFile['fields'] {
  return children.map((node) => ({
    name: node.element.name,
    nullable: node.element.repetition_type !== 'REQUIRED',
    stored: () => storedOf(node),
  }));
}

export function openParquetFile(file: InputFile): TableFile {
  return guarded(file, () => fileOf(file));
}

export async function openParquet(paths: readonly string[], scope: Scope): Promise<TableFile[]> {
  const files: TableFile[] = [];
  for (const { name, file } of await findLocations(paths, scope)) {
    if (!file)
      throw refusal(name, 'Parquet cannot be read from a pipe', 'Save it to a file first.');
    files.push(openParquetFile(file));
    await scope.pacer.pause();
  }
  return files;
}
