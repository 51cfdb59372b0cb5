import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  Create,
  CsvIO,
  Distinct,
  GroupByKey,
  Latest,
  Partition,
  Pipeline,
  Sort,
  Top,
  WithKeys,
} from '../../src/index.js';
import { failure, file, onEveryRunner, runs } from '../support/index.js';

const SCORES = file('team,score\nb,9\na,100\nb,\na,9\n,5\nb,10\na,10\n');

onEveryRunner((options) => {
  const sorted = async (...given: Parameters<typeof Sort.by<any>>) =>
    (
      await Pipeline.create(options)
        .apply(CsvIO.read<any>(SCORES))
        .apply(Sort.by<any>(...given))
        .toArray()
    )
      .map(({ team, score }) => `${team ?? '-'}${score ?? '-'}`)
      .join(' ');

  test('an array compares item by item, and not as text', async () => {
    expect(await sorted((r) => [r.team, r.score])).toBe('a9 a10 a100 b9 b10 b- -5');
    expect(await sorted((r) => [r.team, r.score], { descending: true })).toBe(
      'b10 b9 b- a100 a10 a9 -5',
    );
  });

  test('each of several keys has its own direction, with null last', async () => {
    expect(await sorted([(r) => r.team, { key: (r) => r.score, descending: true }])).toBe(
      'a100 a10 a9 b10 b9 b- -5',
    );
    expect(
      await sorted([(r) => r.team, { key: async (r) => r.score, descending: false }], {
        descending: true,
      }),
    ).toBe('b9 b10 b- a9 a10 a100 -5');
  });

  test('a list of one key sorts by it, stably', async () => {
    expect(await sorted([(r) => r.score])).toBe('-5 b9 a9 b10 a10 a100 b-');
  });
});

test('several keys give what stable sorts give, from the last key to the first', async () => {
  const cell = fc.constantFrom(null, NaN, -1, 9, 10, 100);
  const rows = fc.array(fc.tuple(cell, cell, cell), { maxLength: 30 });
  const directions = fc.array(fc.boolean(), { minLength: 1, maxLength: 3 });
  const isAbsent = (x: number | null) => Number(x === null || Number.isNaN(x));
  await fc.assert(
    fc.asyncProperty(rows, directions, async (given, descending) => {
      const expected = descending.reduceRight(
        (list, isDown, i) =>
          list.toSorted(
            (a, b) => isAbsent(a[i]) - isAbsent(b[i]) || (a[i]! - b[i]!) * (isDown ? -1 : 1) || 0,
          ),
        given,
      );
      const keys = descending.map((isDown, i) => ({ key: (r: any) => r[i], descending: isDown }));
      const found = Pipeline.create().apply(Create.from(given)).apply(Sort.by(keys));
      expect(await found.toArray()).toEqual(expected);
    }),
    runs(60),
  );
});

test('Top compares arrays item by item', async () => {
  const input = Pipeline.create().apply(Create.from<any>([[9], [100], [10]]));
  expect(await input.apply(Top.largest<any>(2)).toArray()).toEqual([[[100], [10]]]);
});

test.each([[[[1], ['1']]], [[[1], 1]], [[[{}], [{}]]]])('%j have no order', async (keys) => {
  const sorted = Pipeline.create()
    .apply(Create.from<any>(keys))
    .apply(Sort.by((key) => key));
  expect((await failure(sorted.toArray())).message).toContain('no order');
});

test.each<[any, string]>([
  ['price', 'The key given to Sort.by must be a function'],
  [undefined, 'The key given to Sort.by must be a function'],
  [[], 'an array of one or more'],
  [{ key: Number }, 'The key given to Sort.by must be a function'],
  [[Number, 'price'], 'Key 2 of Sort.by must be a function or { key, descending }'],
  [[{ key: 'price' }], 'key 1 of Sort.by'],
  [[{ descending: true }], 'key 1 of Sort.by'],
  [[{ key: Number, desc: true }], 'desc'],
])('Sort.by refuses %j', (key, message) => {
  expect(() => Sort.by(key)).toThrow(message);
});

test('WithKeys.of refuses a list of functions', () => {
  expect(() => WithKeys.of([Number] as any)).toThrow('WithKeys.of must be one function');
});

test.each<[string, (key: any) => unknown]>([
  ['Distinct.create', (key) => (Distinct as any).create(key)],
  ['GroupByKey.create', (key) => (GroupByKey as any).create(key)],
  ['Latest.globally', Latest.globally],
  ['Latest.perKey', Latest.perKey],
  ...['largest', 'smallest', 'largestPerKey', 'smallestPerKey'].map((name): any => [
    `Top.${name}`,
    (key: any) => (Top as any)[name](3, key),
  ]),
])('%s refuses a key function, which it would ignore', (name, make) => {
  expect(() => make(Number)).toThrow(`${name} takes no function`);
});

test('Partition.of refuses what is no function', () => {
  expect(() => Partition.of(2, 0 as any)).toThrow('Partition.of must be a function');
});
