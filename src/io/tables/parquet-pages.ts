// The raw values of one column of one row group.

import { brotliDecompressSync, crc32, gunzipSync } from 'node:zlib';
import type { ColumnMetaData, Compressors, DecodedArray, SchemaTree } from 'hyparquet';
import { compressors as portable } from 'hyparquet-compressors';
import { assembleColumn } from 'hyparquet/src/assemble.js';
import { parquetHeader, readColumn, readPage } from 'hyparquet/src/column.js';
import { DEFAULT_PARSERS, convert } from 'hyparquet/src/convert.js';
import { withFile, type InputFile } from '../files.js';
import { toText } from './parquet-types.js';
import type { Cursor } from './table.js';

/** Node's own decoders are faster, and check what they give. */
const compressors: Compressors = {
  ...portable,
  GZIP: (input, length) => gunzipSync(input, { maxOutputLength: length || 1 }),
  BROTLI: (input, length) => brotliDecompressSync(input, { maxOutputLength: length || 1 }),
};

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

type Reader = Parameters<typeof readPage>[0];
type Decoder = Parameters<typeof readPage>[2];

export function bytesOf(file: InputFile, start: number, length: number): ArrayBuffer {
  if (!(start >= 0 && length >= 0 && start + length <= file.size))
    throw new Error('an offset lies outside the file');
  const bytes = new Uint8Array(length);
  withFile(file, (open) => (open.read(bytes, start), open.checkUnchanged()));
  return bytes.buffer;
}

function checkPages(view: DataView): void {
  for (const reader = { view, offset: 0 }; reader.offset < view.byteLength - 1;) {
    const { crc, compressed_page_size: length } = parquetHeader(reader);
    const page = new Uint8Array(view.buffer, reader.offset, length);
    if (crc !== undefined && crc32(page) !== crc >>> 0) throw new Error('a checksum is wrong');
    reader.offset += page.length;
  }
}

function open({ file, metadata, schemaPath }: Chunk): [Reader, Decoder] {
  const start = Number(metadata.dictionary_page_offset || metadata.data_page_offset);
  const view = new DataView(bytesOf(file, start, Number(metadata.total_compressed_size)));
  checkPages(view);
  const { element, path: pathInSchema } = schemaPath.at(-1)!;
  const { type, codec } = metadata;
  return [
    { view, offset: 0 },
    { pathInSchema, type, element, schemaPath, codec, compressors, parsers, utf8: false },
  ];
}

/** It decodes a page at a time, since one row group may hold a whole file. */
export function flatCursor(chunk: Chunk, isText: boolean): Cursor {
  let opened: [Reader, Decoder] | undefined;
  let dictionary: DecodedArray | undefined;
  let page: ArrayLike<unknown> = [];
  let at = 0;
  const turn = (): void => {
    const [reader, decoder] = (opened ??= open(chunk));
    if (reader.offset >= reader.view.byteLength) throw new Error('it has too few values');
    const header = parquetHeader(reader);
    const { data = [] } = readPage(reader, header, decoder, dictionary, 0);
    if (header.type !== 'DICTIONARY_PAGE') [page, at] = [data, 0];
    else if (isText) dictionary = Array.from(data as unknown[], toText);
    else dictionary = convert(data, decoder);
  };
  return () => {
    while (at === page.length) turn();
    return page[at++];
  };
}

/** A list, struct or map is put together for the whole row group. */
export function nestedCursor(node: SchemaTree, chunks: readonly Chunk[], rows: number): Cursor {
  let values: ArrayLike<unknown> | undefined;
  let at = 0;
  const assemble = (): ArrayLike<unknown> => {
    const leaves = chunks.map((chunk) => {
      const [reader, decoder] = open(chunk);
      const select = { groupStart: 0, groupRows: rows, selectStart: 0, selectEnd: rows };
      const leaf = readColumn(reader, select, decoder);
      if (leaf.numRows !== rows) throw new Error('it has another number of values than of rows');
      return [decoder.pathInSchema.join('.'), leaf] as const;
    });
    return assembleColumn(node, new Map(leaves), parsers, 0, rows);
  };
  return () => (values ??= assemble())[at++];
}
