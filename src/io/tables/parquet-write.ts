// Chunks to one Parquet file, with a row group for each.

import { gzipSync } from 'node:zlib';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { InvalidElement } from '../../core/errors.js';
import { recordMaker } from '../../core/records.js';
import type { ParquetWrite } from '../../core/tables.js';
import { quote } from '../../core/text.js';
import type { StagedFile } from '../write/staged-file.js';
import {
  ITEM,
  bigintsOf,
  childOf,
  toMicroseconds,
  type Chunk,
  type Shape,
} from './column-builder.js';

/** The writer has its own copy of the library, and so of this type. */
type SchemaElement = ParquetWriter['schema'][number];

const CODECS = { snappy: 'SNAPPY', gzip: 'GZIP', none: 'UNCOMPRESSED' } as const;

const LEAVES: Record<Exclude<Shape['kind'], 'list' | 'struct'>, Omit<SchemaElement, 'name'>> = {
  null: { type: 'INT32', logical_type: { type: 'NULL' } },
  number: { type: 'DOUBLE' },
  integer: { type: 'INT64' },
  bigint: { type: 'INT64' },
  boolean: { type: 'BOOLEAN' },
  string: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
  binary: { type: 'BYTE_ARRAY' },
  timestamp: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MICROS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MICROS' },
  },
};

function fieldsOf({ children }: Shape): SchemaElement[] {
  return [...children].flatMap(([name, child]) => elementsOf(name, child));
}

function elementsOf(name: string, shape: Shape): SchemaElement[] {
  const { kind, children, nullable } = shape;
  const element: SchemaElement = { name, repetition_type: nullable ? 'OPTIONAL' : 'REQUIRED' };
  if (kind === 'list') {
    return [
      { ...element, converted_type: 'LIST', logical_type: { type: 'LIST' }, num_children: 1 },
      { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
      ...elementsOf('element', children.get(ITEM)!),
    ];
  }
  if (kind !== 'struct') return [{ ...element, ...LEAVES[kind] }];
  if (children.size > 0) return [{ ...element, num_children: children.size }, ...fieldsOf(shape)];
  throw new InvalidElement(
    `${quote(name)} holds only objects with no properties, which Parquet cannot store. Leave it out.`,
  );
}

/** It is called for every row in turn. */
function readerOf(shape: Shape, chunk: Chunk): (row: number) => unknown {
  const { lanes } = chunk;
  const bytes = Buffer.from(chunk.bytes.buffer, chunk.bytes.byteOffset, chunk.bytes.length);
  const parts = [...shape.children].map(([name, child]) =>
    valuesOf(child, childOf(chunk, shape, name)),
  );
  let at = 0;
  switch (shape.kind) {
    case 'integer':
      return (row) => BigInt(lanes[row]!);
    case 'bigint': {
      const bigints = bigintsOf(lanes);
      return (row) => bigints[row];
    }
    case 'timestamp':
      return (row) => toMicroseconds(lanes[row]!);
    case 'boolean':
      return (row) => lanes[row] === 1;
    case 'string':
      return (row) => bytes.toString('utf8', at, (at += lanes[row]!));
    case 'binary':
      return (row) => bytes.subarray(at, (at += lanes[row]!));
    case 'list':
      return (row) => parts[0]!.slice(at, (at += lanes[row]!));
    case 'struct': {
      const make = recordMaker([...shape.children.keys()]);
      return (row) => make(parts.map((values) => values[row]));
    }
    default:
      return (row) => lanes[row];
  }
}

function valuesOf(shape: Shape, chunk: Chunk): unknown[] {
  const read = readerOf(shape, chunk);
  return Array.from(chunk.valid, (isValid, row) => (isValid ? read(row) : null));
}

/** The library's dictionaries take -0 for 0, and readers trust its bounds, which leave NaN out. */
function hasOddNumber(shape: Shape, chunk: Chunk): boolean {
  if (shape.kind === 'number')
    return chunk.lanes.some((lane) => Object.is(lane, -0) || Number.isNaN(lane));
  return [...shape.children].some(([name, child]) =>
    hasOddNumber(child, childOf(chunk, shape, name)),
  );
}

export class ParquetFile {
  readonly #table: Shape;
  readonly #file: StagedFile;
  readonly #bytes = new ByteWriter();
  readonly #writer: ParquetWriter;

  constructor(table: Shape, file: StagedFile, compression: ParquetWrite['compression']) {
    this.#table = table;
    this.#file = file;
    this.#writer = new ParquetWriter({
      writer: this.#bytes,
      schema: [{ name: 'schema', num_children: table.children.size }, ...fieldsOf(table)],
      codec: CODECS[compression],
      compressors: { GZIP: (bytes: Uint8Array) => gzipSync(bytes) },
    });
  }

  /** Writes the chunk's rows from `start` up to `end`. */
  async addGroup(chunk: Chunk, start: number, end: number): Promise<void> {
    const columnData = [...this.#table.children].map(([name, shape]) => {
      const column = childOf(chunk, this.#table, name);
      return {
        name,
        data: valuesOf(shape, column).slice(start, end),
        // It would be kept until the end of the file.
        offsetIndex: false,
        ...(hasOddNumber(shape, column) && { encoding: 'PLAIN' as const, statistics: false }),
      };
    });
    await this.#writer.write({ columnData, rowGroupSize: end - start });
    this.#flush();
  }

  async finish(): Promise<void> {
    await this.#writer.finish();
    this.#flush();
  }

  #flush(): void {
    this.#file.append(this.#bytes.getBytes());
    // Its `offset` goes on counting the whole file.
    this.#bytes.index = 0;
  }
}
