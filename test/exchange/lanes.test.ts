// Rows that go from the kernels to an exchange as vectors, among rows that go as objects.

import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { CsvIO, Flatten, GroupByKey, Pipeline, Top } from '../../src/index.js';
import { DIRECT, file, forced, sortedByKey } from '../support/index.js';

const WORDS = ['a', 'é😀', '', 'two words', 'long'.repeat(40)];
// The kernels hand back a row whose slice cuts the emoji of `cut` in two.
const lines = Array.from(
  { length: 3000 },
  (_, i) => `${i % 11 ? i % 5 : ''},${WORDS[i % 7] ?? i % 3},${i},${i % 97 === 0 ? '😀' : 'x'}`,
);
const path = file(`k,s,n,cut\n${lines.join('\n')}`);
const columns = { k: 'integer?', s: 'string?', n: 'integer', cut: 'string' } as const;

const PAIRS: Record<string, (r: any) => any> = {
  'nested keys': (r) => [{ key: [{ s: r.s, 1: r.k }, r.n > 9], value: [r.n, r.cut.slice(0, 1)] }],
  'keys of several kinds': (r) => [{ key: r.n % 3 ? r.s : r.k ? -0 : undefined, value: r.n }],
  'values that may be missing': (r) => [
    { key: r.k, value: r.n % 4 ? { s: r.s, inner: r.k ? [r.cut.slice(0, 1)] : null } : null },
  ],
  'values of two forms': (r) => [{ key: r.k, value: r.n % 2 ? { a: r.n } : { b: r.s } }],
  'one object in two places': (r) => [{ key: r.k, value: [r, r] }],
  'two results of a row': (r) => [
    { key: r.k, value: r.n },
    { key: r.k, value: -r.n },
  ],
  tokens: (r) => (r.s ?? '').split(' ').map((key: string) => ({ key, value: { n: r.n, key } })),
};

test.each(Object.keys(PAIRS))('%s', async (name) => {
  const groups = async (options: object) => {
    const pipeline = Pipeline.create(options);
    const pairs = () => pipeline.apply(CsvIO.read(path, { columns })).flatMap(PAIRS[name]!);
    const asObjects = pairs().map((pair: any) => ({ ...pair, seen: 'a'.normalize() }));
    const { elements, result } = await pipeline
      .apply(Flatten.of<any>(pairs(), asObjects))
      .apply(GroupByKey.create())
      .map(({ key, value }: any) => [
        key,
        [...value].map((v) => [v, Array.isArray(v) && v[0] === v[1]]),
      ])
      .toArrayWithResult();
    const printed = elements.map((group) => inspect(group, { depth: 9, maxArrayLength: null }));
    return { printed: printed.sort(), plan: result.plan };
  };
  const { printed } = await groups(DIRECT);
  for (const options of [
    forced({ workers: 2, partitionBytes: 50_000 }),
    { workers: 1, partitionBytes: 5000 },
  ]) {
    const found = await groups(options);
    expect(found.printed).toEqual(printed);
    expect(found.plan.steps.find(({ name: step }) => step === 'FlatMap')!.backend).toBe('wasm');
  }
});

test.each([forced({ workers: 2, partitionBytes: 70_000 }), { workers: 1, partitionBytes: 20_000 }])(
  'of equal values, Top keeps the earliest, whether they crossed as states or as rows, with %o',
  async (options) => {
    // Few keys at first, and then too many for a table to pay.
    const rows = Array.from({ length: 40_000 }, (_, i) => `${i < 3000 ? i % 50 : i % 9000},${i}`);
    const many = file(`key,i\n${rows.join('\n')}`);
    const top = async (given: object) =>
      sortedByKey(
        await Pipeline.create(given)
          .apply(CsvIO.read(many, { columns: { key: 'integer', i: 'integer' } }))
          .map(({ key, i }) => ({ key, value: { i } }))
          .apply(Top.perKey(2, (a, b) => (a.i % 7 > 4 ? 1 : 0) - (b.i % 7 > 4 ? 1 : 0)))
          .toArray(),
      );
    expect(await top(options)).toEqual(await top(DIRECT));
  },
);
