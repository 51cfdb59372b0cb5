import fc from 'fast-check';
import { expect, test } from 'vitest';
import { naturalOrder } from '../../src/core/order.js';
import { addToTopN, mergeTopN, valuesOfTopN, type TopN } from '../../src/core/top-n.js';
import {
  Create,
  CsvIO,
  FixedWindows,
  Flatten,
  ParDo,
  Pipeline,
  Sort,
  Window,
  WithTimestamps,
  type PCollection,
  type PipelineOptions,
  type Plan,
} from '../../src/index.js';
import { DIRECT, failure, file, forced, onEveryRunner, runs } from '../support/index.js';

const ROWS = Array.from({ length: 1000 }, (_, i) => ({ i, n: i % 11 ? (i * 37) % 50 : null }));
const PATH = file(`i,n\n${ROWS.map(({ i, n }) => `${i},${n ?? ''}\n`).join('')}`);

/** With these, the file is not a small input. */
const LARGE = { partitionBytes: 4000, workers: 1 };

const read = (options: PipelineOptions) => Pipeline.create(options).apply(CsvIO.read<any>(PATH));
const isTopN = (plan: Plan): boolean => plan.steps.some(({ name }) => /\/First \d+$/.test(name));
const byN = (rows: PCollection<any>) => rows.apply(Sort.by((row: any) => row.n));

onEveryRunner(
  (options) => {
    test.each<[string, any]>([
      ['numbers with ties and nulls', (row: any) => row.n],
      ['strings', (row: any) => `s${row.n}`],
      ['mostly nulls', (row: any) => (row.i % 400 === 399 ? row.i : null)],
      ['Dates among numbers', (row: any) => (row.i % 2 ? new Date(row.n) : row.n)],
      ['arrays whose kinds never meet', (row: any) => [row.i % 2, row.i % 2 ? row.n : `${row.n}`]],
      ['several keys', [(row: any) => row.n, { key: (row: any) => row.i % 3, descending: false }]],
    ])('the first by %s are those of the direct runner', async (_, key) => {
      for (const [count, descending] of [
        [1, false],
        [30, true],
        [2000, false],
      ] as const) {
        const run = (given: PipelineOptions) =>
          read(given)
            .apply(Sort.by<any>(key, { descending }))
            .take(count)
            .apply(ParDo.of((row, c) => [[row, c.timestamp, c.window, c.pane]]))
            .toArrayWithResult();
        const [actual, expected] = [await run(options), await run(DIRECT)];
        expect([isTopN(actual.result.plan), isTopN(expected.result.plan)]).toEqual([true, false]);
        expect(actual.elements).toEqual(expected.elements);
      }
    });

    test.each<[string, any]>([
      ['a string', (row: any) => (row.i === 900 ? 'z' : row.i)],
      ['an object', (row: any) => (row.i === 900 ? {} : row.i)],
      ['an array', (row: any) => (row.i === 900 ? [row.i] : row.i)],
      ['an item', (row: any) => (row.i === 900 ? [800, 'z'] : [row.i, 0])],
      ['a second key', [(row: any) => row.i >> 1, (row: any) => (row.i === 900 ? 'z' : 0)]],
    ])('%s that has no order fails in a row that is not taken', async (_, key) => {
      for (const given of [options, DIRECT]) {
        expect(await failure(read(given).apply(Sort.by(key)).take(2).toArray())).toMatchObject({
          code: 'INVALID_ELEMENT',
          step: 'Sort/Sort',
          message: expect.stringContaining('no order'),
        });
      }
    });

    test("a later row's own error comes before that of keys with no order", async () => {
      const key = (row: any) => {
        if (row.i === 999) throw new RangeError('the last row');
        return row.i === 500 ? 'z' : row.i;
      };
      const error = await failure(read(options).apply(Sort.by(key)).take(2).toArray());
      expect(error.cause).toEqual(new RangeError('the last row'));
    });

    test('no input gives nothing', async () => {
      expect(
        await byN(read(options).filter((row) => row.i < 0))
          .take(3)
          .toArray(),
      ).toEqual([]);
    });
  },
  [LARGE, forced({ partitionBytes: 1500 })],
);

test.each([{ partitionBytes: 1 }, DIRECT])(
  'keys that nothing waits for are not compared, with %j',
  async (options) => {
    const pipeline = Pipeline.create(options);
    const enough = pipeline.apply(Create.of<any>('enough'));
    const top = pipeline
      .apply(Create.of<any>([1], ['a']))
      .apply(Sort.by((key) => key))
      .take(1);
    expect(await pipeline.apply(Flatten.of(enough, top)).take(1).toArray()).toEqual(['enough']);
  },
);

test('it is a whole sort where more is wanted, the input is small, or elements may have to spill', async () => {
  const shared = byN(read(LARGE));
  const windowed = read(LARGE)
    .apply(WithTimestamps.of((row: any) => row.i))
    .apply(Window.into(FixedWindows.of(100)));
  const coder = { encode: JSON.stringify, decode: JSON.parse };
  const plans = await Promise.all(
    [
      byN(read(LARGE)).take(100_000),
      byN(read(LARGE)).take(100_001),
      shared.pipeline.apply(Flatten.of(shared.take(1), shared)),
      byN(read({})).take(1),
      byN(windowed).take(1),
      byN(read(LARGE).withCoder(coder)).take(1),
      byN(read(LARGE)).withCoder(coder).take(1),
      byN(read({ ...LARGE, memoryLimit: '64MB' })).take(1),
      byN(read({ ...LARGE, retries: 1 })).take(1),
    ].map((rows) => rows.explain()),
  );
  expect(plans.map(isTopN)).toEqual([true, ...Array<boolean>(8).fill(false)]);
});

test('copies of any parts merge to the start of a stable sort, or fail as it does', () => {
  const key = fc.oneof(
    { weight: 300, arbitrary: fc.nat(20) },
    { weight: 60, arbitrary: fc.constantFrom(null, NaN) },
    fc.constant('a'),
  );
  const parts = fc.array(fc.array(key, { maxLength: 150, size: 'max' }), {
    minLength: 1,
    maxLength: 4,
  });
  const outcome = (act: () => unknown) => {
    try {
      return act();
    } catch (error) {
      return (error as Error).message.includes('no order');
    }
  };
  fc.assert(
    fc.property(
      parts,
      fc.integer({ min: 1, max: 12 }),
      fc.constantFrom(1, -1),
      (keys, count, order) => {
        const compare = naturalOrder(order);
        let place = 0;
        const pairs = keys.map((part) => part.map((k) => ({ key: k, value: place++ })));
        const tops = pairs.map((part) =>
          part.reduce<TopN>((top, pair) => addToTopN(top, pair, count, compare), {
            pairs: [],
            worst: null,
            unordered: null,
          }),
        );
        const merged = mergeTopN(structuredClone(tops) as [TopN], count, compare);
        expect(outcome(() => valuesOfTopN(merged, count, compare))).toEqual(
          outcome(() =>
            pairs
              .flat()
              .sort((a, b) => compare(a.key, b.key))
              .slice(0, count)
              .map(({ value }) => value),
          ),
        );
      },
    ),
    runs(300),
  );
});

test('a pair that is not among the first costs one comparison', () => {
  let comparisons = 0;
  const compare = (a: any, b: any) => (comparisons++, a - b);
  const top: TopN = { pairs: [], worst: null, unordered: null };
  for (let key = 0; key < 10_000; key++) addToTopN(top, { key, value: key }, 10, compare);
  expect([comparisons <= 10_000, top.pairs.length]).toEqual([true, 10]);
});
