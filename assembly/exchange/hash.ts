// The hashes of src/core/key-hash.ts, for keys in vectors. A test keeps the two equal.
//
// `hashes` has a u32 for each element, which comes as a seed. fill.ts explains `chosen` and `indexes`.

import { setWord, wordAt } from './segment';

function mix(hash: u32, word: u32): u32 {
  hash = (hash ^ word) * 0x9e3779b1;
  return hash ^ (hash >> 15);
}

function addUnit(hash: u32, unit: u32): u32 {
  return (hash ^ unit) * 0x01000193;
}

export function hashWord(
  chosen: usize,
  count: usize,
  hashes: usize,
  seeds: usize,
  word: u32,
): void {
  for (let i: usize = 0; i < count; i++) {
    const element = wordAt(chosen, i);
    setWord(hashes, element, inline.always(mix(<u32>wordAt(seeds, element), word)));
  }
}

export function addHashes(chosen: usize, count: usize, hashes: usize, more: usize): void {
  for (let i: usize = 0; i < count; i++) {
    const element = wordAt(chosen, i);
    setWord(hashes, element, wordAt(hashes, element) + wordAt(more, element));
  }
}

export function hashNumbers(
  chosen: usize,
  count: usize,
  indexes: usize,
  vector: usize,
  hashes: usize,
): void {
  for (let i: usize = 0; i < count; i++) {
    const element = wordAt(chosen, i);
    const value = load<f64>(vector + (wordAt(indexes, element) << 3));
    const bits = select<u64>(reinterpret<u64>(value), 0, abs(value) > 0);
    const hash = inline.always(mix(<u32>wordAt(hashes, element), <u32>(bits >> 32)));
    setWord(hashes, element, inline.always(mix(hash, <u32>bits)));
  }
}

/** Of the text's UTF-16 code units. */
function hashUtf8(at: usize, end: usize, hash: u32): u32 {
  let units: u32 = 0;
  for (; at < end; units++) {
    let code = <u32>load<u8>(at++);
    if (code > 127) {
      let more = clz(~(code << 24)) - 1;
      for (code &= 63 >> more; more; more--) code = (code << 6) | (load<u8>(at++) & 63);
      if (code > 0xffff) {
        hash = addUnit(hash, 0xd7c0 + (code >> 10));
        code = 0xdc00 + (code & 1023);
        units++;
      }
    }
    hash = inline.always(addUnit(hash, code));
  }
  return inline.always(mix(hash, units));
}

export function hashTexts(
  chosen: usize,
  count: usize,
  indexes: usize,
  vector: usize,
  hashes: usize,
): void {
  for (let i: usize = 0; i < count; i++) {
    const element = wordAt(chosen, i);
    const lane = vector + (wordAt(indexes, element) << 3);
    const start = <usize>load<u32>(lane);
    const seed = <u32>wordAt(hashes, element);
    setWord(hashes, element, inline.always(hashUtf8(start, start + load<u32>(lane, 4), seed)));
  }
}

/** `out` gets a u16 for each. */
export function bucketsOfHashes(count: usize, hashes: usize, bucketMask: u32, out: usize): void {
  for (let i: usize = 0; i < count; i++)
    store<u16>(out + (i << 1), ((<u32>wordAt(hashes, i) * 0x85ebca6b) >> 16) & bucketMask);
}
