import { FUNCTION, OBJECT, check } from '../core/check.js';
import { invalidArgument } from '../core/errors.js';
import type { NumericAggregate, UserFunction } from '../core/graph.js';
import type { KV } from '../core/kv.js';
import { describe, quote } from '../core/text.js';
import {
  globalCombine,
  keyedCombine,
  type Combining,
  type GlobalCombine,
  type Orderable,
  type SumOf,
  type Summable,
} from './combine.js';
import type { Stepwise } from './types.js';

declare const types: unique symbol;

/** One result of `Aggregate.by` or `Aggregate.globally`. */
export interface Aggregator<In, Out> {
  /** Carries the types only. */
  readonly [types]?: (element: In) => Out;
}

class Part<In, Out> implements Aggregator<In, Out> {
  declare readonly [types]?: (element: In) => Out;
  readonly kind: NumericAggregate;
  readonly select: UserFunction['fn'] | undefined;

  constructor(kind: NumericAggregate, select?: UserFunction['fn']) {
    if (kind !== 'count') check(`The function given to Aggregate.${kind}`, select, FUNCTION);
    this.kind = kind;
    this.select = select;
  }
}

export type Aggregators<In, Results> = { [Name in keyof Results]: Aggregator<In, Results[Name]> };

type Selector<In, Out> = (element: In) => Out | PromiseLike<Out>;

function combining(aggregators: object, functions: UserFunction[]): Combining {
  check('The aggregates', aggregators, OBJECT);
  const entries = Object.entries(aggregators) as [string, unknown][];
  if (entries.length === 0)
    throw invalidArgument('Name at least one aggregate, as in { rows: Aggregate.count() }.');
  const parts = entries.map(([name, part]) => {
    if (!(part instanceof Part)) {
      throw invalidArgument(
        `The aggregate ${quote(name)} is ${describe(part)}. Make it with Aggregate.count, sum, mean, min or max.`,
      );
    }
    return { kind: part.kind, select: part.select && functions.push({ fn: part.select }) - 1 };
  });
  return { parts, names: entries.map(([name]) => name), functions };
}

/** Several aggregates in one pass. Each means what Count, Sum, Mean, Min or Max does. */
export const Aggregate = {
  by<In, K, Results>(
    key: Selector<In, K>,
    aggregators: Aggregators<In, Results>,
  ): Stepwise<In, KV<K, Results>> {
    return keyedCombine('Aggregate.by', 0, combining(aggregators, [{ fn: key }]));
  },

  globally<In, Results>(aggregators: Aggregators<In, Results>): GlobalCombine<In, Results> {
    return globalCombine('Aggregate.globally', combining(aggregators, []));
  },

  count: <In>(): Aggregator<In, number> => new Part('count'),
  sum: <In, T extends Summable>(select: Selector<In, T>): Aggregator<In, SumOf<T>> =>
    new Part('sum', select),
  mean: <In>(select: Selector<In, number | null>): Aggregator<In, number> =>
    new Part('mean', select),
  min: <In, T extends Orderable>(select: Selector<In, T>): Aggregator<In, NonNullable<T>> =>
    new Part('min', select),
  max: <In, T extends Orderable>(select: Selector<In, T>): Aggregator<In, NonNullable<T>> =>
    new Part('max', select),
};
