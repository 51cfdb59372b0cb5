import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  Count,
  Create,
  CsvIO,
  Flatten,
  GroupByKey,
  Join,
  Pipeline,
  Sum,
  type PipelineOptions,
} from '../../src/index.js';
import { DIRECT, backends, failure, file, runs, sortedByKey } from '../support/index.js';

const SHARED = { partitionBytes: 2048, workers: 2 };
const lines = (count: number, line: (i: number) => string): string =>
  Array.from({ length: count }, (_, i) => `${line(i)}\n`).join('');
const TRIPS = file(`zone,to,fare\n${lines(3000, (i) => `${(i * 7) % 12},${i % 5},${i / 4}`)}`);
const ZONES = file(`id,"a ""name""",size\n${lines(10, (i) => `${i},z${i % 3},${i || ''}`)}`);

function sides(options: PipelineOptions) {
  const pipeline = Pipeline.create(options);
  const trips = pipeline.apply(CsvIO.read<any>(TRIPS));
  const zones = pipeline.apply(CsvIO.read<any>(ZONES));
  return {
    pipeline,
    trips,
    zones,
    fares: trips.map((t) => ({ key: t.zone, value: t.fare })),
    rows: zones.map((z) => ({ key: z.id, value: z })),
  };
}

/** Checks it against the direct runner, and gives its plan. */
async function agrees(
  build: (given: ReturnType<typeof sides>) => any,
  options: PipelineOptions = SHARED,
) {
  const { elements, result } = await build(sides(options)).toArrayWithResult();
  const expected = await build(sides(DIRECT)).toArray();
  expect(expected.length).toBeGreaterThan(0);
  expect(sortedByKey(elements)).toStrictEqual(sortedByKey(expected));
  return result.plan;
}

const looksUp = (plan: any): boolean =>
  plan.steps.some(({ name }: any) => name.endsWith('Look up'));

test.each(['inner', 'left'] as const)(
  'Join.%s with a small right side runs in kernels',
  async (kind) => {
    const plan = await agrees(({ fares, rows }) =>
      fares
        .apply(Join[kind](rows) as any)
        .map(({ value: [fare, zone] }: any) => ({
          key: zone ? zone['a "name"'] : 'none',
          value: fare * (zone?.size ?? 1),
        }))
        .apply(Sum.perKey()),
    );
    expect([looksUp(plan), new Set(backends(plan))]).toEqual([true, new Set(['wasm'])]);
    const drawn = plan.toMermaid();
    for (const [, from] of drawn.matchAll(/(step\d+) -->/g)) expect(drawn).toContain(`${from}[`);
  },
);

test('a key keeps the order of its pairs, with repeats, two inputs and two joins', async () => {
  const plan = await agrees(({ pipeline, trips, zones, fares, rows }) =>
    pipeline
      .apply(
        Flatten.of(
          fares,
          trips.map((t) => ({ key: t.to, value: -t.fare })),
        ),
      )
      .apply(Join.left(zones.map((z) => ({ key: z.id % 4, value: z.id }))))
      .apply(Join.inner(rows))
      .apply(GroupByKey.create())
      .map(({ key, value }) => ({ key, value: [...value] })),
  );
  expect(plan.steps.filter(({ name }: any) => name.endsWith('Look up'))).toHaveLength(2);
});

test('any keys and values give what a grouping gives', async () => {
  // The left side has all of these, in turn.
  const keyOf = (n: number) =>
    [0, -0, NaN, 1, '1', '', null, undefined, true, 2n, [1], { a: 1 }][n % 12];
  const value = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.record({ a: fc.double(), b: fc.string() }),
  );
  const pairs = fc.array(fc.tuple(fc.nat(11), value), { maxLength: 6 });
  const inOrder = (all: any[]) => all.toSorted((a, b) => a.value[0] - b.value[0]);
  await fc.assert(
    fc.asyncProperty(
      pairs,
      fc.constantFrom('inner', 'left'),
      fc.boolean(),
      async (right, kind, isFile) => {
        const text = file(
          `json\n${lines(right.length, (i) => Buffer.from(JSON.stringify(right[i])).toString('hex'))}`,
        );
        const run = (options: PipelineOptions) => {
          const { pipeline, trips } = sides(options);
          const small = isFile
            ? pipeline
                .apply(CsvIO.read(text, { columns: { json: 'string' } }))
                .map(({ json }) => JSON.parse(decodeURIComponent(json.replace(/../g, '%$&'))))
            : pipeline.apply(Create.from(right));
          return trips
            .filter((t) => t.fare < 9)
            .map((t) => ({ key: keyOf(t.fare * 4), value: t.fare }))
            .apply(Join[kind](small.map(([n, value]: any) => ({ key: keyOf(n), value }))) as any)
            .toArrayWithResult();
        };
        const [actual, expected] = [await run(SHARED), await run(DIRECT)];
        // From a file, keys of several kinds go through the exchange.
        if (!isFile) expect(looksUp(actual.result.plan)).toBe(true);
        expect(inOrder(actual.elements)).toEqual(inOrder(expected.elements));
      },
    ),
    runs(40),
  );
});

test("the program's own objects stay themselves", async () => {
  const { pipeline, fares } = sides(SHARED);
  const zone = { name: 'north' };
  const { elements, result } = await fares
    .apply(Join.inner(pipeline.apply(Create.of({ key: 0, value: zone }))))
    .toArrayWithResult();
  expect([looksUp(result.plan), elements.length]).toEqual([true, 250]);
  expect(elements.every(({ value }) => value[1] === zone)).toBe(true);
});

test('what is no pair, or no key, is an error on either side', async () => {
  const { trips, zones, fares, rows } = sides(SHARED);
  const odd = (from: any) => from.map(() => ({ key: new Map(), value: 1 }));
  for (const joined of [odd(trips).apply(Join.inner(rows)), fares.apply(Join.inner(odd(zones)))])
    expect(await failure(joined.toArray())).toMatchObject({ code: 'INVALID_ELEMENT' });
  expect((await failure(trips.apply(Join.inner(rows)).toArray())).message).toContain('pairs');
});

test.each(['inner', 'right'] as const)(
  'a small left side is looked up in a join %s before an aggregate',
  async (type) => {
    const counted = ({ fares, rows }: any) =>
      rows
        .apply(Join[type](fares))
        .map(({ key, value }: any) => ({ key: JSON.stringify([key, value[0]]), value: value[1] }))
        .apply(Count.perKey());
    expect(looksUp(await agrees(counted))).toBe(true);
    expect(looksUp(await agrees(counted, { ...SHARED, memoryLimit: '64MB' }))).toBe(true);
  },
);

test('it is a grouping where the order, or the memory, could show', async () => {
  const counted = ({ fares, rows }: any) => fares.apply(Join.inner(rows)).apply(Count.perKey());
  expect(looksUp(await agrees(counted))).toBe(true);
  const plans = [
    await agrees(counted, { ...SHARED, memoryLimit: '4KB' }),
    await agrees(({ fares, zones }) =>
      zones.map((z) => ({ key: z.id % 4, value: z.id })).apply(Join.inner(fares)),
    ),
    await agrees(({ fares, rows }) => fares.apply(Join.inner(rows)).take(300)),
    await agrees(({ fares, rows }) => {
      let seen = 0;
      return fares
        .map((pair) => (seen++, pair))
        .apply(Join.inner(rows))
        .map(({ key }) => ({ key, value: seen }));
    }),
  ];
  expect(plans.map(looksUp)).toEqual([false, false, false, false]);
});
