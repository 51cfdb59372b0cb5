import { hashKey } from '../core/key-hash.js';

/** A key's bucket, of a number that is a power of two. */
export function bucketOf(key: unknown, buckets: number): number {
  return (Math.imul(hashKey(key), 0x85ebca6b) >>> 16) & (buckets - 1);
}
