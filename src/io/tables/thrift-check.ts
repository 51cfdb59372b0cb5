// Walks a Parquet footer or page header. The library makes room for a list before it reads the
// items, so a damaged length would fill the heap.

import { readVarInt } from 'hyparquet/src/thrift.js';

// The types of Thrift's compact protocol.
const [STOP, TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST] = [
  0, 1, 2, 3, 4, 5, 6, 7, 8, 9,
];
const STRUCT = 12;
/** In place of a list's length, it says that the length follows. */
const LONG_LIST = 15;

interface Reader {
  view: DataView;
  offset: number;
}

function readLength(reader: Reader): number {
  const length = readVarInt(reader) >>> 0;
  if (reader.offset + length > reader.view.byteLength) throw new Error('a length passes the end');
  return length;
}

function skipList(reader: Reader): void {
  const head = reader.view.getUint8(reader.offset++);
  const type = head & 15;
  for (let left = head >> 4 === LONG_LIST ? readLength(reader) : head >> 4; left > 0; left--)
    skipValue(reader, type === TRUE || type === FALSE ? BYTE : type);
}

function skipStruct(reader: Reader): void {
  for (;;) {
    const head = reader.view.getUint8(reader.offset++);
    if ((head & 15) === STOP) return;
    // The field's number follows, unless it is given as a step from the last.
    if (head >> 4 === 0) readVarInt(reader);
    skipValue(reader, head & 15);
  }
}

function skipValue(reader: Reader, type: number): void {
  if (type === I16 || type === I32 || type === I64) readVarInt(reader);
  else if (type === BYTE) reader.offset += 1;
  else if (type === DOUBLE) reader.offset += 8;
  else if (type === BINARY) reader.offset = readLength(reader) + reader.offset;
  else if (type === LIST) skipList(reader);
  else if (type === STRUCT) skipStruct(reader);
  else if (type !== TRUE && type !== FALSE) throw new Error('a field is of no known type');
}

/** Throws unless a whole struct starts at `offset`. */
export function checkThrift(view: DataView, offset: number): void {
  skipStruct({ view, offset });
}
