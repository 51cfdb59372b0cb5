// Checks the buffers of a decoded Arrow batch, which the library reads with no bounds checks.

import { isUtf8 } from 'node:buffer';
import { Type, type Batch } from '@uwdata/flechette';

/** Nulls and runs take no bytes, so a few bytes could otherwise stand for a list that fills the heap. */
const ITEMS_WITHOUT_BYTES = 2 ** 22;
const VIEW_BYTES = 16;
const INLINE_VIEW_BYTES = 12;

/** Which parts a batch has depends on its type. */
type Parts = Partial<Pick<Batch<unknown>, 'children' | 'offsets' | 'sizes' | 'validity'>> & {
  data?: Uint8Array[];
};

function checkOffsets(batch: Batch<unknown>, { offsets, sizes, children }: Parts): void {
  const most = children ? children[0]!.length : batch.values.length;
  for (let row = 0; offsets && row < batch.length; row++) {
    const start = Number(offsets[row]);
    const end = sizes ? start + Number(sizes[row]) : Number(offsets[row + 1]);
    if (!(start >= 0 && start <= end && end <= most)) throw new Error('an offset is out of range');
  }
}

function checkViews(batch: Batch<unknown>, { data }: Parts): void {
  const { buffer, byteOffset, length } = batch.values as Uint8Array;
  const views = Buffer.from(buffer, byteOffset, length);
  for (let row = 0, at = 0; row < batch.length; row++, at += VIEW_BYTES) {
    const size = views.readUInt32LE(at);
    if (size <= INLINE_VIEW_BYTES || (batch.nullCount > 0 && !batch.isValid(row))) continue;
    const text = data![views.readUInt32LE(at + 8)];
    if (!text || views.readUInt32LE(at + 12) + size > text.length)
      throw new Error('an offset is out of range');
  }
}

/** Whether its values, or its children, are enough for its rows. */
function isWhole({ type, length, values, children }: Batch<unknown>): boolean {
  switch (type.typeId) {
    case Type.Bool:
      return values.length * 8 >= length;
    case Type.Int:
    case Type.Float:
    case Type.Date:
    case Type.Time:
    case Type.Timestamp:
    case Type.Duration:
    case Type.Dictionary:
      return values.length >= length;
    case Type.Decimal:
      return (values as Uint8Array).byteLength * 8 >= length * type.bitWidth;
    case Type.BinaryView:
    case Type.Utf8View:
      return values.length >= length * VIEW_BYTES;
    case Type.FixedSizeBinary:
      return type.stride >= 0 && values.length >= length * type.stride;
    case Type.FixedSizeList:
      return type.stride >= 0 && children[0]!.length >= length * type.stride;
    case Type.Struct:
      return children.every((child) => child.length >= length);
    case Type.RunEndEncoded: {
      const [ends, runs] = children as [Batch<unknown>, Batch<unknown>];
      return runs.length >= ends.length && Number(ends.at(ends.length - 1)) >= length;
    }
    default:
      return true;
  }
}

/** `bytes` is the size of all the data. A dictionary's own values are not checked here. */
export function checkBatch(batch: Batch<unknown>, bytes: number): void {
  const { type, length, nullCount, values, offsets } = batch;
  if (length === 0) return;
  const { children = [], validity, data } = batch as Parts;
  for (const child of children) {
    if (type.typeId !== Type.Struct) checkLength(child, bytes);
    checkBatch(child, bytes);
  }
  if (!isWhole(batch) || (nullCount > 0 && validity && validity.length * 8 < length))
    throw new Error('a buffer is too short');
  // The offsets of a union are of another kind, and no union is read.
  if (offsets && type.typeId !== Type.Union) checkOffsets(batch, batch);
  if (data) checkViews(batch, batch);
  if (type.typeId !== Type.Utf8 && type.typeId !== Type.LargeUtf8) return;
  if (!isUtf8((values as Uint8Array).subarray(Number(offsets[0]), Number(offsets[length]))))
    throw new Error('its text is not valid UTF-8');
}

function checkLength({ length }: Batch<unknown>, bytes: number): void {
  if (length > bytes * 8 + ITEMS_WITHOUT_BYTES) throw new Error('a list has too many items');
}
