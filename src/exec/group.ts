import { stepFailure } from '../core/errors.js';
import { KeyIndex } from '../core/keys.js';
import { asPair } from '../core/kv.js';
import type { Push } from '../core/pending.js';

/** One GroupByKey step's values, in the order in which they came. */
export class GroupTable {
  readonly #step: string;
  #index = new KeyIndex();
  #values: unknown[][] = [];

  constructor(step: string) {
    this.#step = step;
  }

  input(): Push {
    return (element) => {
      try {
        const { key, value } = asPair(element);
        (this.#values[this.#index.idOf(key)] ??= []).push(value);
      } catch (error) {
        throw stepFailure(this.#step, error);
      }
    };
  }

  *results(): Generator<unknown> {
    const [{ keys }, values] = [this.#index, this.#values];
    this.#index = new KeyIndex();
    this.#values = [];
    for (const [id, key] of keys.entries()) yield { key, value: values[id] };
  }
}
