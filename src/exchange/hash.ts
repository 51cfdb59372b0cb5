// A key's hash, which is the same in every thread and process for keys that are equal.

import { types } from 'node:util';
import { encodeKey, isCompound, isPlainObject } from '../core/keys.js';

const MOST_DEPTH = 8;
const number = new Float64Array(1);
const halves = new Int32Array(number.buffer);

function mix(hash: number, word: number): number {
  hash = Math.imul(hash ^ word, 0x9e3779b1);
  return hash ^ (hash >>> 15);
}

function ofText(text: string, hash: number): number {
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return mix(hash, text.length);
}

function ofKey(key: unknown, seed: number, depth: number): number {
  if (typeof key === 'string') return ofText(key, seed);
  if (typeof key === 'number') {
    // The two zeros are one key, and so are all NaNs.
    number[0] = key || 0;
    return mix(mix(seed, halves[1]!), halves[0]!);
  }
  if (!isCompound(key)) return ofText(String(key), seed);
  if (depth < MOST_DEPTH && Array.isArray(key)) {
    let hash = seed;
    for (let i = 0; i < key.length; i++) hash = ofKey(key[i], hash + 1, depth + 1);
    return hash;
  }
  if (
    depth < MOST_DEPTH &&
    !types.isDate(key) &&
    !types.isUint8Array(key) &&
    isPlainObject(key as object)
  ) {
    // A sum, since the order of the properties does not count.
    let sum = 0;
    for (const name of Object.keys(key as object))
      sum =
        (sum + ofKey((key as Record<string, unknown>)[name], ofText(name, seed), depth + 1)) | 0;
    return sum;
  }
  // This also refuses what cannot be a key.
  return ofText(encodeKey(key, depth), seed);
}

/** One of `buckets`, which is a power of two. */
export function bucketOf(key: unknown, buckets: number): number {
  return (Math.imul(ofKey(key, 0x2545f491, 0), 0x85ebca6b) >>> 16) & (buckets - 1);
}
