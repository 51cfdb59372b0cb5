import { StepTransform, type PCollection } from '../api/pcollection.js';
import { RootTransform, type ElementOf } from '../api/pipeline.js';
import { Composite } from '../api/transform.js';

import { check, refuseFunction, wholeNumber } from '../core/check.js';
import { DoFn, type ProcessContext, type TimerContext } from '../core/dofn.js';
import type { KV } from '../core/kv.js';
import { State, Timer } from '../core/state.js';
import { Create } from './create.js';
import { builtStep } from './keys.js';
import { ParDo } from './pardo.js';
import type { Source, Stepwise } from './types.js';

export const GroupByKey = {
  /** A key's values come in input order, and can be read more than once. */
  create<K, V>(...none: []): Stepwise<KV<K, V>, KV<K, Iterable<V>>> {
    refuseFunction('GroupByKey.create', none.at(0), 'Apply WithKeys.of first.');
    return new StepTransform('GroupByKey', { kind: 'group' });
  },
};

export const Distinct = {
  /** Each element once per window. Elements are equal as keys are. */
  create<T>(...none: []): Stepwise<T, T> {
    refuseFunction(
      'Distinct.create',
      none.at(0),
      'Use map first, or WithKeys.of and Latest.perKey.',
    );
    return new StepTransform('Distinct', { kind: 'distinct' });
  },
};

class Batching<K, V> extends DoFn<KV<K, V>, KV<K, V[]>> {
  readonly batch = State.bag<V>();
  readonly count = State.value<number>();
  readonly end = Timer.eventTime();
  readonly #size: number;

  constructor(size: number) {
    super();
    this.#size = size;
  }

  process({ key, value }: KV<K, V>, c: ProcessContext<KV<K, V[]>>): void {
    const count = (c.state(this.count).read() ?? 0) + 1;
    c.state(this.batch).add(value);
    c.state(this.count).write(count);
    if (count === this.#size) this.#flush(key, c);
    else if (count === 1) c.timer(this.end).set(c.window.end - 1);
  }

  override onTimer(c: TimerContext<KV<K, V[]>, K>): void {
    this.#flush(c.key, c);
  }

  #flush(key: K, c: ProcessContext<KV<K, V[]>> | TimerContext<KV<K, V[]>>): void {
    const value = c.state(this.batch).read();
    c.state(this.batch).clear();
    c.state(this.count).clear();
    c.timer(this.end).clear();
    c.output({ key, value });
  }
}

export const GroupIntoBatches = {
  /** A key's values in arrays of `size`, and the rest when the window ends. */
  ofSize<K, V>(size: number): Stepwise<KV<K, V>, KV<K, V[]>> {
    check('The size of a batch', size, wholeNumber(1));
    const batching = ParDo.of(new Batching<K, V>(size));
    return new Composite('GroupIntoBatches', (input: PCollection<KV<K, V>>) =>
      batching.expand(input),
    );
  },
};

export const Reshuffle = {
  /** Changes nothing here: a stage's work is already shared out by partition. */
  create<T>(): Stepwise<T, T> {
    return new StepTransform('Reshuffle', { kind: 'flatten' });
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
    return builtStep('Flatten.iterables', 'flatMap', '(items) => items');
  },
};
