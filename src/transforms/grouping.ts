import { StepTransform, type PCollection } from '../api/pcollection.js';
import { RootTransform, type ElementOf } from '../api/pipeline.js';
import { revive } from '../closure/revive.js';
import type { KV } from '../core/kv.js';
import { Create } from './create.js';
import type { Source, Stepwise } from './types.js';

export const GroupByKey = {
  /** A key's values come in input order, and can be read more than once. */
  create<K, V>(): Stepwise<KV<K, V>, KV<K, Iterable<V>>> {
    return new StepTransform('GroupByKey', { kind: 'group' });
  },
};

export const Flatten = {
  /** All elements of the collections. One that is given twice is there twice. */
  of<Collections extends readonly PCollection<unknown>[]>(
    ...collections: Collections
  ): Source<ElementOf<Collections[number]>> {
    if (collections.length === 0) return Create.of();
    return new RootTransform('Flatten', { kind: 'flatten' }, collections);
  },

  /** The items of each element. */
  iterables<Items extends Iterable<unknown>>(): Stepwise<
    Items,
    Items extends Iterable<infer T> ? T : never
  > {
    return new StepTransform('Flatten.iterables', { kind: 'flatMap' }, [
      revive({ expression: '(items) => items' }),
    ]);
  },
};
