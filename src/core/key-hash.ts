// Keys compared by value without making text of them. The results agree with `encodeKey`'s.

import { types } from 'node:util';
import { encodeKey, isCompound, isPlainObject } from './keys.js';

export const SEED = 0x2545f491;
export const ITEM_WORD = 1;
/** What is nested deeper is hashed as text. */
export const MOST_DEPTH = 8;
const number = new Float64Array(1);
const halves = new Int32Array(number.buffer);

function isRecord(key: unknown): key is Record<string, unknown> {
  if (typeof key !== 'object' || key === null || Array.isArray(key)) return false;
  return (
    Object.getPrototypeOf(key) === Object.prototype ||
    (isPlainObject(key) && !types.isDate(key) && !types.isUint8Array(key))
  );
}

function mix(hash: number, word: number): number {
  hash = Math.imul(hash ^ word, 0x9e3779b1);
  return hash ^ (hash >>> 15);
}

function hashText(text: string, hash: number): number {
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return mix(hash, text.length);
}

/** For what a key's form fixes, so that the kernels need not hash it on every row. */
export function wordOf(text: string): number {
  return hashText(text, SEED);
}

function hashNumber(key: number, seed: number): number {
  // The two zeros are one key, and so are all NaNs.
  number[0] = key || 0;
  return mix(mix(seed, halves[1]!), halves[0]!);
}

function ofKey(key: unknown, seed: number, depth: number): number {
  if (typeof key === 'string') return hashText(key, seed);
  if (typeof key === 'number') return hashNumber(key, seed);
  if (typeof key === 'bigint') return hashText(`${key}`, seed);
  if (!isCompound(key)) return mix(seed, wordOf(String(key)));
  if (depth < MOST_DEPTH && Array.isArray(key)) {
    let hash = seed;
    for (let i = 0; i < key.length; i++) hash = ofKey(key[i], mix(hash, ITEM_WORD), depth + 1);
    return hash;
  }
  if (depth < MOST_DEPTH && isRecord(key)) {
    // A sum, since the order of the properties does not count.
    let sum = seed;
    for (const name of Object.keys(key))
      sum = (sum + ofKey(key[name], mix(seed, wordOf(name)), depth + 1)) | 0;
    return sum;
  }
  if (types.isDate(key)) return hashNumber(key.getTime(), seed);
  // This also refuses what cannot be a key.
  return hashText(encodeKey(key, depth), seed);
}

/** The same in every thread and process. It throws for what cannot be a key. */
export function hashKey(key: unknown): number {
  return ofKey(key, SEED, 0);
}

/** For keys that have been hashed. */
export function areEqualKeys(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b)
    return Number.isNaN(a) && Number.isNaN(b);
  if (Array.isArray(a) && Array.isArray(b)) {
    if (a.length !== b.length) return false;
    for (let i = 0; i < a.length; i++) if (!areEqualKeys(a[i], b[i])) return false;
    return true;
  }
  if (!isRecord(a) || !isRecord(b)) return encodeKey(a) === encodeKey(b);
  const [names, others] = [Object.keys(a), Object.keys(b)];
  if (names.length !== others.length) return false;
  for (let i = 0; i < names.length; i++) {
    const name = names[i]!;
    if ((name !== others[i] && !others.includes(name)) || !areEqualKeys(a[name], b[name]))
      return false;
  }
  return true;
}
