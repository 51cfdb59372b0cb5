// Checks Arrow messages. The library trusts every count, so a damaged one would lose rows or fill the heap.

import { Type } from '@uwdata/flechette';
import { checkScale } from './scale.js';

const [SCHEMA, DICTIONARY, RECORDS] = [1, 2, 3];
const BLOCK_BYTES = 24;

export class BigEndian extends Error {}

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

  /** Of the message that it is in. */
  get messageBytes(): number {
    return this.#bytes.length;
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

  int(field: number): number {
    return this.at(field) && this.#bytes.readInt32LE(this.at(field));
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

  longs(field: number): number[] {
    return this.items(field, 8).map((at) => Number(this.#bytes.readBigInt64LE(at)));
  }

  /** Of a vector of pairs of 64-bit integers. */
  pairs(field: number): [number, number][] {
    const read = (at: number): number => Number(this.#bytes.readBigInt64LE(at));
    return this.items(field, 16).map((at) => [read(at), read(at + 8)]);
  }
}

// The numbers below are the places of fields in Arrow's Schema.fbs, Message.fbs and File.fbs.

function checkSchema(schema: Flat): void {
  if (schema.byte(0)) throw new BigEndian();
  schema.tables(2);
  const fields = schema.tables(1);
  for (const field of fields) {
    if (field.byte(2) === Type.Union) field.table(3).items(1, 4);
    if (field.byte(2) === Type.Decimal) checkScale(field.table(3).int(1));
    field.tables(6);
    for (const child of field.tables(5)) fields.push(child);
    // Fields that share their children could be far more than the bytes that hold them.
    if (fields.length > schema.messageBytes) throw new Error('its fields hold one another');
  }
}

function checkRecords(records: Flat, body: number, isDictionary: boolean): void {
  const [rows = 0] = records.pairs(1)[0] ?? [];
  if (rows < 0 || rows !== records.long(0) || (isDictionary && rows > body * 8 + 1))
    throw new Error('its counts of rows disagree');
  if (records.pairs(2).some(([start, size]) => start < 0 || size < 0 || start + size > body))
    throw new Error('a buffer passes its message');
  if (records.pairs(1).some(([length, nulls]) => length < 0 || nulls > length))
    throw new Error('its counts of rows disagree');
  const buffers = records.items(2, 16).length;
  if (records.longs(4).some((count) => count < 0 || count > buffers))
    throw new Error('its counts of buffers disagree');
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
