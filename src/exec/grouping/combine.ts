// One combine step's keys and states: a partition's share, or the whole run's.

import { stepFailure } from '../../core/errors.js';
import type { CombineOperation, Step } from '../../core/graph.js';
import { asPair } from '../../core/kv.js';
import { inOrder, isThenable, type Pending, type Push } from '../../core/pending.js';
import type { TimeWindow } from '../../core/time.js';
import type { Cursor } from '../time/cursor.js';
import type { BuiltInReducer, Reducer } from './aggregators.js';
import type { Barrier } from './group.js';
import { Groups } from './groups.js';
import { reducerOf, resultMaker } from './reducers.js';
import { callThen, settle, toCallable, type Callable } from '../call.js';

/** A table's content, with one array of states per part. */
export interface PartialTable {
  keys: unknown[];
  /** Empty in the global window. */
  windows: unknown[];
  states: unknown[][];
}

/** The same from a WebAssembly table. */
export interface SlotBlock {
  keys: ArrayLike<unknown>;
  /** The window of each key, outside the global window. */
  windows?: { starts: Float64Array; size: number };
  /** High, low and count, for each part of each key in turn. */
  slots: Float64Array;
  /** Part, key and amount, for each piece of a sum that did not fit its slot. */
  remainders: number[];
}

export class CombineTable implements Barrier {
  /** Set where the order of first appearance would depend on timing. */
  sortsKeys = false;
  readonly #step: string;
  readonly #operation: CombineOperation;
  readonly #functions: Callable[];
  readonly #reducers: Reducer[];
  readonly #cursor: Cursor;
  readonly #windowed: boolean;
  #groups: Groups;
  #states: unknown[][];

  constructor(step: Step, operation: CombineOperation, cursor: Cursor) {
    this.#step = step.name;
    this.#cursor = cursor;
    this.#windowed = step.windowing.windows.kind !== 'global';
    this.#groups = new Groups(this.#windowed);
    this.#operation = operation;
    this.#functions = step.functions.map(toCallable);
    this.#reducers = operation.parts.map((part) => reducerOf(part, this.#functions));
    this.#states = operation.parts.map(() => []);
  }

  /** A push that adds elements to this table. */
  input(): Push {
    const { key, parts } = this.#operation;
    // One element is in flight at a time, so the parts can share these.
    let id = 0;
    let value: unknown;
    const adders = parts.map((part, index): Push => {
      const add: Push = (input) => this.#add(index, id, input);
      const select = 'select' in part ? part.select : undefined;
      return select === undefined ? add : callThen(this.#step, this.#functions[select]!, add);
    });
    const addPart = (index: number): Pending => adders[index]!(value);
    const addKeyed = (elementKey: unknown, element: unknown): Pending => {
      try {
        id = this.#groups.idOf(
          key === 'pair' ? asPair(element).key : elementKey,
          this.#cursor.moment.window,
        );
        value = key === 'pair' ? asPair(element).value : element;
      } catch (error) {
        throw stepFailure(this.#step, error);
      }
      return adders.length === 1 ? adders[0]!(value) : inOrder(adders.length, addPart);
    };
    if (typeof key === 'number') return callThen(this.#step, this.#functions[key]!, addKeyed);
    return (element) => addKeyed(key === 'element' ? element : undefined, element);
  }

  /** Gives up the content, and starts afresh. */
  take(): PartialTable {
    const { keys, windows } = this.#groups;
    const partial = { keys, windows, states: this.#states };
    this.#groups = new Groups(this.#windowed);
    this.#states = this.#states.map(() => []);
    return partial;
  }

  async merge({ keys, windows, states }: PartialTable): Promise<void> {
    await this.#guard(async () => {
      const ids = keys.map((key, i) => this.#groups.idOf(key, windows[i] as TimeWindow));
      for (const [part, reducer] of this.#reducers.entries()) {
        const own = this.#states[part]!;
        for (let i = 0; i < ids.length; i++) {
          const id = ids[i]!;
          const state =
            id < own.length ? reducer.merge(own[id], states[part]![i]) : states[part]![i];
          own[id] = isThenable(state) ? await state : state;
        }
      }
    });
  }

  async mergeSlots({ keys, windows, slots, remainders }: SlotBlock): Promise<void> {
    await this.#guard(() => {
      const reducers = this.#reducers as BuiltInReducer[];
      const ids = Array.from(keys, (key, i) =>
        this.#groups.idOf(
          key,
          windows && { start: windows.starts[i]!, end: windows.starts[i]! + windows.size },
        ),
      );
      let slot = 0;
      for (const id of ids) {
        for (let part = 0; part < reducers.length; part++, slot += 3) {
          const own = this.#states[part]!;
          const state = id < own.length ? own[id] : reducers[part]!.create();
          own[id] = reducers[part]!.mergeSlot(
            state,
            slots[slot]!,
            slots[slot + 1]!,
            slots[slot + 2]!,
          );
        }
      }
      for (let i = 0; i < remainders.length; i += 3) {
        const part = remainders[i]!;
        const state = this.#states[part]![ids[remainders[i + 1]!]!];
        reducers[part]!.mergeSlot(state, remainders[i + 2]!, 0, 0);
      }
    });
  }

  *results(): Generator<unknown> {
    const groups = this.#groups;
    if (this.#operation.emitWhenEmpty) groups.idOf(undefined, undefined);
    const { keys, states } = this.take();
    const toResult = resultMaker(this.#operation);
    for (const id of groups.closeEach(this.#cursor, this.sortsKeys)) {
      const parts = this.#reducers.map((reducer, part) => {
        const state = id < states[part]!.length ? states[part]![id] : reducer.create();
        return isThenable(state) ? state.then((s) => reducer.extract(s)) : reducer.extract(state);
      });
      yield parts.some(isThenable)
        ? Promise.all(parts).then((settled) => toResult(keys[id], settled))
        : toResult(keys[id], parts);
    }
  }

  #add(part: number, id: number, value: unknown): Pending {
    const reducer = this.#reducers[part]!;
    const states = this.#states[part]!;
    let state: unknown;
    try {
      state = id < states.length ? states[id] : reducer.create();
      state = isThenable(state)
        ? state.then((s) => reducer.add(s, value))
        : reducer.add(state, value);
    } catch (error) {
      throw stepFailure(this.#step, error);
    }
    if (isThenable(state)) {
      return settle(this.#step, state).then((settled) => void (states[id] = settled));
    }
    states[id] = state;
    return undefined;
  }

  async #guard(act: () => void | Promise<void>): Promise<void> {
    try {
      await act();
    } catch (error) {
      throw stepFailure(this.#step, error);
    }
  }
}
