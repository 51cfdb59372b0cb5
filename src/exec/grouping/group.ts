// A group step's values, in the order in which they came: as objects at first, and then as records.

import { stepFailure } from '../../core/errors.js';
import type { GroupOperation, Step } from '../../core/graph.js';
import { asPair } from '../../core/kv.js';
import type { Push } from '../../core/pending.js';
import { GLOBAL_WINDOW, type TimeWindow } from '../../core/time.js';
import type { Store } from '../../spill/store.js';
import { weigh } from '../../spill/weigh.js';
import type { Environment } from '../environment.js';
import { asStep, type Successor, type Table } from './barrier.js';
import { groupResult } from './group-result.js';
import { Groups } from './groups.js';
import { PackedGroups, type Packed } from './packed-groups.js';
import { PackedSort } from './packed-sort.js';

/** The array of a key's values, as it is made. */
const LIST_BYTES = 160;
/** Sorting more objects than this at once would hold up the event loop. */
const MOST_SORTED_OBJECTS = 50_000;

export class GroupTable implements Table {
  readonly #step: Step;
  readonly #operation: GroupOperation;
  readonly #environment: Environment;
  readonly #store: Store | undefined;
  #groups: Groups;
  #values: (unknown[] | undefined)[] = [];
  #packed: Packed | undefined;

  constructor(step: Step, operation: GroupOperation, environment: Environment) {
    this.#step = step;
    this.#operation = operation;
    this.#environment = environment;
    this.#store = environment.newStore();
    this.#groups = new Groups(step);
  }

  input(): Push {
    const { cursor } = this.#environment;
    const { order } = this.#operation;
    return (element) => {
      try {
        const pair = asPair(element);
        this.absorb(order ? undefined : pair.key, cursor.moment.window, order ? pair : pair.value);
      } catch (error) {
        throw stepFailure(this.#step.name, error);
      }
    };
  }

  absorb(key: unknown, window: TimeWindow, value: unknown): undefined {
    if (this.#packed) return this.#packed.add(key, window, value);
    const id = this.#groups.idOf(key, window);
    const count = (this.#values[id] ??= []).push(value);
    const store = this.#store;
    if (!store) return;
    const bytes = weigh(value) + (count === 1 ? this.#groups.weightOf(id) + LIST_BYTES : 0);
    if (store.outgrows(bytes) || (this.#operation.order && count > MOST_SORTED_OBJECTS))
      this.#pack(store);
  }

  handOver(taker: Successor): boolean {
    if (this.#packed) return false;
    const { keys, windows } = this.#groups;
    this.#values.forEach((values, id) => {
      for (const value of values!) {
        const pair = this.#operation.order ? asPair(value) : { key: keys[id], value };
        taker.addValue(pair.key, windows[id], pair.value);
      }
    });
    this.#forget();
    return true;
  }

  drain(emit: Push): Promise<void> {
    return asStep(this.#step.name, async () => {
      if (this.#packed) return this.#packed.drain(emit);
      for (const id of this.#groups.closeEach(this.#environment.cursor)) {
        const pending = emit(
          groupResult(this.#operation, this.#groups.keys[id], this.#values[id]!),
        );
        this.#values[id] = undefined;
        if (pending) await pending;
      }
      this.#forget();
    });
  }

  #pack(store: Store): void {
    const Packing = this.#operation.order ? PackedSort : PackedGroups;
    const packed = (this.#packed = new Packing(
      this.#step,
      this.#operation,
      store,
      this.#environment,
    ));
    const { keys, windows } = this.#groups;
    this.#values.forEach((values, id) => {
      for (const value of values!) packed.add(keys[id], windows[id] ?? GLOBAL_WINDOW, value);
    });
    this.#forget();
  }

  #forget(): void {
    this.#groups = new Groups(this.#step);
    this.#values = [];
    this.#store?.account.clear();
  }
}
