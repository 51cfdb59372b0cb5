// Decompresses a Parquet page and checks it. The library trusts its counts, and a damaged one could keep it busy for minutes.

import { brotliDecompressSync, crc32, gunzipSync } from 'node:zlib';
import type { CompressionCodec, Compressors, PageHeader, SchemaTree } from 'hyparquet';
import { compressors as portable } from 'hyparquet-compressors';
import { decompressPage } from 'hyparquet/src/datapage.js';
import { getMaxDefinitionLevel, getMaxRepetitionLevel } from 'hyparquet/src/schema.js';
import { readVarInt } from 'hyparquet/src/thrift.js';

/** Writers pad the last run. */
const PADDING_VALUES = 65_536;

function viewOf({ buffer, byteOffset, length }: Uint8Array): DataView {
  return new DataView(buffer, byteOffset, length);
}

/** Node's own decoders are faster, and check what they give. */
const compressors: Compressors = {
  ...portable,
  GZIP: (input, length) => gunzipSync(input, { maxOutputLength: length || 1 }),
  BROTLI: (input, length) => brotliDecompressSync(input, { maxOutputLength: length || 1 }),
  SNAPPY(input, length) {
    // It would fill the difference with what an earlier page left.
    if (input.length > 0 && readVarInt({ view: viewOf(input), offset: 0 }) === length)
      return portable.SNAPPY!(input, length);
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
  // The second version leaves its levels as they are.
  const plain = v2 ? v2.repetition_levels_byte_length + v2.definition_levels_byte_length : 0;
  const used = v2?.is_compressed === false ? 'UNCOMPRESSED' : codec;
  const rest = decompressPage(stored.subarray(plain), size - plain, used, compressors);
  const page = plain > 0 ? Buffer.concat([stored.subarray(0, plain), rest]) : rest;
  if (data) checkData(page, header, schemaPath);
  return viewOf(page);
}
