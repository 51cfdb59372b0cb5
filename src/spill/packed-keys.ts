// Keys as the words of their canonical bytes, with their hashes.

import { Writer } from './bytes.js';
import { hashOf, padKey, seedOf } from './keyed.js';

export interface PackedKeys {
  words: Int32Array;
  /** Where each starts among the words, and then where the last ends. */
  starts: Int32Array;
  hashes: Int32Array;
  /** Whether they are in the order of their shards. */
  isSharded?: boolean;
}

/** A key's shard is the top byte of its hash. */
export const SHARDS = 256;
export const SHARD_SHIFT = 24;

let scratch: Writer | undefined;

/** `write` writes one key, as `writeKey` does. */
export function packKeys(
  count: number,
  step: number,
  write: (out: Writer, index: number) => void,
): PackedKeys {
  const out = (scratch ??= new Writer());
  const [starts, hashes, seed] = [new Int32Array(count + 1), new Int32Array(count), seedOf(step)];
  out.at = 0;
  for (let i = 0; i < count; i++) {
    const start = out.at;
    write(out, i);
    padKey(out, start);
    hashes[i] = hashOf(out.view, start, out.at, seed);
    starts[i + 1] = out.at >> 2;
  }
  return { words: new Int32Array(out.bytes.buffer, 0, out.at >> 2).slice(), starts, hashes };
}
