// Chunks to Arrow IPC stream bytes, with a record batch for each.

import * as arrow from '@uwdata/flechette';
import {
  ITEM,
  bigintsOf,
  childOf,
  toMicroseconds,
  type Chunk,
  type Shape,
} from './column-builder.js';

function fieldsOf({ children }: Shape): arrow.Field[] {
  return [...children].map(([name, shape]) => arrow.field(name, typeOf(shape), shape.nullable));
}

function typeOf(shape: Shape): arrow.DataType {
  switch (shape.kind) {
    case 'null':
      return arrow.nullType();
    case 'number':
      return arrow.float64();
    case 'integer':
    case 'bigint':
      return arrow.int64();
    case 'boolean':
      return arrow.bool();
    case 'timestamp':
      return arrow.timestamp(arrow.TimeUnit.MICROSECOND, 'UTC');
    case 'string':
      return arrow.utf8();
    case 'binary':
      return arrow.binary();
    case 'list':
      return arrow.list(arrow.field(ITEM, typeOf(shape.children.get(ITEM)!)));
    case 'struct':
      return arrow.struct(fieldsOf(shape));
  }
}

function toBits(flags: ArrayLike<number>): Uint8Array {
  const bits = new Uint8Array(Math.ceil(flags.length / 8));
  for (let i = 0; i < flags.length; i++) bits[i >> 3]! |= flags[i]! << (i & 7);
  return bits;
}

function toOffsets(lengths: Float64Array): Int32Array {
  const offsets = new Int32Array(lengths.length + 1);
  for (let i = 0; i < lengths.length; i++) offsets[i + 1] = offsets[i]! + lengths[i]!;
  return offsets;
}

function valuesOf({ kind }: Shape, { lanes, bytes }: Chunk): arrow.TypedArray {
  if (kind === 'number') return lanes;
  if (kind === 'bigint') return bigintsOf(lanes);
  if (kind === 'boolean') return toBits(lanes);
  if (kind !== 'integer' && kind !== 'timestamp') return bytes;
  const values = new BigInt64Array(lanes.length);
  for (let i = 0; i < lanes.length; i++)
    values[i] = kind === 'integer' ? BigInt(lanes[i]!) : toMicroseconds(lanes[i]!);
  return values;
}

function batchOf(shape: Shape, chunk: Chunk): arrow.Batch<unknown> {
  const { valid, lanes } = chunk;
  const nullCount = valid.length - valid.reduce((sum, flag) => sum + flag, 0);
  return new arrow.Batch({
    type: typeOf(shape),
    length: valid.length,
    nullCount,
    validity: nullCount > 0 ? toBits(valid) : new Uint8Array(),
    values: valuesOf(shape, chunk),
    offsets: ['string', 'binary', 'list'].includes(shape.kind) ? toOffsets(lanes) : undefined,
    children: [...shape.children].map(([name, child]) =>
      batchOf(child, childOf(chunk, shape, name)),
    ),
  });
}

export function toIpc(table: Shape, chunks: readonly Chunk[]): Uint8Array {
  const fields = fieldsOf(table);
  const columns = [...table.children].map(([name, shape]) => {
    const batches = chunks.map((chunk) => batchOf(shape, childOf(chunk, table, name)));
    return new arrow.Column(batches, typeOf(shape));
  });
  const schema = { version: arrow.Version.V5, endianness: arrow.Endianness.Little, fields };
  return arrow.tableToIPC(new arrow.Table(schema, columns), { format: 'stream' })!;
}
