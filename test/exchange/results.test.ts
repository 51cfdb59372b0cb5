// Steps after a barrier run in the kernels, and give what the direct runner gives.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  Aggregate,
  Combine,
  Count,
  CsvIO,
  Distinct,
  DoFn,
  Flatten,
  Join,
  ParDo,
  Pipeline,
  Sessions,
  Sort,
  State,
  Sum,
  Top,
  Window,
  WithKeys,
  WithTimestamps,
} from '../../src/index.js';
import { DIRECT, failure, file, folder, forced } from '../support/index.js';
import { FEW, MANY, RUNS, columns, expectAgreement, last } from './support.js';

describe('a join', () => {
  const joined = (rows: any, type: string, key: any, options?: object) =>
    rows.apply(WithKeys.of(key)).apply(
      (Join as any)[type](
        rows
          .filter((r: any) => r.n % 1 < 0.35)
          .map((r: any) => ({ key: key({ ...r, k: r.k && r.k + 9 }), value: r.s })),
        options,
      ),
    );
  const whole = ({ key, value: [left, right] }: any) => [key, left, right, left?.cut.slice(0, 1)];

  test.each(
    ['inner', 'left', 'right', 'full'].flatMap((type) =>
      [undefined, 'never'].map((nullKeys) => [type, nullKeys] as const),
    ),
  )('%s, with nullKeys %s', (type, nullKeys) =>
    expectAgreement((rows) =>
      last(
        joined(rows, type, (r: any) => r.k, { nullKeys }),
        whole,
      ),
    ),
  );

  test.each<[string, (r: any) => unknown]>([
    ['records that may hold null', (r) => ({ k: r.k, more: [r.s, r.n > 50] })],
    ['of several kinds', (r) => (r.k % 3 ? r.k : `${r.k}`)],
    ['the two zeros', (r) => (r.k < 20 ? (r.n - r.n) * (r.n - 100) : r.k)],
  ])('whose keys are %s', (_, key) =>
    expectAgreement((rows) => last(joined(rows, 'full', key, { nullKeys: 'never' }), whole)),
  );

  test('with more rows for a key than a batch holds', () =>
    expectAgreement((rows) =>
      joined(rows, 'inner', (r: any) => r.s?.length ?? 0).apply(
        'Last',
        Aggregate.by((p: any) => p.value[1], { n: Aggregate.sum((p: any) => p.value[0].n) }),
      ),
    ));

  test('warns of keys that cannot match', () =>
    expectAgreement((rows) => {
      const right = rows.map((r: any) => ({ key: [r.k === null ? null : `${r.k}`], value: r.n }));
      const left = rows.map((r: any) => ({ key: [r.k], value: r.n }));
      return last(left.apply(Join.left(right)), (pair) => pair.value[1]);
    }));

  test('hands back the values that no vector holds', () =>
    expectAgreement((rows) => {
      const odd = (r: any) => [new Date(r.k), new Set([r.s]), 5n, { other: 1 }][r.n * 10 - 500];
      const left = rows.map((r: any) => ({ key: r.k ?? 0, value: odd(r) ?? { n: r.n } }));
      const right = rows.map((r: any) => ({ key: r.k, value: r.n }));
      return last(left.apply(Join.inner(right)), (pair) => pair.value);
    }));
});

describe('a sort', () => {
  test.each<[string, any]>([
    ['text', (r: any) => r.s],
    ['two keys', [{ key: (r: any) => r.s, descending: true }, (r: any) => r.k]],
  ])('by %s', (_, key) =>
    expectAgreement((rows) => last(rows.apply(Sort.by(key)), (r) => [r, r.cut.slice(0, 1)]), {
      isOrdered: true,
    }),
  );

  test('is written as the direct runner writes it', async () => {
    const written = async (options: object) => {
      const path = join(folder(), 'sorted.csv');
      const pipeline = Pipeline.create(options);
      pipeline
        .apply(CsvIO.read(FEW, { columns }))
        .apply(Sort.by((r) => r.k))
        .apply(CsvIO.write(path, { singleFile: true }));
      await pipeline.run();
      return readFileSync(path, 'utf8');
    };
    for (const options of RUNS) expect(await written(options)).toBe(await written(DIRECT));
  });

  test('gives later steps the time of a grouping', () =>
    expectAgreement(
      (rows) =>
        rows
          .apply(Sort.by((r: any) => r.k))
          .map((r: any) => r.n)
          .apply(
            'Last',
            ParDo.of((n: number, c: any) => [[n, c.timestamp, c.pane.timing]]),
          ),
      { isOrdered: true, backend: 'js-worker' },
    ));
});

describe('a combine with many keys', () => {
  const many = { path: MANY, runs: [forced({ workers: 2, partitionBytes: 2 ** 20 })] };

  test('gives each kind of result', () =>
    expectAgreement((rows) => {
      // Two doubles cannot hold some of these sums.
      const size = (r: any) => (r.k % 50 ? r.n : r.k % 100 ? null : 10 ** (300 - r.n / 10));
      const results = rows.apply(
        Aggregate.by((r: any) => ({ k: r.k, a: [r.k % 3 === 0, r.k % 2 ? 'é' : undefined] }), {
          count: Aggregate.count(),
          present: Aggregate.count(size),
          sum: Aggregate.sum(size),
          mean: Aggregate.mean(size),
          min: Aggregate.min(size),
          max: Aggregate.max(size),
          stddev: Aggregate.stddev((r: any) => r.n),
        }),
      );
      return last(results, (pair) => pair);
    }, many));

  test('meets the keys that JavaScript has combined', () =>
    expectAgreement(
      (rows) =>
        rows
          .map((r: any) => [r.k / 4 - 9, r.s, r.cut.slice(0, 1).length])
          .apply(Distinct.create())
          .apply(
            'Last',
            Aggregate.by((row: any) => row[1], { k: Aggregate.sum((row: any) => row[0]) }),
          ),
      many,
    ));
});

test.each<[string, (r: any) => unknown]>([
  ['a number', (r) => r.k && r.k % 30],
  ['a record', (r) => ({ s: r.s, cut: r.cut.slice(0, 1) })],
])('a median by %s takes its inputs as vectors, beside other aggregates', (_, key) => {
  const some = (r: any) => (r.k % 4 ? r.n : null);
  return expectAgreement(
    (rows) =>
      rows.apply(
        'Last',
        Aggregate.by(key, {
          median: Aggregate.median(some),
          tenth: Aggregate.quantile((r: any) => -r.n, 0.1),
          count: Aggregate.count(),
          present: Aggregate.count((r: any) => r.s),
          sum: Aggregate.sum((r: any) => r.cut.slice(0, 1).length / 10),
          corr: Aggregate.corr(some, (r: any) => r.k),
        }),
      ),
    { backend: 'js-worker', runs: RUNS.slice(0, 1) },
  );
});

test.each([
  ['largestPerKey', 2],
  ['smallestPerKey', 3],
] as const)('Top.%s orders zeros and missing values alike on every runner', (name, count) => {
  const value = (r: any) => [0, -0, null, NaN, Infinity, -r.n, r.n % 3, 1][((r.n * 170) % 31) >> 2];
  return expectAgreement(
    (rows) =>
      rows
        .map((r: any) => ({
          key: r.k % 3001,
          value: r.k % 3 ? value(r) : -(r.n % 1),
        }))
        .apply('Last', (Top as any)[name](count)),
    { path: MANY, runs: [forced({ workers: 2, partitionBytes: 2 ** 20 })] },
  );
});

test('extremes of many keys spread NaN, and tell the zeros apart', () => {
  const value = (r: any) => [0, -0, -0, 0, null, r.n % 7 > 6 ? NaN : 0][Math.round(r.n * 10) % 6];
  return expectAgreement(
    (rows) =>
      rows.apply(
        'Last',
        Aggregate.by((r: any) => r.k % 9001, {
          min: Aggregate.min(value),
          max: Aggregate.max((r: any) => value(r) ?? -r.n),
        }),
      ),
    { path: MANY, runs: [{ workers: 1 }] },
  );
});

describe('a DoFn whose state is numbers', () => {
  const shared = { isOrdered: true, runs: RUNS.slice(0, 1) };
  const keyed = (rows: any) => rows.map((r: any) => ({ key: r.k && r.k % 40, value: r }));
  const withState = (process: (this: any, pair: any, c: any) => unknown): any =>
    new (class extends DoFn<any, any> {
      total = State.value<number>();
      count = State.value<number>();
      process = process as any;
    })();

  test.each<[string, (this: any, pair: any, c: any) => unknown]>([
    [
      'a total that starts again',
      function ({ value }, c) {
        const total = (c.state(this.total).read() ?? 0) + value.n;
        if (total > 900) c.state(this.total).clear();
        else c.state(this.total).write(total);
        c.output([total, c.state(this.total).read()]);
      },
    ],
    [
      'two fields, and a test of text',
      function* ({ key, value }, c) {
        const [total, count] = [c.state(this.total), c.state(this.count)];
        count.write((count.read() ?? 0) + 1);
        if (value.s?.startsWith('t')) total.write(Math.sin(total.read() ?? count.read()) % 0.3);
        if (count.read() % 3) yield { key, total: total.read() };
      },
    ],
    [
      'rows that it hands back',
      function ({ value }, c) {
        const before = c.state(this.total).read();
        c.state(this.total).write(value.n === 120 ? null : value.cut.slice(0, 1).length + value.n);
        c.output(before);
      },
    ],
  ])('with %s', (_, process) =>
    expectAgreement((rows) => keyed(rows).apply('Last', ParDo.of(withState(process))), shared),
  );

  function runningTotal(this: any, { value }: any, c: any) {
    const total = (c.state(this.total).read() ?? 0) + value.n;
    if (value.n === 150 && total > 100) throw new RangeError(`at ${total}`);
    c.state(this.total).write(total);
    c.output({ ...value, total });
  }

  test('keeps its state across rows that a later step hands back', () =>
    expectAgreement(
      (rows) =>
        keyed(rows.filter((r: any) => r.n !== 150))
          .apply('Last', ParDo.of(withState(runningTotal)))
          .map((r: any) => ({ key: r.cut.slice(0, 1), value: r.total }))
          .apply(Sum.perKey()),
      { ...shared, isOrdered: false },
    ));

  test('fails with the state that the row finds', async () => {
    const messages = [DIRECT, RUNS[0]!].map(async (options) => {
      const rows = Pipeline.create(options).apply(CsvIO.read(FEW, { columns }));
      const totals = keyed(rows).apply(ParDo.of(withState(runningTotal)));
      return (
        await failure(
          totals
            .map((r: any) => r.total)
            .apply(Sum.globally())
            .toArray(),
        )
      ).cause.message;
    });
    const [expected, found] = await Promise.all(messages);
    expect(expected).toMatch(/^at \d/);
    expect(found).toBe(expected);
  });
});

test('a correlation under sessions reads both of its values', async () => {
  for (const options of [DIRECT, ...RUNS]) {
    const sessions = await Pipeline.create(options)
      .apply(CsvIO.read(FEW, { columns }))
      .apply(WithTimestamps.of((r) => r.n * 10 + (r.n < 100 ? 0 : 500)))
      .apply(Window.into(Sessions.withGapDuration(10)))
      .apply(
        Aggregate.by(() => 'all', {
          r: Aggregate.corr(
            (r) => r.n,
            (r) => -2 * r.n,
          ),
        }),
      )
      .toArray();
    expect(sessions.map(({ value }) => value.r)).toEqual([-1, -1]);
  }
});

test.each([1, 2, 5, 32, 33])('Top.largestPerKey(%d) of numbers and nulls', async (count) => {
  const build = (keys: number) => (rows: any) =>
    rows
      .map((r: any) => ({
        key: [((r.n * 10) % keys) | 0],
        value: r.k && (r.k % 1009) + r.cut.slice(0, 1).length,
      }))
      .apply('Last', Top.largestPerKey(count));
  const backend = count > 32 ? 'js-worker' : 'wasm';
  const runs = [forced({ partitionBytes: 2 ** 20 })];
  // Merged as objects, in the kernels on the main thread, and in the exchange.
  for (const keys of [40, 3000, 30_000])
    await expectAgreement(build(keys), { path: MANY, backend, runs });
});

test('a Top takes one input in the kernels and another in JavaScript, in either order', async () => {
  const source = (rows: any) => rows.pipeline.apply(CsvIO.read(MANY, { columns }));
  const pair = (r: any) => ({ key: r.k, value: r.n });
  const inJs = (rows: any) => source(rows).map(async (r: any) => pair(r));
  const options = { path: MANY, backend: 'js-worker', runs: [forced({ partitionBytes: 2 ** 20 })] };
  for (const isFirst of [true, false])
    await expectAgreement((rows) => {
      const early = isFirst && inJs(rows);
      const inKernels = source(rows).map(pair);
      return rows.pipeline
        .apply(Flatten.of(inKernels, early || inJs(rows)))
        .apply('Last', Top.smallestPerKey(3));
    }, options);
});

test.each<[string, (r: any) => unknown]>([
  ['a number', (r) => (r.k ?? 0) % 700],
  ['a string', (r) => `key ${r.k % 700}`],
  ['a record', (r) => ({ s: r.s, at: [r.k && new Date(r.k % 90), r.n > 3000] })],
])('accumulators of many keys leave as vectors, in input order: %s', (_, key) =>
  expectAgreement(
    (rows) =>
      rows
        .map((r: any) => ({
          key: key(r),
          value: { last: r.n, count: [r.n > 6000 ? r.cut.slice(0, 1).length : 1] },
        }))
        .apply(
          'Last',
          Combine.perKey((a: any, b: any) => ({ last: b.last, count: [a.count[0] + b.count[0]] })),
        ),
    {
      path: MANY,
      backend: 'js-worker',
      runs: [forced({ partitionBytes: 2 ** 18 }), { workers: 1, partitionBytes: 2 ** 18 }],
    },
  ),
);

test('partitions are few and long where each would fill a table with the same keys', async () => {
  const partitions = async (keys: number) => {
    let seed = 1;
    const next = () => (seed = (seed * 48_271) % 2_147_483_647) % keys;
    const block = Array.from({ length: 100_000 }, () => `${next()},${'x'.repeat(90)}\n`).join('');
    const { elements, result } = await Pipeline.create({ workers: 2 })
      .apply(CsvIO.read<any>(file(`k,note\n${block.repeat(12)}`)))
      .map((r) => r.k)
      .apply(Count.perElement())
      .toArrayWithResult();
    expect(elements.reduce((sum, { value }) => sum + value, 0)).toBe(1_200_000);
    return Number(/(\d+) partitions/.exec(String(result.plan))![1]);
  };
  expect(await partitions(50_000)).toBeLessThan((await partitions(50)) * 0.7);
});
