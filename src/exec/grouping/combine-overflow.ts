// The states of a combine's tables that were emptied. A key's pieces are merged in the order in which
// they were put here.

import type { Step } from '../../core/graph.js';
import type { Pacer } from '../../core/pacer.js';
import { after, inOrder, type Pending } from '../../core/pending.js';
import { GLOBAL_WINDOW, type TimeWindow } from '../../core/time.js';
import { KeyedSorter } from '../../spill/keyed.js';
import type { RunCursor } from '../../spill/records.js';
import type { Store } from '../../spill/store.js';
import type { Reducer } from './aggregators.js';
import type { PartialTable } from './barrier.js';
import { isWindowed } from './groups.js';

export class CombineOverflow {
  readonly #reducers: readonly Reducer[];
  readonly #store: Store;
  readonly #pacer: Pacer | undefined;
  readonly #records: KeyedSorter;

  constructor(step: Step, reducers: readonly Reducer[], store: Store, pacer: Pacer | undefined) {
    this.#reducers = reducers;
    this.#store = store;
    this.#pacer = pacer;
    this.#records = new KeyedSorter(store, isWindowed(step), step.id);
  }

  async addStates({ keys, windows, states }: PartialTable): Promise<void> {
    await inOrder(keys.length, (id) => {
      const out = this.#records.begin(keys[id], windows[id] ?? GLOBAL_WINDOW);
      for (const part of states) this.#store.encoder.write(out, part[id]);
      this.#records.sorter.added();
      return this.#pacer?.tick();
    });
  }

  /** `grew` hears of the size of each piece that is merged into a key's states, after the first. */
  async drain(
    use: (key: unknown, window: TimeWindow, states: unknown[]) => Pending,
    grew: (bytes: number) => void,
  ): Promise<void> {
    let key: unknown;
    let window: TimeWindow;
    let states: unknown[];
    await this.#records.drain(
      {
        begin(nextKey, nextWindow) {
          key = nextKey;
          window = nextWindow;
          states = [];
        },
        record: (record) => {
          if (states.length > 0) grew(record.end - record.at);
          return this.#merge(states, record);
        },
        end: () => use(key, window, states),
      },
      this.#pacer,
    );
  }

  #merge(states: unknown[], record: RunCursor): Pending {
    const reducers = this.#reducers;
    return inOrder(reducers.length, (part) => {
      const other = this.#store.decoder.read(record);
      const merged = part < states.length ? reducers[part]!.merge(states[part], other) : other;
      return after(merged, (state) => void (states[part] = state)) as Pending;
    });
  }
}
