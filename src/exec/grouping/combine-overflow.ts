// What a combine keeps outside the heap: slots from WebAssembly, and the states of tables that were
// emptied. A key's pieces are merged in the order in which they were put here.

import type { CombineOperation, Step } from '../../core/graph.js';
import type { Pacer } from '../../core/pacer.js';
import { after, inOrder, type Pending } from '../../core/pending.js';
import { GLOBAL_WINDOW, type TimeWindow } from '../../core/time.js';
import { Account } from '../../spill/budget.js';
import { KeyedSorter } from '../../spill/keyed.js';
import type { RunCursor } from '../../spill/records.js';
import type { Store } from '../../spill/store.js';
import type { BuiltInReducer, Reducer } from './aggregators.js';
import type { PartialTable } from './barrier.js';
import { isWindowed } from './groups.js';
import { ManySlots, widthOf } from './many-slots.js';
import { ShardRota, type Piece } from './shard-rota.js';
import type { SlotBlock } from './slot-block.js';

/** A payload's first byte. */
const [STATES, SLOTS] = [0, 1];
const KEYS_PER_PAUSE = 4096;

export class CombineOverflow {
  slots: ManySlots | undefined;
  readonly #operation: CombineOperation;
  readonly #step: number;
  readonly #reducers: readonly Reducer[];
  readonly #store: Store;
  readonly #pacer: Pacer | undefined;
  readonly #records: KeyedSorter;
  readonly #slotAccount: Account;
  readonly #rota: ShardRota;
  #sincePause = 0;

  constructor(step: Step, reducers: readonly Reducer[], store: Store, pacer: Pacer | undefined) {
    this.#operation = step.operation as CombineOperation;
    this.#step = step.id;
    this.#reducers = reducers;
    this.#store = store;
    this.#pacer = pacer;
    this.#records = new KeyedSorter(store, isWindowed(step), step.id);
    this.#slotAccount = new Account(store.spill.budget.slots);
    this.#rota = new ShardRota(new Account(store.spill.budget.slots));
  }

  get hasRecords(): boolean {
    return !this.#records.sorter.isEmpty;
  }

  /** Returns the blocks that are now merged but for their remainders. This one may wait. */
  addSlots(block: SlotBlock): Promise<SlotBlock[]> {
    const slots = (this.slots ??= new ManySlots(
      this.#operation.parts,
      this.#step,
      this.#slotAccount,
    ));
    return this.#mergePieces(this.#rota.add(block, slots.pack(block.keys)));
  }

  /** The same for all that wait. */
  finishSlots(): Promise<SlotBlock[]> {
    return this.#mergePieces(this.#rota.take());
  }

  async addStates({ keys, windows, states }: PartialTable): Promise<void> {
    await inOrder(keys.length, (id) => {
      const out = this.#records.begin(keys[id], windows[id] ?? GLOBAL_WINDOW);
      out.byte(STATES);
      for (const part of states) this.#store.encoder.write(out, part[id]);
      this.#records.sorter.added();
      return this.#pacer?.tick();
    });
  }

  /** Merges the slots that the table is at into a key's states. */
  withSlots(states: unknown[]): unknown[] {
    const { doubles, slot } = this.slots!.table;
    for (let part = 0, at = slot; part < this.#reducers.length; part++) {
      const isCount = widthOf(this.#operation.parts[part]!) === 1;
      this.#mergeSlot(
        states,
        part,
        doubles[at++]!,
        isCount ? 0 : doubles[at++]!,
        isCount ? 0 : doubles[at++]!,
      );
    }
    return states;
  }

  dropSlots(): void {
    this.slots = undefined;
    this.#slotAccount.clear();
  }

  /** `grew` hears of the size of each piece that is merged into a key's states, after the first. */
  async drain(
    use: (key: unknown, window: TimeWindow, states: unknown[]) => Pending,
    grew: (bytes: number) => void,
  ): Promise<void> {
    if (this.slots) await this.#writeSlots();
    this.dropSlots();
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

  async #mergePieces(pieces: Iterable<Piece>): Promise<SlotBlock[]> {
    const slots = this.slots!;
    const merged: SlotBlock[] = [];
    for (const { block, keys, from, to, isLast } of pieces) {
      for (let start = from; start < to; start += KEYS_PER_PAUSE) {
        const end = Math.min(to, start + KEYS_PER_PAUSE);
        slots.add(keys, block, start, end);
        if ((this.#sincePause += end - start) < KEYS_PER_PAUSE) continue;
        this.#sincePause = 0;
        if (slots.table.isFull) await this.#writeSlots();
        await this.#pacer?.pause();
      }
      if (isLast) merged.push(block);
    }
    return merged;
  }

  #merge(states: unknown[], record: RunCursor): Pending {
    const reducers = this.#reducers;
    if (record.byte() === SLOTS) {
      for (let part = 0; part < reducers.length; part++) {
        const isCount = widthOf(this.#operation.parts[part]!) === 1;
        this.#mergeSlot(
          states,
          part,
          record.double(),
          isCount ? 0 : record.double(),
          isCount ? 0 : record.double(),
        );
      }
      return undefined;
    }
    return inOrder(reducers.length, (part) => {
      const other = this.#store.decoder.read(record);
      const merged = part < states.length ? reducers[part]!.merge(states[part], other) : other;
      return after(merged, (state) => void (states[part] = state)) as Pending;
    });
  }

  #mergeSlot(states: unknown[], part: number, count: number, high: number, low: number): void {
    const reducer = this.#reducers[part] as BuiltInReducer;
    states[part] = reducer.mergeSlot(
      part < states.length ? states[part] : reducer.create(),
      high,
      low,
      count,
    );
  }

  async #writeSlots(): Promise<void> {
    const writing = this.slots!.table.writeOut(this.#store, SLOTS);
    let step = writing.next();
    for (; !step.done; step = writing.next()) await this.#pacer?.pause();
    this.#records.sorter.addRun(step.value);
  }
}
