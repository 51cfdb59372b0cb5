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

  get areInUse(): boolean {
    return this.#origins !== undefined;
  }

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

/** For values that are made from others of their kind. */
export class CoderLender {
  readonly #coders: Coders;
  /** Null once inputs of two coders have been seen. */
  #sample: { origin: Origin; isWhole: boolean } | null | undefined;

  constructor(coders: Coders) {
    this.#coders = coders;
  }

  see(input: unknown): void {
    const origin = this.#coders.originOf(input as object);
    if (!origin || this.#sample === null) return;
    if (!this.#sample) this.#sample = { origin, isWhole: origin.element === input };
    else if (this.#sample.origin.coder !== origin.coder) this.#sample = null;
  }

  lendTo(values: readonly unknown[]): void {
    if (!this.#sample) return;
    const { origin, isWhole } = this.#sample;
    // A coder of pairs gets a key that it knows, since the step's may be of another kind.
    for (const value of values)
      if (!this.#coders.originOf(value as object))
        this.#coders.mark(isWhole ? value : { ...(origin.element as object), value }, origin.coder);
  }
}
