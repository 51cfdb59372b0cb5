// Makes values from a batch's columns, each when it is asked for, so that most die young.

import { compileFunction } from 'node:vm';
import { propertySource } from '../core/records.js';
import { Reader } from '../spill/bytes.js';
import { Catalogue } from '../spill/codec/catalogue.js';
import { Decoder } from '../spill/codec/decoder.js';
import {
  BIGINT_CELL,
  DATE_CELL,
  FALSE_CELL,
  NESTED_CELL,
  NULL_CELL,
  NUMBER_CELL,
  Segment,
  TEXT_CELL,
  TRUE_CELL,
  UNDEFINED_CELL,
  hasLanes,
  hasSeveral,
  type Batch,
  type ColumnLayout,
  type Header,
} from './batch.js';
import { fromReference, type Codec } from './references.js';

type Field = (reader: BatchReader, row: number) => unknown;

/** Each tag's value, given the source text of its lane. */
const CELLS: Record<number, (lane: string) => string> = {
  [UNDEFINED_CELL]: () => 'undefined',
  [NULL_CELL]: () => 'null',
  [FALSE_CELL]: () => 'false',
  [TRUE_CELL]: () => 'true',
  [NUMBER_CELL]: (lane) => lane,
  [DATE_CELL]: (lane) => `new Date(${lane})`,
  [TEXT_CELL]: (lane) => `reader.heapAt(row, ${lane}).text()`,
  [BIGINT_CELL]: (lane) => `BigInt(reader.heapAt(row, ${lane}).text())`,
};

const MOST_REMEMBERED = 256;
/** By their source, so that what V8 has optimised for one batch serves the next. */
const compiled = new Map<string, Field>();

/** The generated code holds quoted property names, and nothing else of the user's. */
function compileFields(fields: readonly ColumnLayout[]): Field[] {
  let [laneColumns, tagColumns] = [0, 0];
  const sourceOf = ([tags, form, children]: ColumnLayout): string => {
    const lane = hasLanes(tags) ? `segment.lane(view, ${laneColumns++}, row)` : '';
    const tag = hasSeveral(tags) ? `bytes[tags + rows * ${tagColumns++}]` : '';
    const parts = children?.map(sourceOf) ?? [];
    const nested =
      typeof form === 'object'
        ? `{ ${parts.map((part, i) => `${propertySource(form[i]!)}: ${part}`).join(', ')} }`
        : `[${parts.join(', ')}]`;
    let source = 'undefined';
    for (let cell = 0, isFirst = true; tags >> cell; cell++) {
      if (!(tags & (1 << cell))) continue;
      const value =
        cell === NESTED_CELL ? nested : (CELLS[cell]?.(lane) ?? `reader.decode(row, ${lane})`);
      source = isFirst ? value : `(${tag} === ${cell} ? ${value} : ${source})`;
      isFirst = false;
    }
    return source;
  };
  return fields.map(sourceOf).map((source) => {
    if (compiled.size > MOST_REMEMBERED) compiled.clear();
    const body = `const { view, bytes } = reader.input, { segment } = reader;
      const { rows } = segment, tags = segment.tagsAt + row;
      return ${source};`;
    if (!compiled.has(source))
      compiled.set(source, compileFunction(body, ['reader', 'row']) as Field);
    return compiled.get(source)!;
  });
}

/** Reads the batches that have one header, a segment at a time. */
export class BatchReader {
  readonly side: number;
  readonly fields: readonly ColumnLayout[];
  segment = new Segment();
  readonly input = new Reader();
  readonly #fields: Field[];
  readonly #decoder: Decoder;
  #bytes: Uint8Array | undefined;

  constructor(header: string, codec: Codec) {
    const { side, fields, shapes, kept } = JSON.parse(header) as Header;
    const catalogue = new Catalogue();
    for (const [prototype, names] of shapes)
      catalogue.shapeOf(fromReference(prototype, codec) as object | null, names);
    for (const reference of kept) catalogue.keep(fromReference(reference, codec));
    this.side = side;
    this.fields = fields;
    this.#fields = compileFields(fields);
    this.#decoder = new Decoder(catalogue, codec.coders);
  }

  /** For a batch with one bucket. */
  static of({ header, bytes }: Pick<Batch, 'header' | 'bytes'>, codec: Codec): BatchReader {
    const reader = new BatchReader(header, codec);
    reader.open(bytes, 0);
    return reader;
  }

  /** Goes to the segment that starts there. */
  open(bytes: Uint8Array, at: number): Segment {
    this.reopen(bytes, new Segment());
    return this.segment.read(this.input.view, at);
  }

  /** Goes back to a segment that `open` gave. */
  reopen(bytes: Uint8Array, segment: Segment): void {
    if (bytes !== this.#bytes)
      this.input.use(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
    this.#bytes = bytes;
    this.segment = segment;
  }

  get(field: number, row: number): unknown {
    return this.#fields[field]!(this, row);
  }

  /** For the generated code, as is `decode`. */
  heapAt(row: number, offset: number): Reader {
    const { input, segment } = this;
    input.at =
      segment.heapAt + input.view.getUint32(segment.placesAt + row * 4, true) + (offset | 0);
    return input;
  }

  decode(row: number, offset: number): unknown {
    return this.#decoder.read(this.heapAt(row, offset));
  }
}

/** The readers of one thread's batches, by header. */
export class BatchReaders {
  readonly #codec: Codec;
  readonly #readers = new Map<string, BatchReader>();

  constructor(codec: Codec) {
    this.#codec = codec;
  }

  for(header: string): BatchReader {
    const readers = this.#readers;
    let reader = readers.get(header);
    if (reader) return reader;
    if (readers.size > MOST_REMEMBERED) readers.clear();
    readers.set(header, (reader = new BatchReader(header, this.#codec)));
    return reader;
  }
}
