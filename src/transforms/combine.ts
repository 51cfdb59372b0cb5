import { StepTransform, type PCollection } from '../api/pcollection.js';
import type { PTransform } from '../api/transform.js';
import { refuseFunction } from '../core/check.js';
import { invalidArgument } from '../core/errors.js';
import type {
  CombineOperation,
  CombinePart,
  NumericAggregate,
  UserFunction,
} from '../core/graph.js';
import type { KV } from '../core/kv.js';
import type { Eventually } from '../core/pending.js';
import { describe } from '../core/text.js';
import { functionOrMethod } from './element-wise.js';
import type { Stepwise } from './types.js';

/** Must be associative and commutative: accumulators are made, and merged, in any grouping. */
export interface CombineFn<In, Accumulator, Out> {
  createAccumulator(): Eventually<Accumulator>;
  /** Returns the accumulator, which it may have changed. */
  addInput(accumulator: Accumulator, input: In): Eventually<Accumulator>;
  mergeAccumulators(accumulators: Accumulator[]): Eventually<Accumulator>;
  extractOutput(accumulator: Accumulator): Eventually<Out>;
}

/** Emits one value, even for empty input. */
export interface GlobalCombine<In, Out> extends PTransform<PCollection<In>, PCollection<Out>> {
  /** The same, but emitting nothing for empty input. It is required under windows. */
  withoutDefaults(): Stepwise<In, Out>;
}

/** In `f().withoutDefaults()` the first call has no context to infer from, so the second infers again. */
export type Reinferring<In, Out, WithoutDefaults> = Stepwise<In, Out> & {
  withoutDefaults: WithoutDefaults;
};

export type Combining = Pick<
  CombineOperation,
  'parts' | 'names' | 'isOrdered' | 'mayAddLater' | 'keepsFirst'
> & {
  functions: UserFunction[];
  pinned?: string;
};

export function keyedCombine<In, Out>(
  name: string,
  key: CombineOperation['key'],
  { functions, pinned, ...results }: Combining,
  emitWhenEmpty = false,
): Stepwise<In, Out> {
  return new StepTransform(
    name,
    { kind: 'combine', key, ...results, emitWhenEmpty },
    functions,
    pinned,
  );
}

export function globalCombine<In, Out>(name: string, combining: Combining): GlobalCombine<In, Out> {
  return Object.assign(keyedCombine<In, Out>(name, 'none', combining, true), {
    withoutDefaults: () => keyedCombine<In, Out>(name, 'none', combining),
  });
}

function single(part: CombinePart, functions: UserFunction[] = []): Combining {
  return { parts: [part], functions };
}

const METHODS = ['createAccumulator', 'addInput', 'mergeAccumulators', 'extractOutput'];

export function ofUser(fn: unknown): Combining {
  if (typeof fn === 'function')
    return single({ kind: 'reduce', reduce: 0 }, [functionOrMethod(fn, '')]);
  return single(
    { kind: 'custom', methods: 0 },
    METHODS.map((method) => functionOrMethod(fn, method)),
  );
}

/** Why a value cannot combine, if it cannot. */
function flawOf(fn: unknown): string | undefined {
  if (typeof fn === 'function') {
    const isClass = /^class\b[^(]/.test(Function.prototype.toString.call(fn));
    return isClass ? 'a class. Pass an instance of it' : undefined;
  }
  if (typeof fn !== 'object' || fn === null || Array.isArray(fn)) return describe(fn);
  const missing = METHODS.filter((method) => typeof Reflect.get(fn, method) !== 'function');
  return missing.length > 0 ? `an object without ${missing.join(', ')}` : undefined;
}

function checked(name: string, fn: unknown): Combining {
  const flaw = flawOf(fn);
  if (!flaw) return ofUser(fn);
  throw invalidArgument(
    `The function given to ${name} must be a function of two values or a CombineFn, but is ${flaw}.`,
  );
}

interface Combines {
  globally<In, Accumulator, Out>(fn: CombineFn<In, Accumulator, Out>): GlobalCombine<In, Out>;
  /** With no element to start from, empty input gives null; see `withoutDefaults`. */
  globally<T>(fn: (a: T, b: T) => Eventually<T>): GlobalCombine<T, T>;
  perKey<K, In, Accumulator, Out>(
    fn: CombineFn<In, Accumulator, Out>,
  ): Stepwise<KV<K, In>, KV<K, Out>>;
  perKey<K, T>(fn: (a: T, b: T) => Eventually<T>): Stepwise<KV<K, T>, KV<K, T>>;
}

export const Combine: Combines = {
  globally: (fn: unknown) =>
    globalCombine<unknown, never>('Combine.globally', checked('Combine.globally', fn)),
  perKey: (fn: unknown) =>
    keyedCombine<unknown, never>('Combine.perKey', 'pair', checked('Combine.perKey', fn)),
};

export type Summable = number | bigint | null;
export type Orderable = number | bigint | string | Date | null;

/** A literal type such as `1 | 2` does not survive addition. */
export type SumOf<T> = T extends number ? number : T extends bigint ? bigint : never;

function ofElements(name: string, kind: NumericAggregate, given: unknown): Combining {
  refuseFunction(
    name,
    given,
    `Use map first, or Aggregate.${kind} in Aggregate.by or Aggregate.globally.`,
  );
  return single({ kind });
}

function builtIn(family: string, kind: NumericAggregate) {
  const [globally, perKey] = [`${family}.globally`, `${family}.perKey`];
  return {
    globally: (given?: unknown) =>
      globalCombine<unknown, never>(globally, ofElements(globally, kind, given)),
    perKey: <In, Out>(given?: unknown) =>
      keyedCombine<In, Out>(perKey, 'pair', ofElements(perKey, kind, given)),
  };
}

/** Counts nulls too. */
export const Count: {
  globally<T>(): GlobalCombine<T, number>;
  perKey<K, V>(): Stepwise<KV<K, V>, KV<K, number>>;
  perElement<T>(): Stepwise<T, KV<T, number>>;
} = {
  ...builtIn('Count', 'count'),
  perElement: (given?: unknown) =>
    keyedCombine('Count.perElement', 'element', ofElements('Count.perElement', 'count', given)),
};

/** The exact sum, rounded once. Skips null. */
export const Sum: {
  globally<T extends Summable = number>(): Reinferring<
    T,
    SumOf<T>,
    <U extends Summable = T>() => Stepwise<U, SumOf<U>>
  >;
  perKey<K, T extends Summable = number>(): Stepwise<KV<K, T>, KV<K, SumOf<T>>>;
} = builtIn('Sum', 'sum');

/** The exact sum over the count. Skips null; NaN if nothing is left. */
export const Mean: {
  globally(): GlobalCombine<number | null, number>;
  perKey<K, T extends number | null = number>(): Stepwise<KV<K, T>, KV<K, number>>;
} = builtIn('Mean', 'mean');

interface Extremes {
  globally<T extends Orderable = number>(): Reinferring<
    T,
    NonNullable<T>,
    <U extends Orderable = T>() => Stepwise<U, NonNullable<U>>
  >;
  perKey<K, T extends Orderable = number>(): Stepwise<KV<K, T>, KV<K, NonNullable<T>>>;
}

/** Skips null; Infinity if nothing is left. NaN spreads, as with Math.min. */
export const Min: Extremes = builtIn('Min', 'min');

/** Skips null; -Infinity if nothing is left. NaN spreads, as with Math.max. */
export const Max: Extremes = builtIn('Max', 'max');
