import {
  StepTransform,
  checkCollection,
  elementWise,
  type PCollection,
} from '../api/pcollection.js';
import { idsIn, type ElementOf, type Pipeline } from '../api/pipeline.js';
import { Composite } from '../api/transform.js';
import { ofPair } from '../core/built-function.js';
import { OBJECT, check, checkOptions, oneOf } from '../core/check.js';
import type { GroupOperation } from '../core/graph.js';
import { hasNull } from '../core/join-keys.js';
import type { KV } from '../core/kv.js';
import { Flatten } from './grouping.js';
import { builtStep } from './keys.js';
import type { Source, Stepwise } from './types.js';

type Pairs = PCollection<KV<unknown, unknown>>;

/** An array, or values that are read from a spill file. */
type Values = Iterable<unknown> & { length: number };

/** For each key, the values of each collection, in the order given. */
function coGroup(
  pipeline: Pipeline,
  taker: string,
  inputs: readonly Pairs[],
  use: Pick<GroupOperation, 'join' | 'sideNames' | 'nullKeys'>,
): PCollection<KV<unknown, Values[]>> {
  idsIn(pipeline, inputs, taker);
  const tag = ofPair('{ key: pair.key, value: { side, value: pair.value } }');
  const tagged = inputs.map((input, side) =>
    input.apply(
      builtStep<KV<unknown, unknown>, KV<unknown, { side: number; value: unknown }>>(
        'Tag',
        'map',
        tag,
        { side },
      ),
    ),
  );
  return pipeline.apply(Flatten.of(...tagged)).apply(
    new StepTransform<KV<unknown, unknown>, KV<unknown, Values[]>>('GroupByKey', {
      kind: 'group',
      ...use,
    }),
  );
}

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
    const sideNames = names.map((name) => `the collection ${JSON.stringify(name)}`);
    const collections = Object.values(inputs);
    return new Composite('CoGroupByKey', (pipeline: Pipeline) =>
      coGroup(pipeline, 'CoGroupByKey.of', collections, { sideNames }).map(
        ({ key, value }) =>
          ({
            key,
            value: Object.fromEntries(names.map((name, side) => [name, value[side]])),
          }) as unknown as CoGrouped<Inputs>,
      ),
    );
  },
};

interface JoinOptions {
  /** Whether a key that is or holds null or undefined matches its like, which is the default, or nothing. */
  nullKeys?: 'match' | 'never';
}

function joined<K, L, Out>(
  kind: 'inner' | 'left' | 'right' | 'full',
  right: Pairs,
  options: JoinOptions = {},
): Stepwise<KV<K, L>, Out> {
  const name = `Join.${kind}`;
  checkOptions(name, options, { nullKeys: oneOf('match', 'never') });
  const nullKeys = options.nullKeys ?? 'unsaid';
  const keepsLeft = kind === 'left' || kind === 'full';
  const keepsRight = kind === 'right' || kind === 'full';
  function* combinations({ key, value }: KV<unknown, Values[]>): Generator<Out> {
    const [lefts, rights] = value as [Values, Values];
    if (lefts.length > 0 && rights.length > 0 && !(nullKeys === 'never' && hasNull(key))) {
      for (const a of lefts) for (const b of rights) yield { key, value: [a, b] } as Out;
      return;
    }
    if (keepsLeft) for (const a of lefts) yield { key, value: [a, null] } as Out;
    if (keepsRight) for (const b of rights) yield { key, value: [null, b] } as Out;
  }
  return new Composite(name, (left: PCollection<KV<K, L>>) => {
    checkCollection(name, left);
    // With constants, it counts as the engine's own.
    const combine = elementWise<KV<unknown, Values[]>, Out>('flatMap', {
      fn: combinations,
      constants: {},
    });
    const byLeft = kind === 'inner' || kind === 'left' ? kind : undefined;
    return coGroup(left.pipeline, name, [left, right], {
      join: byLeft,
      sideNames: ['the left side', 'the right side'],
      nullKeys,
    }).apply(combine);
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
