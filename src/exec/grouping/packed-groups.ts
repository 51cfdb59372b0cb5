import type { GroupOperation, Step } from '../../core/graph.js';
import type { Push } from '../../core/pending.js';
import { closing, type TimeWindow } from '../../core/time.js';
import { KeyedSorter } from '../../spill/keyed.js';
import type { Store } from '../../spill/store.js';
import { Gatherer } from '../../spill/stored-values.js';
import type { Environment } from '../environment.js';
import type { Sided } from './group-result.js';
import { isWindowed } from './groups.js';

/** A group step's values as records. */
export interface Packed {
  add(key: unknown, window: TimeWindow, value: unknown): undefined;
  drain(emit: Push): Promise<void>;
}

export class PackedGroups implements Packed {
  readonly #sides: number | undefined;
  readonly #store: Store;
  readonly #environment: Environment;
  readonly #records: KeyedSorter;

  constructor(step: Step, { sideNames }: GroupOperation, store: Store, environment: Environment) {
    this.#sides = sideNames?.length;
    this.#store = store;
    this.#environment = environment;
    this.#records = new KeyedSorter(store, isWindowed(step), step.id);
  }

  add(key: unknown, window: TimeWindow, value: unknown): undefined {
    const out = this.#records.begin(key, window);
    if (this.#sides) out.count((value as Sided).side);
    this.#store.encoder.write(out, this.#sides ? (value as Sided).value : value);
    this.#records.sorter.added();
  }

  drain(emit: Push): Promise<void> {
    const sides = this.#sides;
    const { cursor, pacer } = this.#environment;
    const gatherers = Array.from({ length: sides ?? 1 }, () => new Gatherer(this.#store));
    let key: unknown;
    return this.#records.drain(
      {
        begin(next, window) {
          key = next;
          cursor.moment = closing(window);
        },
        record: (record) => gatherers[sides ? record.count() : 0]!.add(record),
        end() {
          const values = gatherers.map((gatherer) => gatherer.take());
          return emit({ key, value: sides ? values : values[0] });
        },
      },
      pacer,
    );
  }
}
