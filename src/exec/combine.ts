// One combine step's keys and states: a partition's share, or the whole run's.

import { stepFailure } from '../core/errors.js';
import type { CombineOperation, CombinePart, Step } from '../core/graph.js';
import { KeyIndex } from '../core/keys.js';
import { asPair } from '../core/kv.js';
import { inOrder, isThenable, type Pending, type Push } from '../core/pending.js';
import { recordMaker } from '../core/records.js';
import { BUILT_IN, type BuiltInReducer, type Reducer } from './aggregators.js';
import { callThen, settle, toCallable, type Callable } from './call.js';

/** A table's content, with one array of states per part. */
export interface PartialTable {
  keys: unknown[];
  states: unknown[][];
}

/** The same from a WebAssembly table. */
export interface SlotBlock {
  keys: ArrayLike<unknown>;
  /** High, low and count, for each part of each key in turn. */
  slots: Float64Array;
  /** Part, key and amount, for each piece of a sum that did not fit its slot. */
  remainders: number[];
}

/** The state of a key that a binary function has not seen yet. It never leaves the table. */
const NOTHING = Symbol('nothing');

function reducerOf(part: CombinePart, functions: readonly Callable[]): Reducer {
  if (part.kind === 'reduce') {
    const reduce = functions[part.reduce]!;
    const add = (state: unknown, value: unknown): unknown =>
      state === NOTHING ? value : reduce(state, value);
    return { create: () => NOTHING, add, merge: add, extract: (s) => (s === NOTHING ? null : s) };
  }
  if (part.kind !== 'custom') return BUILT_IN[part.kind];
  const [create, add, merge, extract] = functions.slice(part.methods);
  return { create: create!, add: add!, merge: (a, b) => merge!([a, b]), extract: extract! };
}

export class CombineTable {
  readonly #step: string;
  readonly #operation: CombineOperation;
  readonly #functions: Callable[];
  readonly #reducers: Reducer[];
  #index = new KeyIndex();
  #states: unknown[][];

  constructor(step: Step, operation: CombineOperation) {
    this.#step = step.name;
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
        id = this.#index.idOf(key === 'pair' ? asPair(element).key : elementKey);
        value = key === 'pair' ? asPair(element).value : element;
      } catch (error) {
        throw stepFailure(this.#step, error);
      }
      return inOrder(adders.length, addPart);
    };
    if (typeof key === 'number') return callThen(this.#step, this.#functions[key]!, addKeyed);
    return (element) => addKeyed(key === 'element' ? element : undefined, element);
  }

  /** Gives up the content, and starts afresh. */
  take(): PartialTable {
    const partial = { keys: this.#index.keys, states: this.#states };
    this.#index = new KeyIndex();
    this.#states = this.#states.map(() => []);
    return partial;
  }

  async merge({ keys, states }: PartialTable): Promise<void> {
    await this.#guard(async () => {
      const ids = keys.map((key) => this.#index.idOf(key));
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

  async mergeSlots({ keys, slots, remainders }: SlotBlock): Promise<void> {
    await this.#guard(() => {
      const reducers = this.#reducers as BuiltInReducer[];
      const ids = Array.from(keys, (key) => this.#index.idOf(key));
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

  /** The step's results, each extracted when it is due. */
  *results(): Generator<unknown> {
    const { key, names, emitWhenEmpty } = this.#operation;
    const { keys, states } = this.take();
    const toValue = names ? recordMaker(names) : (parts: unknown[]): unknown => parts[0];
    const extract = (id: number, parts: unknown[]): unknown => {
      const value = toValue(parts);
      return key === 'none' ? value : { key: keys[id], value };
    };
    const count = Math.max(keys.length, Number(key === 'none' && emitWhenEmpty));
    for (let id = 0; id < count; id++) {
      const parts = this.#reducers.map((reducer, part) => {
        const state = id < keys.length ? states[part]![id] : reducer.create();
        return isThenable(state) ? state.then((s) => reducer.extract(s)) : reducer.extract(state);
      });
      yield parts.some(isThenable)
        ? Promise.all(parts).then((settled) => extract(id, settled))
        : extract(id, parts);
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
