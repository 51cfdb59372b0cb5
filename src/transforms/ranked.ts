// Sample and Latest: one step gives each value a rank, and a combine keeps the best.

import { StepTransform, type PCollection } from '../api/pcollection.js';
import { Composite } from '../api/transform.js';
import { builtFunction } from '../core/built-function.js';
import { check, checkOptions, refuseFunction, wholeNumber } from '../core/check.js';
import type { RankOperation } from '../core/graph.js';
import type { KV } from '../core/kv.js';
import {
  globalCombine,
  keyedCombine,
  type Combining,
  type GlobalCombine,
  type Reinferring,
} from './combine.js';
import { Flatten } from './grouping.js';
import { builtStep } from './keys.js';
import { firstBy, type Listing } from './top.js';
import type { Stepwise } from './types.js';

type Rank = RankOperation['by'];

interface Choosing {
  rank: Rank;
  combining: Combining;
  /** The result, as an expression of `best`, which is what the combine gives. */
  unwrap: string;
}

function ranked(
  name: string,
  keyed: boolean,
  combine: Stepwise<unknown, never>,
  { rank, unwrap }: Choosing,
): Stepwise<unknown, never> {
  const finish = builtStep<never, never>(
    'Map',
    'map',
    keyed ? `({ key, value: best }) => ({ key, value: ${unwrap} })` : `(best) => ${unwrap}`,
  );
  return new Composite(name, (input: PCollection<unknown>) =>
    new StepTransform<unknown, unknown>('Rank', { kind: 'rank', by: rank, keyed })
      .expand(input)
      .apply('Combine', combine)
      .apply(finish),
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

function lowest(count: number, rank: Rank): Choosing {
  const combining = firstBy(count, '(a, b) => a.rank - b.rank');
  return { rank, combining, unwrap: 'best.map((ranked) => ranked.value)' };
}

function sampling(name: string, count: number, options: SampleOptions): Choosing {
  checkOptions(name, options, { seed: ['a whole number', Number.isSafeInteger] });
  const { seed } = options;
  return lowest(count, seed === undefined ? 'chance' : { seed });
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
        lowest(count, 'arrival'),
      ).withoutDefaults();
      return firsts.expand(input).apply(Flatten.iterables());
    });
  },
};

const LATEST: Choosing = {
  rank: 'time',
  combining: {
    parts: [{ kind: 'reduce', reduce: 0 }],
    functions: [builtFunction('(a, b) => (b.rank >= a.rank ? b : a)')],
    isOrdered: true,
  },
  unwrap: '(best ? best.value : null)',
};

function latest(name: string, given: unknown): Choosing {
  refuseFunction(name, given, 'Apply WithTimestamps.of first.');
  return LATEST;
}

/** The element with the greatest timestamp; of equal ones, the last. Null for empty input. */
export const Latest = {
  globally: <T>(...none: []): Reinferring<T, T, <U = T>() => Stepwise<U, U>> =>
    globally('Latest.globally', latest('Latest.globally', none.at(0))),
  perKey: <K, V>(...none: []): Stepwise<KV<K, V>, KV<K, V>> =>
    perKey('Latest.perKey', latest('Latest.perKey', none.at(0))),
};
