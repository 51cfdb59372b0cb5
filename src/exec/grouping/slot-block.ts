// What a WebAssembly table holds when a partition ends.

import type { TimeWindow } from '../../core/time.js';

/** Many string keys stay bytes: each one's UTF-8, and where it ends. */
export interface TextKeys {
  text: Uint8Array;
  ends: Uint32Array;
}

export interface SlotBlock {
  keys: ArrayLike<unknown> | TextKeys;
  /** The window of each key, outside the global window. */
  windows?: { starts: Float64Array; size: number };
  /** High, low and count, for each part of each key in turn. */
  slots: Float64Array;
  /** Part, key and amount, for each piece of a sum that did not fit its slot. */
  remainders: number[];
}

export const SLOT_WIDTH = 3;

export function countOf({ keys }: SlotBlock): number {
  return 'ends' in keys ? keys.ends.length : keys.length;
}

export function keyReader({ keys }: SlotBlock): (index: number) => unknown {
  if (!('ends' in keys)) return (index) => keys[index];
  const text = Buffer.from(keys.text.buffer, keys.text.byteOffset, keys.text.length);
  return (index) => text.toString('utf8', index === 0 ? 0 : keys.ends[index - 1], keys.ends[index]);
}

export function windowOf({ windows }: SlotBlock, index: number): TimeWindow | undefined {
  return windows && { start: windows.starts[index]!, end: windows.starts[index]! + windows.size };
}
