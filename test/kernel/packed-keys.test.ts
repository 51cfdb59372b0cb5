// Keys that the kernels pack, and their way through the exchange.

import { inspect } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  Aggregate,
  Count,
  Create,
  CsvIO,
  Distinct,
  Flatten,
  Pipeline,
  Sum,
} from '../../src/index.js';
import { DIRECT, file, forced, inWasm, runs, sortedByKey } from '../support/index.js';

const print = (elements: unknown[]) =>
  elements.map((element) => inspect(element, { depth: 9, breakLength: Infinity })).sort();

const KEYS: Record<string, (r: any) => unknown> = {
  'an array': (r) => [r.s, r.n],
  'a record': (r) => ({ z: r.s, 7: r.n > 1, '"); throw 1; //': r.n, a: null }),
  'nested parts': (r) => [{ b: [r.n, undefined], a: r.s }, 'end', []],
  'a part of several kinds': (r) => [r.n > 1 ? r.s : r.n, r.s],
  'keys of several forms': (r) => (r.n > 1 ? { a: r.s, b: r.n } : r.n < 0 ? [r.s] : r.s),
};

describe.each(Object.keys(KEYS))('%s', (name) => {
  const text = fc.oneof(
    fc.constantFrom('', 'a', 'é😀', '\0'),
    fc.string({ minLength: 60, maxLength: 70 }),
  );
  const number = fc.oneof(
    fc.constantFrom('', '0', '-0', '127', '128', '4294967295', '4294967296', '-1'),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  );
  const counts = (options: object, path: string) =>
    Pipeline.create(options)
      .apply(
        CsvIO.read(path, { columns: { s: 'string?', n: 'number?' }, delimiter: ',', escape: '"' }),
      )
      .map(KEYS[name]!)
      .apply(Count.perElement());

  test('is counted in the kernels as it is in JavaScript', async () => {
    const rows = fc.array(fc.tuple(text, number), { maxLength: 40, size: 'max' });
    const property = fc.asyncProperty(rows, async (cells) => {
      const lines = cells.map(([s, n]) => `${s && `"${s.replaceAll('"', '""')}"`},${n},x\n`);
      const path = file(`s,n,x\n${lines.join('')}`);
      expect(print(await inWasm(counts({}, path)))).toEqual(
        print(await counts(DIRECT, path).toArray()),
      );
    });
    await fc.assert(property, runs(25));
  });

  test('gives the same among many keys', async () => {
    const lines = Array.from(
      { length: 45_000 },
      (_, i) =>
        `${i % 50 ? `é${i % 20_011}` : ''},${(i % 20_011) % 7 ? (i % 20_011) / 2 - 9 : ''},x`,
    );
    const path = file(`s,n,x\n${lines.join('\n')}`);
    const expected = print(await counts(DIRECT, path).toArray());
    for (const options of [{ compile: 'always' }, forced({ workers: 2, partitionBytes: 100_000 })])
      expect(print(await counts(options, path).toArray())).toEqual(expected);
  });
});

test.each([
  [3, {}],
  [40_000, {}],
  [40_000, { partitionBytes: 160_000 }],
])(
  'of %d keys, those that differ by the sign of a zero are the first, with %o',
  async (count, options) => {
    const signed = [-0.2, 0.2];
    const values = [...Array.from({ length: count }, (_, i) => i + 0.25), ...signed];
    const distinct = async (given: object) => {
      const keys = Pipeline.create(given)
        .apply(Create.from(values))
        .flatMap((x) => [
          [{ x: Math.round(x) }, 0],
          [{ x: Math.round(-x) }, 1],
          [{ x: Math.round(x) }, x < 0.25 ? 2 : 3],
        ]);
      return print(await keys.apply(Distinct.create()).toArray());
    };
    expect(await distinct(options)).toEqual(await distinct(DIRECT));
  },
);

test.each([{}, { memoryLimit: '100KB' }])(
  'many keys meet their like from JavaScript, and from a record in another order, under %o',
  async (options) => {
    const path = file(`id\n${Array.from({ length: 30_000 }, (_, i) => i).join('\n')}`);
    const sums = async (given: object) => {
      const pipeline = Pipeline.create(given);
      const read = () => pipeline.apply(CsvIO.read(path, { columns: { id: 'integer' } }));
      const inputs = [
        read().map(({ id }) => ({ key: { a: id, b: `${id % 3}` }, value: 1 })),
        read()
          .filter(({ id }) => id % 9 === 0)
          .map(({ id }) => ({ key: { b: `${id % 3}`, a: id }, value: 10 })),
        read()
          .filter(({ id }) => id % 7 === 0)
          .map(({ id }) => ({ key: { b: `${id % 3}`.normalize(), a: id }, value: 100 })),
        read()
          .filter(({ id }) => id % 5 === 0)
          .map(({ id }) => ({ key: [id, `${id % 3}`], value: 1000 })),
      ];
      return print(
        await pipeline
          .apply(Flatten.of<any>(...inputs))
          .apply(Sum.perKey())
          .toArray(),
      );
    };
    expect(await sums(options)).toEqual(await sums(DIRECT));
  },
);

test('keys that keep coming back are merged before they fill the memory', async () => {
  const amounts = [1e300, 0.1, -1e300, 3e-200, 7, 2, 5];
  const lines = Array.from(
    { length: 700_000 },
    (_, i) => `${i % 17_000},${i % 1001 > 6 ? 1 : amounts[i % 7]}`,
  );
  const path = file(`key,value\n${lines.join('\n')}`);
  const sums = (options: object) =>
    Pipeline.create(options)
      .apply(CsvIO.read(path, { columns: { key: 'integer', value: 'number' } }))
      .apply(Sum.perKey())
      .toArrayWithResult();
  const { elements, result } = await sums({ memoryLimit: '32MB', partitionBytes: 130_000 });
  expect(sortedByKey(elements)).toEqual(sortedByKey((await sums(DIRECT)).elements));
  expect(result.spilledBytes).toBe(0);
});

test.each(['1TB', '200MB', '24MB'])(
  'many keys lose no part of a sum, under %s',
  async (memoryLimit) => {
    const amounts = [1e300, 0.1, -1e300, 3e-200, 7];
    const lines = Array.from(
      { length: 200_000 },
      (_, i) => `k${(i * 7919) % 45_001},${amounts[i % 5]}`,
    );
    const path = file(`key,amount\n${lines.join('\n')}`);
    const results = async (options: object) => {
      const pipeline = Pipeline.create(options);
      const rows = pipeline.apply(
        CsvIO.read(path, { columns: { key: 'string', amount: 'number' } }),
      );
      const sums = Aggregate.by((r: { key: string; amount: number }) => r.key, {
        sum: Aggregate.sum((r) => r.amount),
        least: Aggregate.min((r) => r.amount),
      });
      return pipeline.collect(rows.apply(sums), rows.map((r) => r.key).apply(Count.perElement()));
    };
    const options = { memoryLimit, workers: 2, partitionBytes: 400_000 };
    const [found, again] = [await results(options), await results(options)];
    expect(again).toEqual(found);
    expect(found.map((pairs) => sortedByKey<any>(pairs))).toEqual(
      (await results(DIRECT)).map((pairs) => sortedByKey<any>(pairs)),
    );
  },
);
