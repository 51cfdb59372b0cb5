// Checks Arrow data. The library trusts every count, so a damaged one would lose rows or fill the heap.

import { isUtf8 } from 'node:buffer';
import { Type, type Batch } from '@uwdata/flechette';

const [SCHEMA, DICTIONARY, RECORDS] = [1, 2, 3];
const BLOCK_BYTES = 24;

/** A FlatBuffers table. Reading outside its bytes throws. */
class Flat {
  readonly #bytes: Buffer;
  readonly #start: number;

  /** `pointer` is where the offset to it stands. */
  constructor(bytes: Buffer, pointer: number) {
    this.#bytes = bytes;
    this.#start = pointer + bytes.readUInt32LE(pointer);
    if (this.#start === pointer) throw new Error('a table holds itself');
  }

  /** Where a field is, or 0 if it is absent. */
  at(field: number): number {
    const [bytes, entry] = [this.#bytes, 4 + field * 2];
    const fields = this.#start - bytes.readInt32LE(this.#start);
    const size = bytes.readInt16LE(fields);
    const offset = entry < size ? bytes.readInt16LE(fields + entry) : 0;
    if (size < 0 || offset < 0) throw new Error('a table is too large');
    return offset && this.#start + offset;
  }

  byte(field: number): number {
    return this.at(field) && this.#bytes.readUInt8(this.at(field));
  }

  long(field: number): number {
    return this.at(field) && Number(this.#bytes.readBigInt64LE(this.at(field)));
  }

  table(field: number): Flat {
    if (!this.at(field)) throw new Error('a part of a message is missing');
    return new Flat(this.#bytes, this.at(field));
  }

  /** Where each item of a vector is. */
  items(field: number, size: number): number[] {
    const pointer = this.at(field);
    if (!pointer) return [];
    const start = pointer + this.#bytes.readUInt32LE(pointer) + 4;
    const length = this.#bytes.readUInt32LE(start - 4);
    if (start + length * size > this.#bytes.length) throw new Error('a list passes its message');
    return Array.from({ length }, (_, i) => start + i * size);
  }

  tables(field: number): Flat[] {
    return this.items(field, 4).map((pointer) => new Flat(this.#bytes, pointer));
  }

  /** Of a vector of pairs of 64-bit integers. */
  pairs(field: number): [number, number][] {
    const read = (at: number): number => Number(this.#bytes.readBigInt64LE(at));
    return this.items(field, 16).map((at) => [read(at), read(at + 8)]);
  }
}

// The numbers below are the places of fields in Arrow's Schema.fbs, Message.fbs and File.fbs.

function checkField(field: Flat): void {
  if (field.byte(2) === Type.Union) field.table(3).items(1, 4);
  field.tables(5).forEach(checkField);
  field.tables(6);
}

function checkSchema(schema: Flat): void {
  schema.tables(1).forEach(checkField);
  schema.tables(2);
}

function checkRecords(records: Flat, body: number, isDictionary: boolean): void {
  const [rows = 0] = records.pairs(1)[0] ?? [];
  if (rows < 0 || rows !== records.long(0) || (isDictionary && rows > body * 8 + 1))
    throw new Error('its counts of rows disagree');
  if (records.pairs(2).some(([start, size]) => start < 0 || size < 0 || start + size > body))
    throw new Error('a buffer passes its message');
  records.items(4, 8);
}

/** Undefined for the mark that ends a stream. */
function checkMessage(
  bytes: Buffer,
  at: number,
  mayBeSchema = false,
): { end: number; rows: number } | undefined {
  if (bytes.readInt32LE(at) !== -1) throw new Error(`no message starts at byte ${at}`);
  const length = bytes.readUInt32LE(at + 4);
  if (length === 0) return undefined;
  const message = new Flat(bytes.subarray(at + 8, at + 8 + length), 0);
  const [kind, header, body] = [message.byte(1), message.table(2), message.long(3)];
  const end = at + 8 + length + body;
  if (body < 0 || end > bytes.length) throw new Error('a message passes the end');
  message.tables(4);
  if (kind === SCHEMA && mayBeSchema) checkSchema(header);
  else if (kind === DICTIONARY && at > 0) checkRecords(header.table(1), body, true);
  else if (kind === RECORDS && at > 0) checkRecords(header, body, false);
  else throw new Error(`the message at byte ${at} is out of place`);
  return { end, rows: kind === RECORDS ? header.long(0) : 0 };
}

/** Returns the number of rows. */
export function checkStream(bytes: Buffer): number {
  let rows = 0;
  for (let at = 0; at < bytes.length;) {
    const message = checkMessage(bytes, at, at === 0);
    // The library would leave out a second stream without a word.
    if (!message && at + 8 < bytes.length)
      throw new Error('more bytes follow the end of the stream');
    at = message?.end ?? bytes.length;
    rows += message?.rows ?? 0;
  }
  return rows;
}

/** Those of the stream inside a file, as far as its writer has marked the messages. */
function rowsWithin(bytes: Buffer, end: number): number {
  let [at, rows] = [8, 0];
  while (at < end && bytes.readInt32LE(at) === 0) at += 8;
  while (at < end && bytes.readInt32LE(at) === -1) {
    const message = checkMessage(bytes, at, true);
    at = message?.end ?? end;
    rows += message?.rows ?? 0;
  }
  return rows;
}

/** Returns the number of rows. */
export function checkFile(bytes: Buffer): number {
  const end = bytes.length - 10;
  if (bytes.toString('latin1', end + 4) !== 'ARROW1') throw new Error('it has no footer');
  const own = bytes.subarray(end - bytes.readUInt32LE(end), end);
  const footer = new Flat(own, 0);
  checkSchema(footer.table(1));
  footer.tables(4);
  const listed = [2, 3]
    .flatMap((field) => footer.items(field, BLOCK_BYTES))
    .reduce(
      (rows, block) => rows + checkMessage(bytes, Number(own.readBigInt64LE(block)))!.rows,
      0,
    );
  if (listed < rowsWithin(bytes, end - own.length)) throw new Error('its footer leaves rows out');
  return listed;
}

/** Which parts a batch has depends on its type. */
type Parts = Partial<Pick<Batch<unknown>, 'children' | 'offsets' | 'sizes' | 'validity'>> & {
  dictionary?: { data: Batch<unknown>[] };
};

function checkOffsets(batch: Batch<unknown>, { offsets, sizes, children }: Parts): void {
  const most = children ? children[0]!.length : batch.values.length;
  for (let row = 0; offsets && row < batch.length; row++) {
    const start = Number(offsets[row]);
    const end = sizes ? start + Number(sizes[row]) : Number(offsets[row + 1]);
    if (!(start >= 0 && start <= end && end <= most)) throw new Error('an offset is out of range');
  }
}

const checked = new WeakSet<object>();

export function checkBatch(batch: Batch<unknown>): void {
  if (checked.has(batch) || batch.length === 0) return;
  checked.add(batch);
  const { type, length, nullCount, values, offsets } = batch;
  const { children = [], dictionary, validity } = batch as Parts;
  for (const part of [...children, ...(dictionary?.data ?? [])]) checkBatch(part);
  const isShort =
    (nullCount > 0 && validity !== undefined && validity.length * 8 < length) ||
    (type.typeId === Type.Bool && values.length * 8 < length) ||
    (type.typeId === Type.FixedSizeBinary && values.length < length * type.stride) ||
    (type.typeId === Type.FixedSizeList && children[0]!.length < length * type.stride);
  if (isShort) throw new Error('a buffer is too short');
  if (offsets) checkOffsets(batch, batch);
  if (type.typeId !== Type.Utf8 && type.typeId !== Type.LargeUtf8) return;
  if (!isUtf8((values as Uint8Array).subarray(Number(offsets[0]), Number(offsets[length]))))
    throw new Error('its text is not valid UTF-8');
}
