// Arrow IPC bytes, in the stream or the file format, as a table's file.

import { isUtf8 } from 'node:buffer';
import { Type, tableFromIPC, type Batch, type DataType } from '@uwdata/flechette';
import { ReadError, messageOf } from '../../core/errors.js';
import { BINARY, Unsupported, listOf, mapOf, structOf, type Stored } from './stored.js';
import { damaged, type Cursor, type TableFile } from './table.js';

const NAME = '<Arrow data>';

function refusal(reason: string, advice: string): ReadError {
  return new ReadError('READ_FAILED', { file: NAME, reason }, advice);
}

const toBigInt = (raw: unknown): bigint => BigInt(raw as number | bigint);

function storedOf(type: DataType): Stored {
  switch (type.typeId) {
    case Type.Null:
      return { kind: 'null' };
    case Type.Bool:
      return { kind: 'boolean' };
    case Type.Int:
      return { kind: type.bitWidth === 64 ? 'bigint' : 'number' };
    case Type.Float:
      return { kind: 'number' };
    case Type.Utf8:
    case Type.LargeUtf8:
    case Type.Utf8View:
      return { kind: 'string' };
    case Type.Binary:
    case Type.LargeBinary:
    case Type.BinaryView:
    case Type.FixedSizeBinary:
      return BINARY;
    case Type.Decimal:
      return { kind: 'decimal', scale: type.scale, decode: toBigInt };
    case Type.Date:
      // Days come as milliseconds too.
      return { kind: 'time', scale: 0, decode: toBigInt };
    case Type.Timestamp:
    case Type.Time:
    case Type.Duration:
      // The units are seconds, milliseconds, microseconds and nanoseconds.
      return { kind: 'time', scale: type.unit * 3 - 3, decode: toBigInt };
    case Type.Dictionary:
      return storedOf(type.dictionary);
    case Type.RunEndEncoded:
      return storedOf(type.children[1].type);
    case Type.List:
    case Type.LargeList:
    case Type.ListView:
    case Type.LargeListView:
    case Type.FixedSizeList:
      return listOf(storedOf(type.children[0].type));
    case Type.Struct: {
      const names = type.children.map(({ name }) => name);
      if (names.includes('__proto__')) throw new Unsupported('struct with a field named __proto__');
      return structOf(
        names,
        names,
        type.children.map((child) => storedOf(child.type)),
      );
    }
    case Type.Map: {
      const [key, value] = (type.children[0].type as { children: { type: DataType }[] }).children;
      return mapOf(storedOf(key!.type), storedOf(value!.type));
    }
    default:
      throw new Unsupported(type.typeId === Type.Union ? 'union' : 'interval');
  }
}

/** The library stops without a word at a message that is cut short early, and at a second stream. */
function checkMessages(bytes: Buffer): void {
  for (let at = 0; at < bytes.length;) {
    if (bytes.readInt32LE(at) !== -1) throw new Error(`no message starts at byte ${at}`);
    const length = bytes.readInt32LE(at + 4);
    at += 8;
    if (length === 0 && at === bytes.length) return;
    if (length === 0)
      throw refusal('more bytes follow the end of the stream', 'Read each stream by itself.');
    // The length of the body is the fourth field of a FlatBuffers table.
    const table = at + bytes.readInt32LE(at);
    const fields = table - bytes.readInt32LE(table);
    const offset = bytes.readUInt16LE(fields) > 10 ? bytes.readUInt16LE(fields + 10) : 0;
    const body = offset ? Number(bytes.readBigInt64LE(table + offset)) : 0;
    if (length < 0 || body < 0 || (at += length + body) > bytes.length)
      throw new Error('a message passes the end');
  }
}

const checked = new WeakSet<object>();

/** The library would replace invalid bytes, and cut a text short that passes the end of its buffer. */
function checkText(batch: Batch<unknown>): void {
  if (checked.has(batch)) return;
  checked.add(batch);
  const { type, children = [], offsets, length } = batch;
  const { dictionary } = batch as { dictionary?: { data: Batch<unknown>[] } };
  for (const part of [...children, ...(dictionary?.data ?? [])]) checkText(part);
  if (length === 0 || (type.typeId !== Type.Utf8 && type.typeId !== Type.LargeUtf8)) return;
  const [bytes, start, end] = [batch.values as Uint8Array, offsets[0], offsets[length]];
  if (!(Number(end) <= bytes.length) || !isUtf8(bytes.subarray(Number(start), Number(end))))
    throw new Error('its text is not valid UTF-8');
}

function cursorOf(batch: Batch<unknown>): Cursor {
  let row = 0;
  return () => {
    if (row === 0) checkText(batch);
    return row < batch.length ? batch.at(row++) : undefined;
  };
}

function decode(given: Uint8Array): ReturnType<typeof tableFromIPC> {
  // Typed arrays are laid over the bytes, so they must be aligned.
  const own = given.byteOffset % 8 === 0 ? given : new Uint8Array(given);
  const bytes = Buffer.from(own.buffer, own.byteOffset, own.length);
  const start = bytes.toString('latin1', 0, 6);
  if (start !== 'ARROW1' && !start.startsWith('\xff\xff\xff\xff')) {
    throw refusal(
      `the bytes are ${start.startsWith('PAR1') ? 'Parquet' : 'not Arrow IPC'}`,
      'ArrowIO.read takes the IPC stream or file format. ParquetIO.read takes Parquet files.',
    );
  }
  try {
    if (start !== 'ARROW1') checkMessages(bytes);
    else if (bytes.length < 16 || bytes.toString('latin1', bytes.length - 6) !== start)
      throw new Error('it has no footer');
    return tableFromIPC(own, { useBigInt: true, useBigIntTimestamp: true, useDecimalInt: true });
  } catch (error) {
    if (!messageOf(error).includes('compression codec')) throw damaged(NAME, 'the data', error);
    throw refusal('its buffers are compressed', 'Write it with no compression.');
  }
}

export function openArrow(bytes: Uint8Array): TableFile {
  const { schema, children, numRows } = decode(bytes);
  if (schema.endianness) throw refusal('it is big-endian', 'Write it as little-endian.');
  return {
    name: NAME,
    rows: numRows,
    fields: schema.fields.map(({ name, type }, i) => ({
      name,
      // These two may have nulls among their values, which are not counted.
      nullable:
        children[i]!.nullCount > 0 ||
        type.typeId === Type.Dictionary ||
        type.typeId === Type.RunEndEncoded,
      stored: () => storedOf(type),
    })),
    *groups(fields) {
      for (const [index, { length }] of (children[0]?.data ?? []).entries())
        yield { rows: length, cursors: fields.map((i) => cursorOf(children[i]!.data[index]!)) };
    },
  };
}
