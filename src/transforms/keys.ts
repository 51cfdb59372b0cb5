// Element-wise steps that add, drop or act on a key.

import { StepTransform, elementWise, type PCollection } from '../api/pcollection.js';
import { Composite, type PTransform } from '../api/transform.js';
import { builtFunction, ofPair } from '../core/built-function.js';
import { FUNCTION, check, wholeNumber, type Rule } from '../core/check.js';
import type { UserFunction } from '../core/graph.js';
import type { KV } from '../core/kv.js';
import type { Stepwise } from './types.js';

export function builtStep<In, Out>(
  name: string,
  kind: 'map' | 'filter' | 'flatMap',
  expression: string,
  constants?: UserFunction['constants'],
): Stepwise<In, Out> {
  return new StepTransform(name, { kind }, [builtFunction(expression, constants)]);
}

const CONSTANT: Rule = [
  'one function, such as (row) => [row.a, row.b], or a value that holds none',
  (key) => !Object.values(key ?? 0).some((part) => typeof part === 'function'),
];

export const WithKeys = {
  /** Pairs each element with `key(element)`, or with `key` itself if that is no function. */
  of<T, K>(
    key: ((element: T) => K) | (K & (string | number | boolean | bigint | null)),
  ): Stepwise<T, KV<Awaited<K>, T>> {
    if (typeof key === 'function') return elementWise('keyBy', { fn: key });
    check('The key given to WithKeys.of', key, CONSTANT);
    return builtStep('WithKeys', 'map', '(value) => ({ key, value })', { key });
  },
};

export const Keys = {
  create: <K, V>(): Stepwise<KV<K, V>, K> => builtStep('Keys', 'map', ofPair('pair.key')),
};

export const Values = {
  create: <K, V>(): Stepwise<KV<K, V>, V> => builtStep('Values', 'map', ofPair('pair.value')),
};

export const KvSwap = {
  create: <K, V>(): Stepwise<KV<K, V>, KV<V, K>> =>
    builtStep('KvSwap', 'map', ofPair('{ key: pair.value, value: pair.key }')),
};

const CHECK_INDEX = `(pair) => {
  if (Number.isInteger(pair.key) && pair.key >= 0 && pair.key < count) return pair;
  throw new RangeError('the partition must be a whole number from 0 to ' + (count - 1) + ', but is ' + String(pair.key));
}`;

/** A tuple, when the count is a small literal. */
type Several<T, Count extends number, SoFar extends T[] = []> = number extends Count
  ? T[]
  : SoFar['length'] extends Count
    ? SoFar
    : SoFar['length'] extends 32
      ? T[]
      : Several<T, Count, [...SoFar, T]>;

export const Partition = {
  /** Sends each element to the collection whose index `fn` gives. */
  of<T, Count extends number>(
    count: Count,
    fn: (element: T) => number | PromiseLike<number>,
  ): PTransform<PCollection<T>, Several<PCollection<T>, Count>> {
    check('The number of partitions', count, wholeNumber(1, 10_000));
    check('The second argument of Partition.of', fn, FUNCTION);
    const index = WithKeys.of(fn);
    return new Composite('Partition', (input: PCollection<T>) => {
      const indexed = index.expand(input).apply(builtStep('Check', 'map', CHECK_INDEX, { count }));
      const part = (_: unknown, i: number): PCollection<T> =>
        indexed.apply(
          builtStep(String(i), 'flatMap', '(pair) => (pair.key === i ? [pair.value] : null)', {
            i,
          }),
        );
      return Array.from({ length: count }, part) as Several<PCollection<T>, Count>;
    });
  },
};
