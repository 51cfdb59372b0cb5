// A key's bucket, of a number that is a power of two. Keys in vectors get the same as their objects.

import { indexed, splitBy, type Lanes, type Selection } from '../batch/lanes.js';
import { ITEM_WORD, SEED, hashKey, wordOf } from '../core/key-hash.js';
import type { Address } from '../wasm/abi.js';
import type { Chosen } from '../wasm/exchange-abi.js';

export function bucketOf(key: unknown, buckets: number): number {
  return (Math.imul(hashKey(key), 0x85ebca6b) >>> 16) & (buckets - 1);
}

/** For the states of a combine, which must meet the slots that the kernels packed. */
export function bucketOfPacked(hash: number, buckets: number): number {
  return (hash >>> (Math.clz32(buckets) + 1)) & (buckets - 1);
}

/** The bucket of each element. It is a view of the kernels' memory. */
export function findBuckets(key: Lanes, selection: Selection, buckets: number): Uint16Array {
  const { arena, all } = selection;
  const { machine } = arena;
  const [, count] = all;
  const [hashes, out] = [arena.take(count * 4), arena.take(count * 2)];
  machine.views.i32.fill(SEED, hashes >> 2, (hashes >> 2) + count);
  hashInto(hashes, key, selection, all);
  machine.kernels.bucketsOfHashes(count, hashes, buckets - 1, out);
  return new Uint16Array(machine.kernels.memory.buffer, out, count);
}

/** Each of `hashes` comes as a seed. */
function hashInto(hashes: Address, key: Lanes, selection: Selection, chosen: Chosen): void {
  const { arena, all } = selection;
  const { kernels } = arena.machine;
  if (chosen[1] === 0) return;
  switch (key.type) {
    case 'null':
    case 'undefined':
      return kernels.hashWord(...chosen, hashes, hashes, wordOf(key.type));
    case 'number':
    case 'date':
      return kernels.hashNumbers(...chosen, ...indexed(key, selection), hashes);
    case 'string':
    case 'bigint':
      return kernels.hashTexts(...chosen, ...indexed(key, selection), hashes);
    case 'boolean': {
      const [yes, no] = splitBy(key, selection, chosen);
      kernels.hashWord(...yes, hashes, hashes, wordOf('true'));
      return kernels.hashWord(...no, hashes, hashes, wordOf('false'));
    }
    case 'either': {
      const [yes, no] = splitBy(key.test, selection, chosen);
      hashInto(hashes, key.yes, selection, yes);
      return hashInto(hashes, key.no, selection, no);
    }
    case 'array':
      for (const item of key.parts) {
        kernels.hashWord(...chosen, hashes, hashes, ITEM_WORD);
        hashInto(hashes, item, selection, chosen);
      }
      return;
    case 'record': {
      const fields = key.names.map((name, i) => {
        const own = arena.take(all[1] * 4);
        kernels.hashWord(...chosen, own, hashes, wordOf(name));
        hashInto(own, key.parts[i]!, selection, chosen);
        return own;
      });
      for (const own of fields) kernels.addHashes(...chosen, hashes, own);
    }
  }
}

/** How many arrays and records stand inside each other. */
export function depthOf(key: Lanes): number {
  if (key.type === 'either') return Math.max(depthOf(key.yes), depthOf(key.no));
  return 'parts' in key ? 1 + Math.max(0, ...key.parts.map(depthOf)) : 0;
}
