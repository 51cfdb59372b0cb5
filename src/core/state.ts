// State and timers as a DoFn declares and uses them. Both are per key and window.

import { FUNCTION, check } from './check.js';

export interface ValueState<T> {
  read(): T | undefined;
  write(value: T): void;
  clear(): void;
}

export interface BagState<T> {
  add(value: T): void;
  /** A copy, in the order of adding. */
  read(): T[];
  isEmpty(): boolean;
  clear(): void;
}

export interface CombiningState<In, Out> {
  add(value: In): void;
  read(): Out;
  isEmpty(): boolean;
  clear(): void;
}

/** Members are equal by value, as keys are. */
export interface SetState<T> extends BagState<T> {
  has(value: T): boolean;
  delete(value: T): void;
}

/** Keys are equal by value. */
export interface MapState<K, V> {
  get(key: K): V | undefined;
  set(key: K, value: V): void;
  has(key: K): boolean;
  delete(key: K): void;
  /** A copy. */
  read(): Map<K, V>;
  isEmpty(): boolean;
  clear(): void;
}

/** State is read synchronously, so these may not return promises. */
export interface StateCombineFn<In, Accumulator, Out> {
  createAccumulator(): Accumulator;
  addInput(accumulator: Accumulator, input: In): Accumulator;
  extractOutput(accumulator: Accumulator): Out;
}

export type StateKind = 'value' | 'bag' | 'combining' | 'set' | 'map';

declare const handle: unique symbol;

/** A field of a DoFn. `c.state(field)` gives the `Handle`. */
export class StateSpec<Handle> {
  declare readonly [handle]?: Handle;
  /** @internal */
  readonly kind: StateKind;
  /** @internal */
  readonly combineFn: StateCombineFn<unknown, unknown, unknown> | undefined;

  /** @internal */
  constructor(kind: StateKind, combineFn?: StateCombineFn<unknown, unknown, unknown>) {
    this.kind = kind;
    this.combineFn = combineFn;
  }
}

function combining<In, Accumulator, Out>(
  fn: StateCombineFn<In, Accumulator, Out>,
): StateSpec<CombiningState<In, Out>>;
function combining<T>(fn: (a: T, b: T) => T): StateSpec<CombiningState<T, T | undefined>>;
function combining(
  fn: StateCombineFn<unknown, unknown, unknown> | ((a: unknown, b: unknown) => unknown),
): StateSpec<unknown> {
  if (typeof fn !== 'function') {
    check(
      'The addInput given to State.combining',
      Reflect.get(Object(fn) as object, 'addInput'),
      FUNCTION,
    );
    return new StateSpec('combining', fn);
  }
  return new StateSpec('combining', {
    createAccumulator: (): unknown[] => [],
    addInput: (held: unknown[], input) => [held.length > 0 ? fn(held[0], input) : input],
    extractOutput: (held: unknown[]) => held[0],
  });
}

export const State = {
  value: <T>(): StateSpec<ValueState<T>> => new StateSpec('value'),
  bag: <T>(): StateSpec<BagState<T>> => new StateSpec('bag'),
  set: <T>(): StateSpec<SetState<T>> => new StateSpec('set'),
  map: <K, V>(): StateSpec<MapState<K, V>> => new StateSpec('map'),
  combining,
};

export type TimeDomain = 'EVENT_TIME' | 'PROCESSING_TIME';

/** A field of a DoFn. `c.timer(field)` sets and clears it, and `onTimer` is called when it is due. */
export class Timer {
  readonly timeDomain: TimeDomain;

  private constructor(timeDomain: TimeDomain) {
    this.timeDomain = timeDomain;
  }

  static eventTime(): Timer {
    return new Timer('EVENT_TIME');
  }

  static processingTime(): Timer {
    return new Timer('PROCESSING_TIME');
  }
}

/** Setting a timer again replaces it. */
export interface TimerHandle {
  set(time: number | Date): void;
  /** From `c.timestamp` in event time, and from now in processing time. */
  setRelative(milliseconds: number): void;
  clear(): void;
}

/** The state and timers among a DoFn's fields, with their names. Undefined if there are none. */
export function statefulFields(doFn: object | undefined): Map<object, string> | undefined {
  const fields = Object.entries(doFn ?? {}).filter(
    ([, field]) => field instanceof StateSpec || field instanceof Timer,
  );
  return fields.length > 0
    ? new Map(fields.map(([name, field]) => [field as object, name]))
    : undefined;
}
