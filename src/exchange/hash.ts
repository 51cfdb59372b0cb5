// A key's bucket, of a number that is a power of two. Keys in vectors get the same as their objects.

import { SEED, hashKey, hashNumber, hashText, hashUtf8 } from '../core/key-hash.js';
import { indexesOf, splitBy, type LaneVector, type Lanes, type Selection } from '../core/lanes.js';

function bucketOfHash(hash: number, buckets: number): number {
  return (Math.imul(hash, 0x85ebca6b) >>> 16) & (buckets - 1);
}

export function bucketOf(key: unknown, buckets: number): number {
  return bucketOfHash(hashKey(key), buckets);
}

/** For the states of a combine, which must meet the slots that the kernels packed. */
export function bucketOfPacked(hash: number, buckets: number): number {
  return (hash >>> (Math.clz32(buckets) + 1)) & (buckets - 1);
}

/** Fills `out` with the bucket of each element. */
export function findBuckets(
  key: Lanes,
  selection: Selection,
  buckets: number,
  out: Int32Array,
): void {
  const count = selection.all.length;
  hashInto(out.fill(SEED, 0, count), key, selection, selection.all);
  for (let i = 0; i < count; i++) out[i] = bucketOfHash(out[i]!, buckets);
}

/** Each of `hashes` comes as a seed. */
function hashInto(hashes: Int32Array, key: Lanes, selection: Selection, chosen: Int32Array): void {
  const ofConstant = (text: string, some: Int32Array): void => {
    for (let i = 0; i < some.length; i++) hashes[some[i]!] = hashText(text, hashes[some[i]!]!);
  };
  switch (key.type) {
    case 'null':
    case 'undefined':
      return ofConstant(key.type, chosen);
    case 'number':
      return hashNumbers(hashes, key, selection, chosen);
    case 'string':
      return hashStrings(hashes, key, selection, chosen);
    case 'boolean': {
      const [yes, no] = splitBy(key, selection, chosen);
      ofConstant('true', yes);
      return ofConstant('false', no);
    }
    case 'either': {
      const [yes, no] = splitBy(key.test, selection, chosen);
      hashInto(hashes, key.yes, selection, yes);
      return hashInto(hashes, key.no, selection, no);
    }
    case 'array':
      for (const item of key.parts) {
        for (let i = 0; i < chosen.length; i++) hashes[chosen[i]!]!++;
        hashInto(hashes, item, selection, chosen);
      }
      return;
    case 'record':
      return hashRecords(hashes, key, selection, chosen);
  }
}

function hashNumbers(
  hashes: Int32Array,
  vector: LaneVector,
  selection: Selection,
  chosen: Int32Array,
): void {
  const { f64 } = selection.memory;
  const indexes = indexesOf(vector, selection);
  for (let i = 0; i < chosen.length; i++) {
    const at = chosen[i]!;
    hashes[at] = hashNumber(f64[vector.first + indexes[at]!]!, hashes[at]!);
  }
}

function hashStrings(
  hashes: Int32Array,
  vector: LaneVector,
  selection: Selection,
  chosen: Int32Array,
): void {
  const { bytes, i32 } = selection.memory;
  const indexes = indexesOf(vector, selection);
  for (let i = 0; i < chosen.length; i++) {
    const at = chosen[i]!;
    const word = (vector.first + indexes[at]!) * 2;
    hashes[at] = hashUtf8(bytes, i32[word]!, i32[word + 1]!, hashes[at]!);
  }
}

function hashRecords(
  hashes: Int32Array,
  { names, parts }: Extract<Lanes, { type: 'record' }>,
  selection: Selection,
  chosen: Int32Array,
): void {
  const seeds = hashes.slice(0, selection.all.length);
  const ofField = new Int32Array(seeds.length);
  for (let i = 0; i < chosen.length; i++) hashes[chosen[i]!] = 0;
  for (const [field, name] of names.entries()) {
    for (let i = 0; i < chosen.length; i++)
      ofField[chosen[i]!] = hashText(name, seeds[chosen[i]!]!);
    hashInto(ofField, parts[field]!, selection, chosen);
    for (let i = 0; i < chosen.length; i++) hashes[chosen[i]!]! += ofField[chosen[i]!]!;
  }
}

/** How many arrays and records stand inside each other. */
export function depthOf(key: Lanes): number {
  if (key.type === 'either') return Math.max(depthOf(key.yes), depthOf(key.no));
  return 'parts' in key ? 1 + Math.max(0, ...key.parts.map(depthOf)) : 0;
}
