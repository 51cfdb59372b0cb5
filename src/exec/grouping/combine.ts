// One combine step's keys and states: a partition's share, or the whole run's.

import { stepFailure } from '../../core/errors.js';
import type { CombineOperation, Step } from '../../core/graph.js';
import { asPair } from '../../core/kv.js';
import { inOrder, isThenable, type Pending, type Push } from '../../core/pending.js';
import { closing, type TimeWindow } from '../../core/time.js';
import { CoderLender } from '../../spill/codec/coders.js';
import { MustFit } from '../../spill/must-fit.js';
import type { Store } from '../../spill/store.js';
import { callThen, settle, type Callable } from '../call.js';
import type { Environment } from '../environment.js';
import { combiningFunctions } from '../retry/calls.js';
import type { BuiltInReducer, Reducer } from './aggregators.js';
import { asStep, type PartialTable, type Successor, type Table } from './barrier.js';
import { CombineOverflow } from './combine-overflow.js';
import { CombineWeight } from './combine-weight.js';
import { Groups } from './groups.js';
import { reducerOf, resultMaker, selectorOf } from './reducers.js';
import { SLOT_WIDTH, slotsOf, windowOf, type SlotBlock, type SlotOwner } from './slot-block.js';

/** A Map holds four times as many, but growing it holds up the event loop. */
const MOST_KEYS = 2 ** 22;

export class CombineTable implements Table {
  /** Set where the order of first appearance would depend on timing. */
  sortsKeys = false;
  /** How often it has been emptied. Each time, its ids start again. */
  emptyings = 0;
  readonly #step: Step;
  readonly #operation: CombineOperation;
  readonly #functions: Callable[];
  readonly #reducers: Reducer[];
  /** The same, with gaps for those that call users' functions. */
  readonly #builtIns: (Reducer | undefined)[];
  readonly #slots: SlotOwner[];
  readonly #environment: Environment;
  readonly #store: Store | undefined;
  readonly #weight: CombineWeight | undefined;
  readonly #oneKey = new MustFit(
    "one key's accumulator",
    'Keep less in it, or use GroupByKey or Distinct, which spill',
    Infinity,
  );
  #groups: Groups;
  #states: unknown[][];
  #overflow: CombineOverflow | undefined;
  /** Gives a binary function's result the coder of its inputs. */
  readonly #lender: CoderLender | undefined;

  constructor(step: Step, operation: CombineOperation, environment: Environment) {
    this.#step = step;
    this.#environment = environment;
    this.#groups = new Groups(step);
    this.#operation = operation;
    this.#functions = combiningFunctions(step, environment);
    this.#reducers = operation.parts.map((part) => reducerOf(part, this.#functions));
    this.#builtIns = operation.parts.map(({ kind }, part) =>
      kind === 'reduce' || kind === 'custom' ? undefined : this.#reducers[part],
    );
    this.#slots = slotsOf(operation.parts);
    this.#states = operation.parts.map(() => []);
    this.#store = environment.gathered ? undefined : environment.newStore('state');
    if (environment.spill && operation.parts[0]!.kind === 'reduce')
      this.#lender = new CoderLender(environment.spill.coders);
    this.#weight = (this.#store ?? environment.gathered) && new CombineWeight(operation);
  }

  get size(): number {
    return this.#groups.keys.length;
  }

  /** A new id must be added to before another is asked for. */
  idOf(key: unknown, window?: TimeWindow): number {
    return this.#groups.idOf(key, window);
  }

  /** Gives a function that adds a pair's value, or else an element, under the id of its key. */
  adder(): (id: number, value: unknown) => Pending {
    const { name } = this.#step;
    const selects = this.#operation.parts.map((part) => selectorOf(part, this.#functions));
    const addParts = (first: number, id: number, value: unknown): Pending => {
      for (let part = first; part < selects.length; part++) {
        const select = selects[part];
        let input = value;
        try {
          if (select) input = select(value);
        } catch (error) {
          throw stepFailure(name, error);
        }
        const pending =
          select && isThenable(input) ? addLater(part, id, input) : this.#add(part, id, input);
        if (pending) return goOn(pending, part + 1, id, value);
      }
      return this.#weight && this.#weigh(id, value);
    };
    // Apart, since a closure in that loop would cost every turn a context.
    const addLater = (part: number, id: number, input: PromiseLike<unknown>): Pending =>
      settle(name, input).then((settled) => this.#add(part, id, settled));
    const goOn = (pending: Promise<void>, part: number, id: number, value: unknown): Pending =>
      pending.then(() => addParts(part, id, value));
    return (id, value) => (this.#lender?.see(value), addParts(0, id, value));
  }

  /** `inputs` has what each part's function has selected. All parts must be built in. */
  addSelected(id: number, inputs: readonly unknown[]): Pending {
    for (let part = 0; part < inputs.length; part++) void this.#add(part, id, inputs[part]);
    return this.#weight && this.#weigh(id, inputs);
  }

  /** A push that adds elements to this table. */
  input(): Push {
    const { key } = this.#operation;
    const { name } = this.#step;
    const { cursor } = this.#environment;
    const add = this.adder();
    const addKeyed = (elementKey: unknown, element: unknown): Pending => {
      let id: number;
      let value = element;
      try {
        const pair = key === 'pair' ? asPair(element) : undefined;
        id = this.#groups.idOf(pair ? pair.key : elementKey, cursor.moment.window);
        if (pair) value = pair.value;
      } catch (error) {
        throw stepFailure(name, error);
      }
      return add(id, value);
    };
    if (typeof key === 'number') return callThen(name, this.#functions[key]!, addKeyed);
    return (element) => addKeyed(key === 'element' ? element : undefined, element);
  }

  /** Gives up the content, and starts afresh. */
  take(): PartialTable {
    const { keys, windows } = this.#groups;
    const partial = { keys, windows, states: this.#states };
    this.#lender?.lendTo(this.#states[0]!);
    this.#groups = new Groups(this.#step);
    this.#states = this.#states.map(() => []);
    this.emptyings++;
    this.#weight?.clear();
    this.#store?.account.clear();
    return partial;
  }

  absorb(key: unknown, window: TimeWindow | undefined, others: unknown): Pending {
    return this.absorbAt(this.#groups.idOf(key, window), others);
  }

  /** `others` has a state for each part. */
  absorbAt(id: number, others: unknown, first = 0): Pending {
    for (let part = first; part < this.#reducers.length; part++) {
      const own = this.#states[part]!;
      const other = (others as unknown[])[part];
      const merged = id < own.length ? this.#reducers[part]!.merge(own[id], other) : other;
      if (isThenable(merged)) return this.#absorbLater(id, others, part, merged);
      own[id] = merged;
    }
    return this.#weight && this.#weigh(id, others);
  }

  async #absorbLater(
    id: number,
    others: unknown,
    part: number,
    merged: PromiseLike<unknown>,
  ): Promise<void> {
    this.#states[part]![id] = await merged;
    await this.absorbAt(id, others, part + 1);
  }

  handOver(taker: Successor): boolean {
    if (!this.#overflow) taker.addStates(this.take());
    return !this.#overflow;
  }

  async mergeSlots(block: SlotBlock): Promise<void> {
    const { keys, slots, remainders } = block;
    const stride = this.#slots.length * SLOT_WIDTH;
    await this.#eachPaced(keys.length, (i) =>
      this.#mergeSlots(keys[i], windowOf(block, i), slots, i * stride),
    );
    const lone = new Float64Array(stride);
    await this.#eachPaced(remainders.length / 3, (i) => {
      const index = remainders[i * 3 + 1]!;
      lone.fill(0)[remainders[i * 3]! * SLOT_WIDTH] = remainders[i * 3 + 2]!;
      return this.#mergeSlots(keys[index], windowOf(block, index), lone, 0);
    });
  }

  drain(emit: Push): Promise<void> {
    const { name } = this.#step;
    const { cursor } = this.#environment;
    const toResult = resultMaker(this.#operation);
    const emitResult = (key: unknown, states: unknown[]): Pending => {
      const parts = this.#extract(states);
      if (!parts.some(isThenable)) return emit(toResult(key, parts));
      return settle(name, Promise.all(parts)).then((settled) => emit(toResult(key, settled)));
    };
    return asStep(name, async () => {
      if (!this.#overflow) return this.#drainInMemory(emitResult);
      await this.#flush();
      return this.#overflow.drain(
        (key, window, states) => ((cursor.moment = closing(window)), emitResult(key, states)),
        (bytes) => this.#oneKey.add(bytes, 0),
      );
    });
  }

  async #drainInMemory(emitResult: (key: unknown, states: unknown[]) => Pending): Promise<void> {
    const groups = this.#groups;
    if (this.#operation.emitWhenEmpty) groups.idOf(undefined, undefined);
    for (const id of groups.closeEach(this.#environment.cursor, this.sortsKeys)) {
      const states = id < this.#states[0]!.length ? this.#states.map((part) => part[id]) : [];
      const pending = emitResult(groups.keys[id], states);
      if (pending) await pending;
    }
    this.take();
  }

  #extract(states: readonly unknown[]): unknown[] {
    const parts: unknown[] = [];
    try {
      for (const reducer of this.#reducers) {
        const state = parts.length < states.length ? states[parts.length] : reducer.create();
        parts.push(
          isThenable(state) ? state.then((s) => reducer.extract(s)) : reducer.extract(state),
        );
      }
    } catch (error) {
      throw stepFailure(this.#step.name, error);
    }
    return parts;
  }

  #add(part: number, id: number, value: unknown): Pending {
    const reducer = this.#builtIns[part];
    if (!reducer) return this.#addWithUsers(part, id, value);
    const states = this.#states[part]!;
    try {
      if (id >= states.length) states[id] = reducer.add(reducer.create(), value);
      else {
        const state = reducer.add(states[id], value);
        // Most change in place, and storing an object has a cost.
        if (typeof state !== 'object' || state !== states[id]) states[id] = state;
      }
    } catch (error) {
      throw stepFailure(this.#step.name, error);
    }
    return undefined;
  }

  /** For a reducer that may return a promise. */
  #addWithUsers(part: number, id: number, value: unknown): Pending {
    const reducer = this.#reducers[part]!;
    const states = this.#states[part]!;
    let state: unknown;
    try {
      state = id < states.length ? states[id] : reducer.create();
      state = isThenable(state)
        ? state.then((s) => reducer.add(s, value))
        : reducer.add(state, value);
    } catch (error) {
      throw stepFailure(this.#step.name, error);
    }
    if (isThenable(state)) {
      return settle(this.#step.name, state).then((settled) => void (states[id] = settled));
    }
    states[id] = state;
    return undefined;
  }

  #mergeSlots(
    key: unknown,
    window: TimeWindow | undefined,
    slots: Float64Array,
    at: number,
  ): Pending {
    const id = this.#groups.idOf(key, window);
    for (const { part, place } of this.#slots) {
      const reducer = this.#reducers[part] as BuiltInReducer;
      const own = this.#states[part]!;
      const state = id < own.length ? own[id] : reducer.create();
      own[id] = reducer.mergeSlot(state, slots[at++]!, slots[at++]!, slots[at++]!, place);
    }
    return this.#weigh(id, undefined);
  }

  #eachPaced(count: number, act: (index: number) => Pending): Promise<void> {
    const { pacer } = this.#environment;
    return asStep(this.#step.name, () => inOrder(count, (i) => act(i) ?? pacer?.tick()));
  }

  #weigh(id: number, input: unknown): Pending {
    const bytes = this.#weight?.growth(this.#groups, this.#states, id, input) ?? 0;
    if (bytes === 0) return undefined;
    if (!this.#store) return this.#environment.gathered!(bytes);
    const { length } = this.#groups.keys;
    if (!this.#store.account.add(bytes) && length < MOST_KEYS) return undefined;
    // One key's pieces would only have to come together again.
    return asStep(this.#step.name, () => (length > 1 ? this.#flush() : this.#oneKey.add(bytes, 0)));
  }

  #flush(): Promise<void> {
    this.#overflow ??= new CombineOverflow(
      this.#step,
      this.#reducers,
      this.#store!,
      this.#environment.pacer,
    );
    return this.#overflow.addStates(this.take());
  }
}
