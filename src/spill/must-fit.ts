// Watches what cannot spill, and refuses it while the process can still say so.

import { InvalidElement } from '../core/errors.js';
import { MIB, heapCapacity, heapUsed, isNearlyFull, showBytes } from '../core/memory.js';
import { grouped } from '../core/text.js';

const CHECK_EVERY_BYTES = MIB;
/** V8 ends the process when an array has to grow much past this. */
const MOST_ITEMS = 100_000_000;
/** A growing array is copied to one of one and a half times its size. */
const COPY_BYTES_PER_ITEM = 12;

export class MustFit {
  readonly #what: string;
  readonly #advice: string;
  readonly #limit: number;
  #bytes = 0;
  #items = 0;
  #checkAt = CHECK_EVERY_BYTES;

  /** `limit` may be Infinity, for as much as the process can hold. */
  constructor(what: string, advice: string, limit: number) {
    this.#what = what;
    this.#advice = advice;
    this.#limit = limit;
  }

  add(bytes: number, items = 1): undefined {
    this.#items += items;
    if ((this.#bytes += bytes) > this.#checkAt) this.#check();
  }

  #check(): void {
    const bytes = this.#bytes;
    this.#checkAt = bytes + CHECK_EVERY_BYTES;
    // The estimate counts a shared part each time, so the heap has to bear it out.
    if (bytes > this.#limit && heapUsed() > this.#limit)
      this.refuse(`has passed ${showBytes(this.#limit)}`, ', or raise memoryLimit');
    if (this.#items > MOST_ITEMS) this.refuse(`has over ${grouped(MOST_ITEMS)} elements`);
    // Something small is not to blame for a full heap.
    if (
      bytes > Math.min(heapCapacity() / 16, 32 * MIB) &&
      isNearlyFull(this.#items * COPY_BYTES_PER_ITEM)
    )
      this.refuse('has nearly filled it', ', or give Node more with --max-old-space-size');
  }

  refuse(problem: string, orElse = ''): never {
    throw new InvalidElement(
      `${this.#what} must fit in memory, and ${problem}.\n${this.#advice}${orElse}.`,
      'OUT_OF_MEMORY',
    );
  }
}
