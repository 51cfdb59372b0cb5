// Remembers which objects came from a collection with a coder, wherever they go from there.

import type { Coder } from '../../core/graph.js';
import { isPair } from '../../core/kv.js';

export interface Origin {
  coder: Coder<unknown>;
  /** What the coder takes: the object itself, or the pair whose value it is. */
  element: unknown;
}

function isObject(value: unknown): value is object {
  return Object(value) === value;
}

export class Coders {
  #origins: WeakMap<object, Origin> | undefined;

  mark(element: unknown, coder: Coder<unknown>): void {
    if (!isObject(element)) return;
    const origin = { coder, element };
    (this.#origins ??= new WeakMap()).set(element, origin);
    // Groupings take pairs apart.
    if (isPair(element) && isObject(element.value)) this.#origins.set(element.value, origin);
  }

  originOf(object: object): Origin | undefined {
    return this.#origins?.get(object);
  }
}
