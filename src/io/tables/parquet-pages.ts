// The raw values of one column of one row group.

import type { ColumnMetaData, DecodedArray, SchemaTree } from 'hyparquet';
import { assembleColumn } from 'hyparquet/src/assemble.js';
import { parquetHeader, readPage } from 'hyparquet/src/column.js';
import { DEFAULT_PARSERS, convert } from 'hyparquet/src/convert.js';
import { withFile, type InputFile } from '../files.js';
import { toText } from './parquet-types.js';
import { checkRoomFor, unpack } from './parquet-unpack.js';
import type { Cursor } from './table.js';
import { checkThrift } from './thrift-check.js';

/** With no annotation, only INT96 is converted, and that to nanoseconds. */
const parsers = {
  ...DEFAULT_PARSERS,
  timestampFromNanoseconds: (nanos: bigint) => nanos,
};

/** The values of one leaf in one row group. */
export interface Chunk {
  file: InputFile;
  metadata: ColumnMetaData;
  /** From the root to the leaf, with no annotations. */
  schemaPath: SchemaTree[];
}

export function bytesOf(file: InputFile, start: number, length: number): ArrayBuffer {
  if (!(start >= 0 && length >= 0 && start + length <= file.size))
    throw new Error('an offset lies outside the file');
  const bytes = new Uint8Array(length);
  withFile(file, (open) => (open.read(bytes, start), open.checkUnchanged()));
  return bytes.buffer;
}

/** Its data pages, each decoded when it is due. A dictionary of text is decoded only once. */
function* pagesOf(
  { file, metadata, schemaPath }: Chunk,
  isText = false,
): Generator<ReturnType<typeof readPage>> {
  const start = Number(metadata.dictionary_page_offset || metadata.data_page_offset);
  const bytes = bytesOf(file, start, Number(metadata.total_compressed_size));
  const { element, path: pathInSchema } = schemaPath.at(-1)!;
  if (metadata.type !== element.type) throw new Error('its type is not that of the schema');
  const decoder = {
    pathInSchema,
    type: metadata.type,
    element,
    schemaPath,
    codec: 'UNCOMPRESSED' as const,
    parsers,
    utf8: false,
  };
  const reader = { view: new DataView(bytes), offset: 0 };
  let dictionary: DecodedArray | undefined;
  for (let left = Number(metadata.num_values); left > 0;) {
    checkThrift(reader.view, reader.offset);
    const header = parquetHeader(reader);
    const stored = new Uint8Array(bytes, reader.offset, header.compressed_page_size);
    reader.offset += stored.length;
    const view = unpack(stored, header, metadata.codec, schemaPath, left);
    const unpacked = { ...header, compressed_page_size: view.byteLength };
    const page = readPage({ view, offset: 0 }, unpacked, decoder, dictionary, 0);
    if (header.type === 'DICTIONARY_PAGE')
      dictionary = isText
        ? Array.from(page.data as unknown[], toText)
        : convert(page.data!, decoder);
    else {
      const { num_values, encoding } = (header.data_page_header_v2 ?? header.data_page_header)!;
      if (!dictionary && encoding.endsWith('_DICTIONARY')) throw new Error('it has no dictionary');
      left -= num_values;
      yield page;
    }
  }
}

/** It holds a page at a time, since one row group may be a whole file. */
export function flatCursor(chunk: Chunk, isText: boolean): Cursor {
  const pages = pagesOf(chunk, isText);
  let values: ArrayLike<unknown> = [];
  let at = 0;
  return () => {
    while (at === values.length) {
      const next = pages.next();
      if (next.done) throw new Error('it has too few values');
      [values, at] = [next.value.data!, 0];
    }
    return values[at++];
  };
}

function joined(parts: readonly ArrayLike<number>[]): Uint8Array {
  return Buffer.concat(parts.map((part) => Uint8Array.from(part)));
}

/** A list, struct or map is put together for the whole row group. */
export function nestedCursor(node: SchemaTree, chunks: readonly Chunk[], rows: number): Cursor {
  let values: ArrayLike<unknown> | undefined;
  let at = 0;
  const assemble = (): ArrayLike<unknown> => {
    checkRoomFor(chunks.reduce((sum, { metadata }) => sum + Number(metadata.num_values), 0));
    const leaves = chunks.map((chunk) => {
      const pages = [...pagesOf(chunk)];
      const repetitionLevels = joined(pages.map((page) => page.repetitionLevels!));
      const definitionLevels = joined(pages.map((page) => page.definitionLevels!));
      const repeats = repetitionLevels.reduce((sum, level) => sum + Math.sign(level), 0);
      if (Number(chunk.metadata.num_values) - repeats !== rows)
        throw new Error('it has another number of rows than its row group');
      const data = pages.map((page) => page.data!);
      const leaf = { data, skipped: 0, repetitionLevels, definitionLevels };
      return [chunk.schemaPath.at(-1)!.path.join('.'), leaf] as const;
    });
    return assembleColumn(node, new Map(leaves), parsers, 0, rows);
  };
  return () => (values ??= assemble())[at++];
}
