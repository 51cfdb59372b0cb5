// Transforms that keep a few of their elements.

import { StepTransform, type PCollection } from '../api/pcollection.js';
import { Composite } from '../api/transform.js';
import { FUNCTION, check, checkOptions, wholeNumber } from '../core/check.js';
import type { ProcessContext } from '../core/dofn.js';
import { InvalidElement } from '../core/errors.js';
import type { KV } from '../core/kv.js';
import {
  globalCombine,
  keyedCombine,
  ofUser,
  type CombineFn,
  type Combining,
  type GlobalCombine,
  type Reinferring,
  type Orderable,
} from './combine.js';
import { ParDo } from './pardo.js';
import { naturalOrder } from './sort.js';
import type { Stepwise } from './types.js';

type Listing<T, Bound = unknown> = Reinferring<
  T,
  T[],
  <U extends Bound | T = T>() => Stepwise<U, U[]>
>;

type Compare<T> = (a: T, b: T) => number;

/** Keeps the `count` elements that sort first; of equal ones, the earliest. */
function firstBy<T>(count: number, compare: Compare<T>): CombineFn<T, T[], T[]> {
  check('The number of elements to keep', count, wholeNumber(0));
  const trim = (elements: T[]): T[] => elements.toSorted(compare).slice(0, count);
  return {
    createAccumulator: () => [],
    // Trimming only when as many again have come keeps the cost per element low.
    addInput: (kept, element) => (kept.push(element) > 2 * count + 64 ? trim(kept) : kept),
    mergeAccumulators: (parts) => trim(parts.flat()),
    extractOutput: trim,
  };
}

function inInputOrder(fn: object): Combining {
  return { ...ofUser(fn), pinned: 'its result depends on the order of the elements' };
}

function greatestFirst<T>(compare: Compare<T>): Compare<T> {
  check('The comparison given to Top', compare, FUNCTION);
  return (a, b) => {
    const order = compare(b, a);
    if (typeof order === 'number') return order;
    throw new InvalidElement(
      'the comparison must return a number, as for Array.sort.',
      'USER_CODE',
    );
  };
}

function top<T>(count: number, compare: Compare<T>): GlobalCombine<unknown, never> {
  return globalCombine('Top', inInputOrder(firstBy(count, compare)));
}

function topPerKey<K, T>(count: number, compare: Compare<T>): Stepwise<KV<K, T>, KV<K, T[]>> {
  return keyedCombine('Top.perKey', 'pair', inInputOrder(firstBy(count, compare)));
}

/** Each emits one array, best first. */
export const Top = {
  largest: <T extends Orderable = number>(count: number): Listing<T, Orderable> =>
    top(count, naturalOrder(-1)),
  smallest: <T extends Orderable = number>(count: number): Listing<T, Orderable> =>
    top(count, naturalOrder(1)),
  /** The greatest under `compare`, which is as for `Array.sort`. */
  of: <T>(count: number, compare: Compare<T>): GlobalCombine<T, T[]> =>
    top(count, greatestFirst(compare)),
  largestPerKey: <K, T extends Orderable>(count: number): Stepwise<KV<K, T>, KV<K, T[]>> =>
    topPerKey<K, T>(count, naturalOrder(-1)),
  smallestPerKey: <K, T extends Orderable>(count: number): Stepwise<KV<K, T>, KV<K, T[]>> =>
    topPerKey<K, T>(count, naturalOrder(1)),
  perKey: <K, T>(count: number, compare: Compare<T>): Stepwise<KV<K, T>, KV<K, T[]>> =>
    topPerKey(count, greatestFirst(compare)),
};

export interface SampleOptions {
  /** The same seed and input give the same sample, on either runner. */
  seed?: number;
}

function scramble(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return (bits ^ (bits >>> 16)) >>> 0;
}

/** Every element draws a random ticket, and the lowest tickets win. */
function sampling(name: string, count: number, options: SampleOptions): Combining {
  checkOptions(name, options, { seed: ['a whole number', Number.isSafeInteger] });
  type Ticket = [draw: number, element: unknown];
  const lowest = firstBy<Ticket>(count, (a, b) => a[0] - b[0]);
  const { seed } = options;
  const draw = (serial: number): number =>
    seed === undefined
      ? Math.random()
      : scramble(scramble(seed ^ scramble(seed / 2 ** 32)) ^ scramble(serial));
  return inInputOrder({
    createAccumulator: () => ({ seen: 0, tickets: [] }),
    addInput: ({ seen, tickets }, element) => ({
      seen: seen + 1,
      tickets: lowest.addInput(tickets, [draw(seen), element]) as Ticket[],
    }),
    mergeAccumulators: (parts) => ({
      seen: parts.reduce((sum, { seen }) => sum + seen, 0),
      tickets: lowest.mergeAccumulators(parts.map(({ tickets }) => tickets)) as Ticket[],
    }),
    extractOutput: ({ tickets }) =>
      (lowest.extractOutput(tickets) as Ticket[]).map(([, element]) => element),
  } satisfies CombineFn<unknown, { seen: number; tickets: Ticket[] }, unknown[]>);
}

export const Sample = {
  /** One array: a uniform sample without replacement. */
  fixedSizeGlobally: <T>(count: number, options: SampleOptions = {}): Listing<T> =>
    globalCombine<unknown, never>('Sample', sampling('Sample.fixedSizeGlobally', count, options)),
  fixedSizePerKey: <K, T>(
    count: number,
    options: SampleOptions = {},
  ): Stepwise<KV<K, T>, KV<K, T[]>> =>
    keyedCombine('Sample.perKey', 'pair', sampling('Sample.fixedSizePerKey', count, options)),

  /** Up to `count` elements, whichever are cheapest to get. */
  any<T>(count: number): Stepwise<T, T> {
    check('The count given to Sample.any', count, wholeNumber(0));
    return new StepTransform('Sample.any', { kind: 'take', count });
  },
};

type Stamped = { timestamp: number; value: unknown } | null;

const later = (a: Stamped, b: Stamped): Stamped =>
  !a || (b && b.timestamp >= a.timestamp) ? b : a;

const LATEST: CombineFn<Stamped, Stamped, unknown> = {
  createAccumulator: () => null,
  addInput: later,
  mergeAccumulators: (parts) => parts.reduce(later),
  extractOutput: (latest) => (latest ? latest.value : null),
};

/** The element with the greatest timestamp; of equal ones, the last. Null for empty input. */
export const Latest = {
  globally<T>(): Reinferring<T, T, <U = T>() => Stepwise<U, U>> {
    const stamp = ParDo.of((value: unknown, c: ProcessContext<Stamped>) =>
      c.output({ timestamp: c.timestamp, value }),
    );
    const combine = globalCombine<Stamped, never>('Latest.globally', inInputOrder(LATEST));
    const after = (last: Stepwise<Stamped, never>): Stepwise<unknown, never> =>
      new Composite('Latest.globally', (input: PCollection<unknown>) =>
        last.expand(stamp.expand(input)),
      );
    return Object.assign(after(combine), {
      withoutDefaults: () => after(combine.withoutDefaults()),
    });
  },

  perKey<K, V>(): Stepwise<KV<K, V>, KV<K, V>> {
    const stamp = ParDo.of((pair: KV<K, V>, c: ProcessContext<KV<K, Stamped>>) => {
      if (!('key' in pair && 'value' in pair)) throw new TypeError('it takes { key, value } pairs');
      c.output({ key: pair.key, value: { timestamp: c.timestamp, value: pair.value } });
    });
    const combine = keyedCombine<KV<K, Stamped>, KV<K, V>>('Combine', 'pair', inInputOrder(LATEST));
    return new Composite('Latest.perKey', (input: PCollection<KV<K, V>>) =>
      combine.expand(stamp.expand(input)),
    );
  },
};
