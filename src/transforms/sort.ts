import { StepTransform, type PCollection } from '../api/pcollection.js';
import { Composite } from '../api/transform.js';
import { FLAG, checkOptions } from '../core/check.js';
import type { KV } from '../core/kv.js';
import type { Orderable } from './combine.js';
import { Flatten } from './grouping.js';
import { WithKeys } from './keys.js';
import type { Stepwise } from './types.js';

export type SortKey = Orderable | boolean | undefined;

export const Sort = {
  /** Stable, and within each window. The order reaches `toArray` and the sinks. */
  by<T>(
    key: (element: T) => SortKey | PromiseLike<SortKey>,
    options: { descending?: boolean } = {},
  ): Stepwise<T, T> {
    checkOptions('Sort.by', options, { descending: FLAG });
    const order = options.descending ? -1 : 1;
    const sort = new StepTransform<KV<SortKey, T>, T[]>('Sort', { kind: 'group', order });
    const keyed = WithKeys.of(key);
    return new Composite('Sort', (input: PCollection<T>) =>
      keyed.expand(input).apply(sort).apply(Flatten.iterables()),
    );
  },
};
