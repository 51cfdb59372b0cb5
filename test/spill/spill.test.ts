// In each, the keys and values that the step must hold come to over four times the limit.

import { describe, expect, test } from 'vitest';
import {
  Aggregate,
  CoGroupByKey,
  Combine,
  Count,
  Create,
  CsvIO,
  Distinct,
  GroupByKey,
  Join,
  Latest,
  ParDo,
  Pipeline,
  Sum,
  TextIO,
  Top,
  View,
  WithTimestamps,
  type PCollection,
  type ProcessContext,
} from '../../src/index.js';
import { DIRECT, failure, file, onEveryRunner } from '../support/index.js';
import {
  LIMIT,
  ROWS,
  expectSameSpilled,
  many,
  pairs,
  scatter,
  spilling,
  text,
} from '../support/spill.js';

test('the state of these tests is four times the limit', () => {
  expect(ROWS * text(0).length).toBeGreaterThan(4 * LIMIT);
});

describe('GroupByKey', () => {
  const KEYS: Record<string, (i: number) => unknown> = {
    'a few': (i) => i % 5,
    'all different': (i) => `k${scatter(i)}`,
    skewed: (i) => (i % 10 ? 'hot' : i),
    'of every kind': (i) =>
      [
        1,
        '1',
        0,
        -0,
        NaN,
        null,
        true,
        '\ud800',
        '\ud801',
        'é',
        2 ** 40,
        -1.5,
        new Date(1),
        [1],
        { a: 1, b: 2 },
        { b: 2, a: 1 },
        new Uint8Array([1]),
      ][i % 17],
  };
  test.each(Object.keys(KEYS))('with keys that are %s', (name) =>
    expectSameSpilled((p) => pairs(p, KEYS[name]!).apply(GroupByKey.create()), 'in any order'),
  );

  test('one key holds more than memory, and its values can be read twice and side by side', async () => {
    const [found] = await spilling((p) =>
      pairs(p, () => 0)
        .apply(GroupByKey.create())
        .map(({ value }) => {
          const other = value[Symbol.iterator]();
          let [count, wrong] = [0, 0];
          for (const one of value)
            wrong += Number(one !== text(count++) || one !== other.next().value);
          return { count, wrong, isArray: Array.isArray(value) };
        }),
    );
    expect(found).toEqual({ count: ROWS, wrong: 0, isArray: false });
  });

  test('a group that reaches the caller can be read after the run', async () => {
    const grouped = pairs(Pipeline.create({ memoryLimit: LIMIT }), (i) => i % 2).apply(
      GroupByKey.create(),
    );
    const groups = await grouped.toArray();
    for await (const group of grouped) groups.push(group);
    await new Promise((resolve) => setTimeout(resolve, 10));
    for (const { key, value } of groups)
      expect([...value].at(-1)).toBe(text(ROWS - 2 + (key as number)));
    expect(groups).toHaveLength(4);
  });

  test('a group that a function has smuggled out says why it cannot be read', async () => {
    let kept: Iterable<string> = [];
    await spilling((p) =>
      pairs(p, () => 0)
        .apply(GroupByKey.create())
        .map(({ value }) => void (kept = value)),
    );
    expect(() => [...kept]).toThrow(/after their run has ended/);
  });

  test('groups that are grouped again', () =>
    expectSameSpilled(
      (p) =>
        pairs(p, (i) => (i % 2 ? 0 : i))
          .apply(GroupByKey.create())
          .apply(GroupByKey.create())
          .map(({ key, value }) => [key, [...value].map((inner) => [...inner])]),
      'in any order',
    ));

  test('the order of keys is the same from run to run', async () => {
    const keys = () =>
      spilling((p) =>
        pairs(p, scatter)
          .apply(GroupByKey.create())
          .map(({ key }) => key),
      );
    expect(await keys()).toEqual(await keys());
  });

  test('values larger than the limit', () =>
    expectSameSpilled(
      (p) =>
        p
          .apply(Create.from(many(6, (i) => ({ key: i % 2, value: text(i).repeat(6000) }))))
          .apply(GroupByKey.create()),
      'in any order',
    ));

  test('a table that all elements refer to is not copied for each', async () => {
    const table = Array.from({ length: 2000 }, (_, i) => text(i));
    const { elements, result } = await Pipeline.create({ memoryLimit: LIMIT })
      .apply(Create.from(many(ROWS, (i) => ({ key: i % 9, value: { id: text(i), table } }))))
      .apply(GroupByKey.create())
      .flatMap(({ value }) => value)
      .filter((row) => row.table[1999] === text(1999))
      .apply(Count.globally())
      .toArrayWithResult();
    expect(elements).toEqual([ROWS]);
    expect(result.spilledBytes).toBeLessThan(ROWS * 300);
  });
});

describe('combines', () => {
  const lines = Array.from(
    { length: 3 * ROWS },
    (_, i) => `${text(scatter(i % ROWS))}é,${[0.1, 1e30, -1e30, 3][i % 4]! * (1 + (i % 7))}`,
  );
  const path = file(`name,amount\n${lines.join('\n')}\n`);
  const rows = (p: Pipeline) =>
    p.apply(CsvIO.read(path, { columns: { name: 'string', amount: 'number' } }));

  onEveryRunner(
    (options) => {
      const same = (build: (p: Pipeline) => PCollection<any>) =>
        expectSameSpilled(build, 'in any order', options);
      test('Count.perElement', () =>
        same((p) => p.apply(TextIO.read(path)).apply(Count.perElement())));
      test('Distinct', () =>
        same((p) =>
          rows(p)
            .map((row) => row.name)
            .apply(Distinct.create()),
        ));
      test('exact sums and extremes', () =>
        same((p) =>
          rows(p).apply(
            Aggregate.by((row) => row.name, {
              sum: Aggregate.sum((row) => row.amount),
              mean: Aggregate.mean((row) => row.amount),
              min: Aggregate.min((row) => row.amount),
              max: Aggregate.max((row) => row.amount),
            }),
          ),
        ));
      test('statistics', () =>
        same((p) =>
          rows(p).apply(
            Aggregate.by((row) => row.name, {
              spread: Aggregate.stddev((row) => row.amount),
              kinds: Aggregate.countDistinct((row) => row.amount),
              quartiles: Aggregate.approximateQuantiles((row) => row.amount),
            }),
          ),
        ));
      test("a user's function", () =>
        same((p) =>
          rows(p)
            .map((row) => ({ key: row.name, value: row.amount }))
            .apply(Combine.perKey((a: number, b: number) => Math.max(a, b))),
        ));
    },
    [{ workers: 1 }, { workers: 2, partitionBytes: 300_000 }],
  );

  test('many keys that stay in memory are merged exactly, with those that JavaScript saw', async () => {
    const sums = (p: Pipeline) =>
      rows(p)
        .map((row) => ({ key: row.name, value: row.amount }))
        .apply(Sum.perKey());
    const { elements, result } = await sums(
      Pipeline.create({ partitionBytes: 300_000 }),
    ).toArrayWithResult();
    expect(result.spilledBytes).toBe(0);
    expect(elements).toEqual(await sums(Pipeline.create(DIRECT)).toArray());
  });

  test('a few keys whose accumulators grow, with async methods and a class', async () => {
    class Names {
      all = new Set<string>();
      get count() {
        return this.all.size;
      }
    }
    await expectSameSpilled(
      (p) =>
        pairs(p, (i) => i % 8).apply(
          Combine.perKey({
            createAccumulator: async () => new Names(),
            addInput: async (names: Names, name: string) => (names.all.add(name), names),
            mergeAccumulators: async ([a, b]: Names[]) => (
              b!.all.forEach((name) => a!.all.add(name)),
              a!
            ),
            extractOutput: (names: Names) => [names.count, [...names.all].at(-1)],
          }),
        ),
      'in any order',
    );
  });

  test('those that depend on the order of their input', async () => {
    const input = (p: Pipeline) => pairs(p, (i) => text(i % 9000));
    await expectSameSpilled((p) => input(p).apply(Latest.perKey()), 'in any order');
    await expectSameSpilled((p) => input(p).apply(Top.perKey(2, () => 0)), 'in any order');
  });

  test('a failure in a merge names the step', async () => {
    const mixed = Pipeline.create({ memoryLimit: LIMIT })
      .apply(Create.from(many(2 * ROWS, (i) => ({ key: i % ROWS, value: i < ROWS ? 1 : 1n }))))
      .apply('Total', Sum.perKey<number, any>());
    expect(await failure(mixed.toArray())).toMatchObject({
      code: 'INVALID_ELEMENT',
      step: 'Total',
    });
  });
});

describe('joins', () => {
  const sides = (p: Pipeline) => ({
    a: pairs(p, (i) => (i % 2 ? 'hot' : i)),
    b: pairs(p, (i) => (i < 2 ? 'hot' : i % 3 ? i + 1 : null), ROWS / 2),
  });

  test('CoGroupByKey', () =>
    expectSameSpilled((p) => p.apply(CoGroupByKey.of(sides(p))), 'in any order'));

  test.each(['inner', 'left', 'right', 'full'] as const)('Join.%s', (kind) =>
    expectSameSpilled((p) => {
      const { a, b } = sides(p);
      return a.apply((Join[kind] as typeof Join.full)(b));
    }, 'in any order'),
  );
});

test('elements that wait for a side input from their own source', () =>
  expectSameSpilled((p) => {
    const input = pairs(p, scatter).apply(WithTimestamps.of(({ key }) => key as number));
    const count = input.apply(Count.globally()).apply(View.asSingleton());
    return input.apply(
      ParDo.of((x: unknown, c: ProcessContext<unknown>) => [
        [x, c.timestamp, c.sideInput(count)],
      ]).withSideInputs(count),
    );
  }, 'in order'));

test('bad rows that wait for the read to end', () => {
  const path = file(`n\n${Array.from({ length: ROWS }, (_, i) => text(i)).join('\n')}\n`);
  return expectSameSpilled(
    (p) => p.apply(CsvIO.readWithErrors(path, { columns: { n: 'number' } })).errors,
    'in order',
  );
});

test('nothing is spilled under the default limit', async () => {
  const { result } = await pairs(Pipeline.create(), scatter)
    .apply(GroupByKey.create())
    .toArrayWithResult();
  expect(result.spilledBytes).toBe(0);
});

test.each([1, '1', '64kb', ' 0.5 MiB ', '1G'])('memoryLimit may be %j', async (memoryLimit) => {
  expect(
    await pairs(Pipeline.create({ memoryLimit }), scatter)
      .apply(GroupByKey.create())
      .apply(Count.globally())
      .toArray(),
  ).toEqual([ROWS]);
});

test.each([0, -1, NaN, '', 'lots', '12 parsecs', null])(
  'memoryLimit may not be %j',
  (memoryLimit) => {
    expect(() => Pipeline.create({ memoryLimit } as any)).toThrow(/memoryLimit.*'256MB'/);
  },
);

test('a group of over 32 MB can be read after the run too', async () => {
  const [group] = await spilling((p) =>
    p
      .apply(Create.from(many(400, (i) => ({ key: 0, value: text(i).repeat(1500) }))))
      .apply(GroupByKey.create()),
  );
  expect([...group.value].at(-1)).toBe(text(399).repeat(1500));
});
