// The originals that a run's batches refer to by number.

import type { Coders } from '../spill/codec/coders.js';
import type { Codec } from './references.js';

/** Past this they are values that cannot be copied, each of which comes once. A Map would overflow. */
const MOST_INDEXED = 2 ** 22;

export class KnownObjects {
  readonly #ids = new Map<unknown, number>();
  readonly #objects: unknown[] = [];

  idOf(object: unknown): number {
    let id = this.#ids.get(object);
    if (id !== undefined) return id;
    id = this.#objects.push(object) - 1;
    if (id < MOST_INDEXED) this.#ids.set(object, id);
    return id;
  }

  objectOf(id: number): unknown {
    return this.#objects[id];
  }

  /** For the thread that has the originals, and so can refer to anything. */
  codec(coders: Coders): Codec {
    return {
      coders,
      isKnown: undefined,
      idOf: (object) => this.idOf(object),
      objectOf: (id) => this.objectOf(id),
      isWary: true,
      isLenient: true,
      refuse: undefined,
    };
  }
}
