import { FUNCTION, OBJECT, check, wholeNumber, type Rule } from '../core/check.js';
import { invalidArgument } from '../core/errors.js';
import type { CombinePart, NumericAggregate, Statistic, UserFunction } from '../core/graph.js';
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

/** The kinds that users know by another name. */
const NAMES: Partial<Record<string, string>> = {
  countPresent: 'count',
  quantiles: 'approximateQuantiles',
};

const FRACTION: Rule = [
  'a number from 0 to 1',
  (value) => typeof value === 'number' && value >= 0 && value <= 1,
];

type Kind = NumericAggregate | Statistic | 'corr' | 'quantile';

interface Details {
  count?: number;
  fraction?: number;
  other?: UserFunction['fn'];
}

class Part<In, Out> implements Aggregator<In, Out> {
  declare readonly [types]?: (element: In) => Out;
  readonly kind: Kind;
  readonly select: UserFunction['fn'] | undefined;
  readonly details: Details;

  constructor(kind: Kind, select?: UserFunction['fn'], details: Details = {}) {
    if (kind !== 'count')
      check(`The function given to Aggregate.${NAMES[kind] ?? kind}`, select, FUNCTION);
    this.kind = kind;
    this.select = select;
    this.details = details;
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
        `The aggregate ${quote(name)} is ${describe(part)}. Make it with Aggregate.count, Aggregate.sum or the like.`,
      );
    }
    const select = part.select && functions.push({ fn: part.select }) - 1;
    const { details } = part;
    const other = details.other && functions.push({ fn: details.other }) - 1;
    return { ...details, kind: part.kind, select, other } as CombinePart;
  });
  return { parts, names: entries.map(([name]) => name), functions };
}

/** Several aggregates in one pass. All but `count()` skip null. */
export const Aggregate = {
  by<In, K, Results>(
    key: Selector<In, K>,
    aggregators: Aggregators<In, Results>,
  ): Stepwise<In, KV<K, Results>> {
    check('The function given to Aggregate.by', key, FUNCTION);
    return keyedCombine('Aggregate.by', 0, combining(aggregators, [{ fn: key }]));
  },

  globally<In, Results>(aggregators: Aggregators<In, Results>): GlobalCombine<In, Results> {
    return globalCombine('Aggregate.globally', combining(aggregators, []));
  },

  /** The elements, or those of which `select` gives neither null nor undefined. */
  count: <In>(select?: Selector<In, unknown>): Aggregator<In, number> =>
    select === undefined ? new Part('count') : new Part('countPresent', select),
  sum: <In, T extends Summable>(select: Selector<In, T>): Aggregator<In, SumOf<T>> =>
    new Part('sum', select),
  mean: <In>(select: Selector<In, number | null>): Aggregator<In, number> =>
    new Part('mean', select),
  min: <In, T extends Orderable>(select: Selector<In, T>): Aggregator<In, NonNullable<T>> =>
    new Part('min', select),
  max: <In, T extends Orderable>(select: Selector<In, T>): Aggregator<In, NonNullable<T>> =>
    new Part('max', select),
  /** The sample's. */
  stddev: <In>(select: Selector<In, number | null>): Aggregator<In, number> =>
    new Part('stddev', select),
  /** The sample's. */
  variance: <In>(select: Selector<In, number | null>): Aggregator<In, number> =>
    new Part('variance', select),
  /** Pearson's correlation. It skips an element of which either function gives null. */
  corr<In>(
    select: Selector<In, number | null>,
    other: Selector<In, number | null>,
  ): Aggregator<In, number> {
    const part = new Part<In, number>('corr', select, { other });
    check('The second function given to Aggregate.corr', other, FUNCTION);
    return part;
  },
  /** Exact. Of an even number of values, it is halfway between the middle two. */
  median<In>(select: Selector<In, number | null>): Aggregator<In, number> {
    check('The function given to Aggregate.median', select, FUNCTION);
    return new Part('quantile', select, { fraction: 0.5 });
  },
  /** Exact, and interpolated linearly: 0 gives the least value, and 1 the greatest. */
  quantile<In>(select: Selector<In, number | null>, fraction: number): Aggregator<In, number> {
    const part = new Part<In, number>('quantile', select, { fraction });
    check('The fraction given to Aggregate.quantile', fraction, FRACTION);
    return part;
  },
  /** Exact. Values are equal as keys are. */
  countDistinct: <In>(select: Selector<In, unknown>): Aggregator<In, number> =>
    new Part('countDistinct', select),

  /** `count` evenly spaced values from the least to the greatest, so 5 gives the quartiles. */
  approximateQuantiles<In>(
    select: Selector<In, number | null>,
    count = 5,
  ): Aggregator<In, number[]> {
    check('The number of quantiles', count, wholeNumber(2, 1_000_000));
    return new Part('quantiles', select, { count });
  },
};
