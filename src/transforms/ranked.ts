// Sample and Latest: a DoFn gives each value a rank, and a combine keeps the best.

import { StepTransform, type PCollection } from '../api/pcollection.js';
import { Composite } from '../api/transform.js';
import { check, checkOptions, wholeNumber } from '../core/check.js';
import { DoFn, type ProcessContext } from '../core/dofn.js';
import { asPair, type KV } from '../core/kv.js';
import {
  globalCombine,
  keyedCombine,
  type Combining,
  type GlobalCombine,
  type Reinferring,
} from './combine.js';
import { Flatten } from './grouping.js';
import { ParDo } from './pardo.js';
import { firstBy, inInputOrder, type Listing } from './top.js';
import type { Stepwise } from './types.js';

interface Ranked {
  rank: number;
  value: unknown;
}

/** `serial` counts the step's elements in this run. */
type Rank = (serial: number, timestamp: number) => number;

class Ranking extends DoFn<unknown, unknown> {
  serial = 0;

  constructor(
    readonly rank: Rank,
    readonly keyed: boolean,
  ) {
    super();
  }

  override setup(): void {
    this.serial = 0;
  }

  process(element: unknown, c: ProcessContext<unknown>): void {
    const rank = this.rank(this.serial++, c.timestamp);
    if (!this.keyed) return c.output({ rank, value: element });
    const { key, value } = asPair(element);
    c.output({ key, value: { rank, value } });
  }
}

interface Choosing {
  rank: Rank;
  combining: Combining;
  /** From what the combine gives to the result. */
  unwrap: (best: never) => unknown;
}

function ranked(
  name: string,
  keyed: boolean,
  combine: Stepwise<unknown, never>,
  { rank, unwrap }: Choosing,
): Stepwise<unknown, never> {
  const finish = keyed
    ? ({ key, value }: KV<unknown, never>): unknown => ({ key, value: unwrap(value) })
    : unwrap;
  return new Composite(
    name,
    (input: PCollection<unknown>) =>
      ParDo.of(new Ranking(rank, keyed))
        .expand(input)
        .apply('Combine', combine)
        .map(finish) as PCollection<never>,
  );
}

function globally(name: string, choosing: Choosing): GlobalCombine<unknown, never> {
  const combine = globalCombine<unknown, never>(name, choosing.combining);
  return Object.assign(ranked(name, false, combine, choosing), {
    withoutDefaults: () => ranked(name, false, combine.withoutDefaults(), choosing),
  });
}

function perKey(name: string, choosing: Choosing): Stepwise<unknown, never> {
  return ranked(name, true, keyedCombine(name, 'pair', choosing.combining), choosing);
}

export interface SampleOptions {
  /** The same seed and input give the same sample, on either runner. */
  seed?: number;
}

function scramble(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return (bits ^ (bits >>> 16)) >>> 0;
}

function lowest(count: number, rank: Rank): Choosing {
  const combining = inInputOrder(firstBy<Ranked>(count, (a, b) => a.rank - b.rank));
  return { rank, combining, unwrap: (kept: Ranked[]) => kept.map(({ value }) => value) };
}

function sampling(name: string, count: number, options: SampleOptions): Choosing {
  checkOptions(name, options, { seed: ['a whole number', Number.isSafeInteger] });
  if (options.seed === undefined) return lowest(count, () => Math.random());
  const salt = scramble(options.seed ^ scramble(options.seed / 2 ** 32));
  return lowest(count, (serial) => scramble(salt ^ scramble(serial) ^ scramble(serial / 2 ** 32)));
}

export const Sample = {
  /** One array: a uniform sample without replacement. */
  fixedSizeGlobally: <T>(count: number, options: SampleOptions = {}): Listing<T> =>
    globally('Sample', sampling('Sample.fixedSizeGlobally', count, options)),
  fixedSizePerKey: <K, T>(
    count: number,
    options: SampleOptions = {},
  ): Stepwise<KV<K, T>, KV<K, T[]>> =>
    perKey('Sample.perKey', sampling('Sample.fixedSizePerKey', count, options)),

  /** Up to `count` elements of each window, whichever are cheapest to get. */
  any<T>(count: number): Stepwise<T, T> {
    check('The count given to Sample.any', count, wholeNumber(0));
    return new Composite('Sample.any', (input: PCollection<T>) => {
      if (input.pipeline?.builder.windowingOf(input.id).windows.kind === 'global') {
        return new StepTransform<T, T>('Sample.any', { kind: 'take', count }).expand(input);
      }
      const firsts: Stepwise<T, T[]> = globally(
        'Sample.any',
        lowest(count, (serial) => serial),
      ).withoutDefaults();
      return firsts.expand(input).apply(Flatten.iterables());
    });
  },
};

const LATEST: Choosing = {
  rank: (_serial, timestamp) => timestamp,
  combining: inInputOrder((a: Ranked, b: Ranked) => (b.rank >= a.rank ? b : a)),
  unwrap: (latest: Ranked | null) => (latest ? latest.value : null),
};

/** The element with the greatest timestamp; of equal ones, the last. Null for empty input. */
export const Latest = {
  globally: <T>(): Reinferring<T, T, <U = T>() => Stepwise<U, U>> =>
    globally('Latest.globally', LATEST),
  perKey: <K, V>(): Stepwise<KV<K, V>, KV<K, V>> => perKey('Latest.perKey', LATEST),
};
