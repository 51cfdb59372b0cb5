// What a WebAssembly table holds when a partition ends.

import type { TimeWindow } from '../../core/time.js';
import { Reader } from '../../spill/bytes.js';
import { readPrimitive } from '../../spill/codec/tags.js';
import type { PackedKeys } from '../../spill/packed-keys.js';

export interface SlotBlock {
  /** Many keys come as bytes, in the same buffer as the slots. Among more than MANY_KEYS, one may come several times. */
  keys: ArrayLike<unknown> | PackedKeys;
  /** The window of each key, outside the global window. */
  windows?: { starts: Float64Array; size: number };
  /** High, low and count, for each part of each key in turn. */
  slots: Float64Array;
  /** From one key's slots to the next's. Where only counts matter, they overlap. */
  stride: number;
  /** Part, key and amount, for each piece of a sum that did not fit its slot. */
  remainders: number[];
}

export const SLOT_WIDTH = 3;

/** From here on, keys from WebAssembly are merged as bytes. */
export const MANY_KEYS = 16_384;

export function countOf({ keys }: SlotBlock): number {
  return 'hashes' in keys ? keys.hashes.length : keys.length;
}

export function keyReader({ keys }: SlotBlock): (index: number) => unknown {
  if (!('hashes' in keys)) return (index) => keys[index];
  const { buffer, byteOffset, byteLength } = keys.words;
  const input = new Reader(Buffer.from(buffer, byteOffset, byteLength));
  return (index) => {
    input.at = keys.starts[index]! * 4;
    return readPrimitive(input, input.byte());
  };
}

export function windowOf({ windows }: SlotBlock, index: number): TimeWindow | undefined {
  return windows && { start: windows.starts[index]!, end: windows.starts[index]! + windows.size };
}
