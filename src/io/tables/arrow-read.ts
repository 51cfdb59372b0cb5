// Arrow IPC bytes, in the stream or the file format, as a table's file.

import { Type, type Batch, type DataType, type Field, type Table } from '@uwdata/flechette';
import { decodeIPC } from '@uwdata/flechette/src/decode/decode-ipc.js';
import { createTable } from '@uwdata/flechette/src/decode/table-from-ipc.js';
import { ReadError, messageOf } from '../../core/errors.js';
import { checkBatch } from './arrow-batch-check.js';
import { BigEndian, checkFile, checkStream } from './arrow-check.js';
import { BINARY, Unsupported, listOf, mapOf, structOf, type Stored } from './stored.js';
import { damaged, type Cursor, type TableFile } from './table.js';

const NAME = '<Arrow data>';
const EXACT = { useBigInt: true, useBigIntTimestamp: true, useDecimalInt: true };

type Messages = ReturnType<typeof decodeIPC>;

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

function cursorOf(batch: Batch<unknown>, bytes: number): Cursor {
  let row = 0;
  return () => {
    if (row === 0) checkBatch(batch, bytes);
    return row < batch.length ? batch.at(row++) : undefined;
  };
}

/** The fields and all that they hold. */
function allFields(fields: readonly Field[]): Field[] {
  return fields.flatMap((field) => {
    const type = field.type.typeId === Type.Dictionary ? field.type.dictionary : field.type;
    return [field, ...allFields('children' in type ? type.children : [])];
  });
}

/** The library expands a dictionary as soon as a batch uses it, so each is first read as a plain column. */
function checkDictionaries(messages: Messages, bytes: number): void {
  const [schema, dictionaries] = [messages.schema, messages.dictionaries ?? []];
  const fields = allFields(schema!.fields);
  for (const [index, { id, data, body }] of dictionaries.entries()) {
    const field = fields.findLast(({ type }) => type.typeId === Type.Dictionary && type.id === id);
    if (field?.type.typeId !== Type.Dictionary) throw new Error('a dictionary has no column');
    const own = { ...field, type: field.type.dictionary };
    const inner = allFields([own]).map(({ type }) => type.typeId === Type.Dictionary && type.id);
    const column = createTable(
      {
        schema: { ...schema, fields: [own] },
        dictionaries: inner.every((other) => other === false)
          ? []
          : dictionaries.slice(0, index).filter((earlier) => inner.includes(earlier.id)),
        records: [{ ...data, body }],
        metadata: null,
      },
      EXACT,
    ).getChildAt(0);
    for (const batch of column.data) checkBatch(batch, bytes);
  }
}

function decode(given: Uint8Array): Table {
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
    const rows = (start === 'ARROW1' ? checkFile : checkStream)(bytes);
    const messages = decodeIPC(own);
    // In a file, a dictionary may follow the batches that use it.
    if (start === 'ARROW1') delete messages.dictsBeforeRecord;
    if (messages.schema) checkDictionaries(messages, own.length);
    const table = createTable(messages, EXACT);
    if (table.numRows !== rows || table.children.some(({ length }) => length !== rows))
      throw new Error('its counts of rows disagree');
    return table;
  } catch (error) {
    if (error instanceof BigEndian) throw refusal('it is big-endian', 'Write it as little-endian.');
    if (!messageOf(error).includes('compression codec')) throw damaged(NAME, 'the data', error);
    throw refusal('its buffers are compressed', 'Write it with no compression.');
  }
}

export function openArrow(bytes: Uint8Array): TableFile {
  const { schema, children, numRows } = decode(bytes);
  if (schema.fields.some(({ name }) => typeof name !== 'string'))
    throw refusal('a column has no name', 'Give each column a name.');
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
        yield {
          rows: length,
          cursors: fields.map((i) => cursorOf(children[i]!.data[index]!, bytes.length)),
        };
    },
  };
}
