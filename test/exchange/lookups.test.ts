// Joins whose small side every task has, against the direct runner.

import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import {
  Count,
  CsvIO,
  Flatten,
  Join,
  Mean,
  Pipeline,
  Sum,
  WithKeys,
  type PipelineOptions,
} from '../../src/index.js';
import { DIRECT, file, forced } from '../support/index.js';

const csv = (header: string, count: number, line: (i: number) => string) =>
  file(`${header}\n${Array.from({ length: count }, (_, i) => `${line(i)}\n`).join('')}`);
const MODES = ['air', 'rail', 'a mode with a name of over thirty-two bytes', 'é😀'];
// The kernels hand back a row whose slice cuts the emoji in two.
const SALES = csv(
  'item,mode,n,cut',
  6000,
  (i) => `${i % 53 ? (i * 7) % 130 : ''},${MODES[i % 5] ?? ''},${i},${i % 499 ? 'x' : '😀'}`,
);
const ITEMS = csv(
  'item,mode,kind,size',
  100,
  (i) => `${i},${MODES[i % 4]},kind ${i % 6},${i % 9 ? i / 4 : ''}`,
);
const KINDS = csv('kind,aisle', 5, (i) => `kind ${i},${i % 2}`);

const RUNS = [forced({ partitionBytes: 20_000 }), { workers: 1, partitionBytes: 8000 }];

type Build = (read: (path: string) => any) => any;
const by = (rows: any, key: (row: any) => unknown) => rows.apply(WithKeys.of(key));
const item = (row: any) => row.item;

async function outcome(build: Build, options: PipelineOptions) {
  const pipeline = Pipeline.create(options);
  const built = build((path) => pipeline.apply(CsvIO.read(path)));
  const { elements, result } = await built.toArrayWithResult();
  const printed = elements.map((element: unknown) => inspect(element, { depth: 9 })).sort();
  const lookups = result.plan.steps.filter(({ name }: any) => name.endsWith('Look up'));
  return { seen: [printed, result.warnings.map(({ code }: any) => code)], lookups, result };
}

/** It must have so many lookups, all in the kernels, which leave at most this share of the rows to JavaScript. */
async function agrees(build: Build, count = 1, inJs = 0.05, runs: PipelineOptions[] = RUNS) {
  const expected = await outcome(build, DIRECT);
  expect(expected.seen[0].length).toBeGreaterThan(0);
  for (const options of runs) {
    const { seen, lookups, result } = await outcome(build, options);
    expect(seen).toEqual(expected.seen);
    expect(lookups, String(result.plan)).toHaveLength(count);
    for (const { backend, rowsIn, rowsInJs } of lookups) {
      expect(backend, String(result.plan)).toMatch(/^wasm/);
      expect(rowsInJs).toBeLessThanOrEqual(rowsIn * inJs);
    }
  }
}

const KEYS: [string, (row: any) => unknown][] = [
  ['a number', item],
  ['a fraction', (r) => r.item / 8],
  ['numbers that share their low bits', (r) => r.item * 2 ** 20],
  ['a zero of either sign', (r) => (r.n ? -(r.item ?? 1) : 0 - r.item)],
  ['a string', (r) => `${r.mode} ${r.item}`],
  ['a string that repeats', (r) => r.mode ?? 'none'],
  ['a number that repeats', (r) => r.item % 31],
  ['a Date', (r) => new Date(r.item * 1000)],
  ['an array', (r) => [r.item, r.mode]],
  ['a record', (r) => ({ odd: r.item % 2 === 1, rest: [r.item % 50, r.mode] })],
];

test.each(KEYS)('%s as the key', async (name, key) => {
  // More matches than a batch has room for go through the exchange.
  const small = (rows: any) =>
    name === 'a string that repeats' ? rows.filter((r: any) => r.item < 9) : rows;
  for (const join of [Join.inner, Join.left])
    await agrees((read) =>
      by(
        read(SALES).filter((r: any) => r.cut.slice(0, 1) !== ''),
        key,
      ).apply(join(by(small(read(ITEMS)), key)) as any),
    );
});

test('records are one key whatever the order of their properties', () =>
  agrees((read) =>
    by(read(SALES), (r) => ({ item: r.item, mode: r.mode })).apply(
      Join.inner(by(read(ITEMS), (r) => ({ mode: r.mode, item: r.item }))),
    ),
  ));

test.each([undefined, 'match', 'never'] as const)(
  'null keys on both sides, with nullKeys %s',
  (nullKeys) =>
    agrees((read) =>
      by(read(SALES), item).apply(
        Join.left(
          by(read(ITEMS), (r) => (r.item % 40 ? r.item : null)),
          { nullKeys },
        ),
      ),
    ),
);

test('a chain of joins runs in one stage, and reads only the columns that are used', async () => {
  const build: Build = (read) => {
    const sold = by(read(SALES), item).apply(Join.inner(by(read(ITEMS), item)));
    return by(sold, ({ value }) => value[1].kind)
      .apply(Join.left(by(read(KINDS), (r) => r.kind)))
      .map(({ value: [{ value }, kind] }: any) => ({ key: kind?.aisle, value: value[0].n }))
      .apply(Sum.perKey());
  };
  await agrees(build, 2);
  await agrees(build, 2, 0.05, [forced({ partitionBytes: 20_000, compile: 'always' })]);
  const { lookups, result } = await outcome(build, RUNS[0]!);
  expect(lookups[0].stage).toBe(lookups[1].stage);
  expect(String(result.plan)).toContain('reads "item", "kind"\n');
});

test('a small side whose fields are not read', () =>
  agrees((read) =>
    by(read(SALES), item)
      .apply(Join.left(by(read(ITEMS), item)))
      .map(({ value }: any) => value[1] === null)
      .apply(Count.perElement()),
  ));

test('a small side that a grouping makes', () =>
  agrees((read) => {
    const means = read(SALES)
      .map((r: any) => ({ key: r.item, value: r.n }))
      .apply(Mean.perKey());
    return by(read(SALES), item).apply(Join.inner(means, { nullKeys: 'never' }));
  }));

test('a small left side with unique keys, whatever follows', async () => {
  for (const join of [Join.inner, Join.right])
    await agrees((read) => by(read(ITEMS), item).apply(join(by(read(SALES), item)) as any));
});

test.each([undefined, 'match', 'never'] as const)(
  'a small side whose unmatched rows are kept, with nullKeys %s',
  async (nullKeys) => {
    // Some of its keys are null or unmatched, and some of its values are null.
    const small = (read: any) =>
      read(ITEMS).map((r: any) => ({ key: r.item === 3 ? null : r.item * 2, value: r.size }));
    for (const join of [Join.right, Join.full] as any[])
      await agrees((read) => by(read(SALES), item).apply(join(small(read), { nullKeys })));
    for (const join of [Join.left, Join.full] as any[])
      await agrees((read) => small(read).apply(join(by(read(SALES), item), { nullKeys })));
  },
);

test.each(KEYS)('a kept small side with %s as the key, and then a sum', async (name, key) => {
  const small = (rows: any) =>
    name === 'a string that repeats' ? rows.filter((r: any) => r.item < 9) : rows;
  const some = (rows: any) => rows.filter((r: any) => r.item % 3 > 0 && r.mode !== 'air');
  for (const join of [Join.left, Join.full] as any[])
    await agrees((read) =>
      by(small(read(ITEMS)), key)
        .apply(join(by(some(read(SALES)), key)))
        .map(({ value: [own, sale] }: any) => ({ key: own?.kind, value: sale ? sale.n : 0.5 }))
        .apply(Sum.perKey()),
    );
});

test('a kept small side warns once of keys that cannot match', async () => {
  const build: Build = (read) =>
    by(read(ITEMS), item).apply(Join.left(by(read(SALES), (r) => `${r.item}`)));
  const { seen } = await outcome(build, RUNS[0]!);
  expect(seen).toEqual((await outcome(build, DIRECT)).seen);
  expect(seen[1]).toEqual(['JOIN_KEY_KINDS']);
});

test.each(RUNS)(
  'a large side from several stages, one of them on the main thread',
  async (options) => {
    const build: Build = (read) => {
      const [first, second] = [by(read(SALES), item), by(read(SALES), (r) => r.n)];
      const counts = read(SALES).map(item).apply(Count.perElement());
      const all = Flatten.of(first, counts, second);
      return counts.pipeline.apply(all).apply(Join.inner(by(read(ITEMS), item)));
    };
    const { seen, lookups } = await outcome(build, options);
    expect(seen).toEqual((await outcome(build, DIRECT)).seen);
    expect(lookups).toHaveLength(1);
  },
);

test('two joins with repeated keys: the second goes through the exchange', () =>
  agrees((read) => {
    const some = () =>
      by(read(ITEMS), (r) => r.item % 50).map((p: any) => ({ ...p, value: p.value.size }));
    return by(read(SALES), item)
      .apply(Join.inner(some()))
      .apply(Join.inner(some()))
      .apply(Count.perKey());
  }));

test('a key with more matches than a batch has room for', () => {
  const tags = csv('item,tag', 3000, (i) => `${i < 900 ? 7 : i},${i}`);
  const sales = csv('item,n', 12_000, (i) => `${i < 90 ? 7 : i + 900},${i}`);
  return agrees((read) =>
    by(read(sales), item)
      .apply(Join.inner(by(read(tags), item)))
      .map(({ key, value }: any) => ({ key: key % 10, value: value[0].n * value[1].tag }))
      .apply(Sum.perKey()),
  );
});

test('a repeated key that the sample of a larger small side misses', async () => {
  const many = csv('item,n', 200_001, (i) => `${i % 200_000},${i}`);
  const sales = csv('item,n,note', 300_000, (i) => `${i % 1000},${i},${'a note '.repeat(5)}`);
  const build: Build = (read) =>
    by(read(sales), item)
      .apply(Join.inner(by(read(many), item)))
      .map(({ key, value }: any) => ({ key: key % 10, value: value[1].n }))
      .apply(Sum.perKey());
  await agrees(build, 1, 0.05, [{ workers: 1 }]);
  expect((await outcome(build, { workers: 1 })).lookups[0].rowsInJs).toBe(300_000 / 1000);
});

test('text that no kernel can take leaves the rows to JavaScript', () =>
  agrees(
    (read) =>
      by(read(SALES), item).apply(
        Join.inner(read(ITEMS).map((r: any) => ({ key: r.item, value: r.mode.slice(0, 2) }))),
      ),
    1,
    1,
  ));

test.each<[string, Build]>([
  [
    'one read feeds both sides',
    (read) => {
      const sales = read(SALES);
      return by(sales, item).apply(
        Join.inner(by(sales.filter((r: any) => r.n < 90).filter(item), item)),
      );
    },
  ],
  [
    'it is empty',
    (read) =>
      by(read(SALES), item).apply(
        Join.left(
          by(
            read(ITEMS).filter((r: any) => r.item < 0),
            item,
          ),
        ),
      ),
  ],
])('the small side goes through the exchange where %s', (_, build) => agrees(build, 0));
