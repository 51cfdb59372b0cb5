import { stepFailure } from '../../core/errors.js';
import type { Step } from '../../core/graph.js';
import { asPair } from '../../core/kv.js';
import type { Push } from '../../core/pending.js';
import type { Moment } from '../../core/time.js';
import type { Cursor } from '../time/cursor.js';
import { Groups } from './groups.js';

/** A step that keeps bounded input until a later stage. */
export interface Barrier {
  input(): Push;
  /** Each result is made when it is due, with the cursor set for it. A promise stands for its value. */
  results(): Iterable<unknown>;
}

/** One GroupByKey step's values, in the order in which they came. */
export class GroupTable implements Barrier {
  readonly #step: string;
  readonly #cursor: Cursor;
  readonly #groups: Groups;
  readonly #values: (unknown[] | undefined)[] = [];

  constructor({ name, windowing }: Step, cursor: Cursor) {
    this.#step = name;
    this.#cursor = cursor;
    this.#groups = new Groups(windowing.windows.kind !== 'global');
  }

  input(): Push {
    return (element) => {
      try {
        const { key, value } = asPair(element);
        (this.#values[this.#groups.idOf(key, this.#cursor.moment.window)] ??= []).push(value);
      } catch (error) {
        throw stepFailure(this.#step, error);
      }
    };
  }

  *results(): Generator<unknown> {
    for (const id of this.#groups.closeEach(this.#cursor)) {
      yield { key: this.#groups.keys[id], value: this.#values[id] };
      this.#values[id] = undefined;
    }
  }
}

/** Elements as they came. */
export class HoldTable implements Barrier {
  readonly #cursor: Cursor;
  readonly #elements: unknown[] = [];
  readonly #moments: Moment[] = [];

  constructor(cursor: Cursor) {
    this.#cursor = cursor;
  }

  input(): Push {
    return (element) => {
      this.#elements.push(element);
      this.#moments.push(this.#cursor.moment);
    };
  }

  *results(): Generator<unknown> {
    const moments = this.#moments.splice(0);
    for (const [index, element] of this.#elements.splice(0).entries()) {
      this.#cursor.moment = moments[index]!;
      yield element;
    }
  }
}
