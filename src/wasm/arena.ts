// Room in a machine that is used again and again, since the kernels never free any.

import type { Address } from './abi.js';
import type { Machine } from './machine.js';

const LEAST_CHUNK_BYTES = 2 ** 18;

export class Arena {
  readonly machine: Machine;
  readonly #chunks: { address: Address; bytes: number }[] = [];
  #chunk = 0;
  #used = 0;

  constructor(machine: Machine) {
    this.machine = machine;
  }

  /** Frees all that it has given. */
  clear(): void {
    this.#chunk = this.#used = 0;
  }

  /** It holds anything, and has room for kernels to overrun. */
  take(bytes: number): Address {
    const size = Math.ceil(bytes / 16) * 16 + this.machine.padding;
    for (; ; this.#chunk++, this.#used = 0) {
      const chunk = this.#chunks[this.#chunk] ?? this.#add(size);
      if (this.#used + size <= chunk.bytes) return chunk.address + (this.#used += size) - size;
    }
  }

  /** A list of u32. */
  list(words: readonly number[]): Address {
    const address = this.take(words.length * 4);
    this.machine.views.i32.set(words, address >> 2);
    return address;
  }

  #add(size: number): { address: Address; bytes: number } {
    const total = this.#chunks.reduce((sum, { bytes }) => sum + bytes, 0);
    const bytes = Math.ceil(Math.max(LEAST_CHUNK_BYTES, size * 1.25, total / 2) / 16) * 16;
    return (this.#chunks[this.#chunk] = { address: this.machine.allocate(bytes), bytes });
  }
}
