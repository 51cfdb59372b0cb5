// Merges several blocks together, a shard at a time. Key by key, nearly every lookup in a large
// table would wait for main memory.

import type { Account } from '../../spill/budget.js';
import { SHARDS, SHARD_SHIFT, type PackedKeys } from '../../spill/packed-keys.js';
import type { SlotBlock } from './slot-block.js';

const MOST_WAITING_BYTES = 48 * 1024 * 1024;

/** Some keys of a block. After its last piece the block is no longer held. */
export interface Piece {
  block: SlotBlock;
  keys: PackedKeys;
  from: number;
  to: number;
  isLast: boolean;
}

interface Waiting {
  block: SlotBlock;
  keys: PackedKeys;
  bytes: number;
  shardsLeft: number;
}

function startOf(hashes: Int32Array, shard: number): number {
  let [low, high] = [0, hashes.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (hashes[middle]! >>> SHARD_SHIFT < shard) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class ShardRota {
  readonly #account: Account;
  readonly #waiting: Waiting[] = [];
  #shard = 0;

  constructor(account: Account) {
    this.#account = account;
  }

  /** Gives the pieces that are now due: so many that a full round passes while the room fills once. */
  *add(block: SlotBlock, keys: PackedKeys): Generator<Piece> {
    const { hashes, words } = keys;
    const bytes = words.byteLength + 2 * hashes.byteLength + block.slots.byteLength;
    const room = Math.min(MOST_WAITING_BYTES, this.#account.share.size / 8);
    if (!keys.isSharded) return yield { block, keys, from: 0, to: hashes.length, isLast: true };
    this.#waiting.push({ block, keys, bytes, shardsLeft: SHARDS });
    this.#account.add(bytes);
    yield* this.take(Math.ceil((SHARDS * bytes) / room));
  }

  *take(shards = SHARDS): Generator<Piece> {
    for (; shards > 0 && this.#waiting.length > 0; shards--) {
      const shard = this.#shard;
      this.#shard = (shard + 1) % SHARDS;
      for (const waiting of this.#waiting) {
        const { block, keys } = waiting;
        const [from, to] = [startOf(keys.hashes, shard), startOf(keys.hashes, shard + 1)];
        yield { block, keys, from, to, isLast: --waiting.shardsLeft === 0 };
      }
      while (this.#waiting[0]?.shardsLeft === 0) this.#account.add(-this.#waiting.shift()!.bytes);
    }
  }
}
