// Decompresses a Parquet page and checks it. The library trusts its counts, and a damaged one could keep it busy for minutes.

import { brotliDecompressSync, crc32, gunzipSync } from 'node:zlib';
import { decompress as decompressZstd } from 'fzstd';
import type { CompressionCodec, Compressors, PageHeader, SchemaTree } from 'hyparquet';
import { decompressLz4, decompressLz4Raw } from 'hyparquet-compressors/src/lz4.js';
import { decompressPage } from 'hyparquet/src/datapage.js';
import { getMaxDefinitionLevel, getMaxRepetitionLevel } from 'hyparquet/src/schema.js';
import { readVarInt } from 'hyparquet/src/thrift.js';
import { snappyUncompressor } from 'hysnappy';
import { heapCapacity } from '../../core/memory.js';
import { grouped } from '../../core/text.js';
import { HTTP_MEMORIES, whyNoWebAssembly } from '../../core/webassembly.js';
import { Misfit } from './stored.js';

/** Writers pad the last run. */
const PADDING_VALUES = 65_536;
/** Snappy's own WebAssembly memory must leave room for those of HTTP. */
const MEMORIES = 1 + HTTP_MEMORIES;

/** What the library's arrays take for a value, at the least. V8 also ends the process on a longer array. */
const VALUE_BYTES = 32;
const LONGEST_ARRAY = 2 ** 26;

/** For values that are decoded together. Runs let a few bytes of a sound file stand for any number. */
export function checkRoomFor(values: number): void {
  if (values <= Math.min(LONGEST_ARRAY, heapCapacity() / VALUE_BYTES)) return;
  throw new Misfit(
    `${grouped(values)} values are stored together, which is more than the heap holds`,
    'Write the file with smaller pages and row groups, or give Node more with --max-old-space-size.',
  );
}

function viewOf({ buffer, byteOffset, length }: Uint8Array): DataView {
  return new DataView(buffer, byteOffset, length);
}

let snappy: Compressors['SNAPPY'];

/** In WebAssembly where the process can have it. */
function loadSnappy(): NonNullable<Compressors['SNAPPY']> {
  return whyNoWebAssembly(MEMORIES)
    ? (input, length) => decompressPage(input, length, 'SNAPPY', undefined)
    : snappyUncompressor();
}

/** Node's own decoders are faster, and check what they give. */
const compressors: Compressors = {
  GZIP: (input, length) => gunzipSync(input, { maxOutputLength: length || 1 }),
  BROTLI: (input, length) => brotliDecompressSync(input, { maxOutputLength: length || 1 }),
  ZSTD: (input) => decompressZstd(input),
  LZ4: decompressLz4,
  LZ4_RAW: decompressLz4Raw,
  SNAPPY(input, length) {
    // It would fill the difference with what an earlier page left.
    if (input.length > 0 && readVarInt({ view: viewOf(input), offset: 0 }) === length)
      return (snappy ??= loadSnappy())(input, length);
    if (length > 0) throw new Error('a page has another size than its header gives');
    return new Uint8Array();
  },
};

/** Of the hybrid of run-length encoding and bit-packing. */
function checkRuns(bytes: Uint8Array, width: number, values: number, areAll: boolean): void {
  const reader = { view: viewOf(bytes), offset: 0 };
  let seen = 0;
  while (seen < values && reader.offset < bytes.length) {
    const header = readVarInt(reader) >>> 0;
    const count = (header >>> 1) * (header & 1 ? 8 : 1);
    if ((seen += count) > values + PADDING_VALUES) throw new Error('a page has too many values');
    reader.offset += header & 1 ? (count * width) / 8 : Math.ceil(width / 8);
  }
  if (areAll && seen < values) throw new Error('a page has too few values');
}

function checkData(page: Uint8Array, header: PageHeader, schemaPath: SchemaTree[]): void {
  const { data_page_header: v1, data_page_header_v2: v2 } = header;
  const { num_values: values, encoding } = (v2 ?? v1)!;
  const levels = [
    [getMaxRepetitionLevel(schemaPath), v2?.repetition_levels_byte_length],
    [getMaxDefinitionLevel(schemaPath), v2?.definition_levels_byte_length],
  ] as const;
  let at = 0;
  for (const [most, given] of levels) {
    if (v1 && most === 0) continue;
    const length = given ?? viewOf(page).getUint32((at += 4) - 4, true);
    if (length < 0 || at + length > page.length) throw new Error('levels pass the end of a page');
    if (most > 0) checkRuns(page.subarray(at, at + length), 32 - Math.clz32(most), values, true);
    at += length;
  }
  if (encoding === 'RLE') checkRuns(page.subarray(at + 4), 1, values, false);
  else if (encoding.endsWith('_DICTIONARY') && page[at])
    checkRuns(page.subarray(at + 1), page[at]!, values, false);
}

/** `most` is the number of values in the whole column chunk. */
export function unpack(
  stored: Uint8Array,
  header: PageHeader,
  codec: CompressionCodec,
  schemaPath: SchemaTree[],
  most: number,
): DataView {
  const { crc, uncompressed_page_size: size, data_page_header_v2: v2 } = header;
  if (crc !== undefined && crc32(stored) !== crc >>> 0) throw new Error('a checksum is wrong');
  const data = v2 ?? header.data_page_header;
  const values = data?.num_values ?? header.dictionary_page_header?.num_values ?? 0;
  if (!(values >= 0 && values <= (data ? most : size * 8)))
    throw new Error('a page has too many values');
  if (v2 && !(v2.num_nulls >= 0 && v2.num_nulls <= values))
    throw new Error('a page has too many nulls');
  checkRoomFor(values);
  // The second version leaves its levels as they are.
  const plain = v2 ? v2.repetition_levels_byte_length + v2.definition_levels_byte_length : 0;
  const used = v2?.is_compressed === false ? 'UNCOMPRESSED' : codec;
  // A page of nothing but nulls has no values, which the LZ4 decoder takes for damage.
  const rest =
    size === plain
      ? new Uint8Array()
      : decompressPage(stored.subarray(plain), size - plain, used, compressors);
  const page = plain > 0 ? Buffer.concat([stored.subarray(0, plain), rest]) : rest;
  if (data) checkData(page, header, schemaPath);
  return viewOf(page);
}
