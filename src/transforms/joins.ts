import { checkCollection, type PCollection } from '../api/pcollection.js';
import { RootTransform, addStepOver, type ElementOf } from '../api/pipeline.js';
import { Composite } from '../api/transform.js';
import { OBJECT, check, checkOptions, oneOf } from '../core/check.js';
import type { JoinOperation } from '../core/graph.js';
import type { KV } from '../core/kv.js';
import { Create } from './create.js';
import type { Source, Stepwise } from './types.js';

type Pairs = PCollection<KV<unknown, unknown>>;

type CoGrouped<Inputs extends Record<string, Pairs>> = KV<
  ElementOf<Inputs[keyof Inputs]> extends KV<infer K, unknown> ? K : never,
  {
    [Name in keyof Inputs]: ElementOf<Inputs[Name]> extends KV<unknown, infer V>
      ? Iterable<V>
      : never;
  }
>;

export const CoGroupByKey = {
  /** One element for each key of any of the collections, with its values from each. */
  of<Inputs extends Record<string, Pairs>>(inputs: Inputs): Source<CoGrouped<Inputs>> {
    check('The collections given to CoGroupByKey.of', inputs, OBJECT);
    const names = Object.keys(inputs);
    if (names.length === 0) return Create.of();
    return new RootTransform('CoGroupByKey', { kind: 'coGroup', names }, Object.values(inputs));
  },
};

interface JoinOptions {
  /** Whether a key that is or holds null or undefined matches its like, which is the default, or nothing. */
  nullKeys?: 'match' | 'never';
}

function joined<K, L, Out>(
  type: JoinOperation['type'],
  right: Pairs,
  options: JoinOptions = {},
): Stepwise<KV<K, L>, Out> {
  const name = `Join.${type}`;
  checkOptions(name, options, { nullKeys: oneOf('match', 'never') });
  const nullKeys = options.nullKeys ?? 'unsaid';
  return new Composite(name, (left: PCollection<KV<K, L>>) => {
    checkCollection(name, left);
    return addStepOver<Out>(name, left.pipeline, [left, right], { kind: 'join', type, nullKeys });
  });
}

/** Every pair of a left and a right value with one key. A missing side is null. */
export const Join = {
  inner: <K, L, R>(
    right: PCollection<KV<K, R>>,
    options?: JoinOptions,
  ): Stepwise<KV<K, L>, KV<K, [L, R]>> => joined('inner', right, options),
  left: <K, L, R>(
    right: PCollection<KV<K, R>>,
    options?: JoinOptions,
  ): Stepwise<KV<K, L>, KV<K, [L, R | null]>> => joined('left', right, options),
  right: <K, L, R>(
    right: PCollection<KV<K, R>>,
    options?: JoinOptions,
  ): Stepwise<KV<K, L>, KV<K, [L | null, R]>> => joined('right', right, options),
  full: <K, L, R>(
    right: PCollection<KV<K, R>>,
    options?: JoinOptions,
  ): Stepwise<KV<K, L>, KV<K, [L | null, R | null]>> => joined('full', right, options),
};
