import { addStep, checkCollection, type PCollection } from '../api/pcollection.js';
import { Composite, type PTransform } from '../api/transform.js';
import type { PCollectionView } from '../core/dofn.js';
import { IS_VIEW, type ViewSpec } from '../core/graph.js';
import type { KV } from '../core/kv.js';
import type { WindowSpec } from '../core/windowing.js';

/** The one object is the user's handle, and the key under which a run keeps the content. */
export class SideInput implements ViewSpec, PCollectionView<never> {
  readonly [IS_VIEW] = true;
  readonly name: string;
  readonly shape: ViewSpec['shape'];
  readonly windows: WindowSpec;
  readonly fallback: ViewSpec['fallback'];
  /** Stands for the step that fills it. */
  readonly collection: PCollection<unknown>;

  constructor(
    kindName: string,
    input: PCollection<unknown>,
    shape: ViewSpec['shape'],
    fallback: ViewSpec['fallback'],
  ) {
    checkCollection(kindName, input);
    const { builder } = input.pipeline;
    this.shape = shape;
    this.windows = builder.windowingOf(input.id).windows;
    this.fallback = fallback;
    this.collection = addStep(kindName, input, { operation: { kind: 'view', view: this } });
    this.name = builder.step(this.collection.id).name;
  }
}

type Viewing<In, Content> = PTransform<PCollection<In>, PCollectionView<Content>>;

function view<In, Content>(
  name: string,
  shape: ViewSpec['shape'],
  fallback?: ViewSpec['fallback'],
): Viewing<In, Content> {
  return new Composite(
    name,
    (input: PCollection<In>) => new SideInput(name, input, shape, fallback),
  );
}

export interface SingletonView<T> extends Viewing<T, T> {
  /** What an empty window reads as, in place of an error. */
  withDefaultValue<Value = T>(value: Value): Viewing<Value, Value>;
}

/** A view must fit in memory. Map keys are equal by value. */
export const View = {
  asSingleton: <T>(): SingletonView<T> =>
    Object.assign(view<T, T>('View.asSingleton', 'singleton'), {
      withDefaultValue: <Value>(value: Value) =>
        view<Value, Value>('View.asSingleton', 'singleton', { value }),
    }),
  asList: <T>(): Viewing<T, readonly T[]> => view('View.asList', 'list'),
  asMap: <K, V>(): Viewing<KV<K, V>, ReadonlyMap<K, V>> => view('View.asMap', 'map'),
  asMultimap: <K, V>(): Viewing<KV<K, V>, ReadonlyMap<K, readonly V[]>> =>
    view('View.asMultimap', 'multimap'),
};
