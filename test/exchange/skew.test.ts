// A join in which one key has most of the rows.

import { expect, test } from 'vitest';
import { Aggregate, CsvIO, Join, Pipeline } from '../../src/index.js';
import { DIRECT, file, forced } from '../support/index.js';

const csv = (rows: number, keyOf: (i: number) => number) =>
  file(`k,n\n${Array.from({ length: rows }, (_, i) => `${keyOf(i)},${i}\n`).join('')}`);
const SWOLLEN = csv(350_000, (i) => (i % 10 ? 7 : i));
const EVEN = csv(110_000, (i) => (i % 50_000 === 1 ? 7 : i * 3));

async function run(options: object, type: string, paths: string[], after: (pairs: any) => any) {
  const pipeline = Pipeline.create(options);
  const [left, right] = paths.map((path) =>
    pipeline
      .apply(CsvIO.read(path, { columns: { k: 'integer', n: 'number' } }))
      .flatMap((r) => [{ key: r.k, value: r.n }]),
  );
  const joined = left!.apply((Join as any)[type](right)) as any;
  const { elements, result } = await after(joined).toArrayWithResult();
  const groups = result.plan.steps.find(({ name }: any) => name.endsWith('GroupByKey')).rowsOut;
  return { elements, groups };
}

const totals = (pairs: any) =>
  pairs.apply(
    Aggregate.globally({
      rows: Aggregate.count(),
      sum: Aggregate.sum(({ value: [l, r] }: any) => (l ?? 0.5) * (r ?? 0.25)),
    }),
  );
const PARALLEL = forced({ workers: 2, partitionBytes: 2 ** 18 });

test.each([
  ['inner', 'left', true],
  ['left', 'left', true],
  ['inner', 'right', true],
  ['right', 'right', true],
  ['left', 'right', false],
  ['full', 'left', false],
])('%s, swollen on the %s', async (type, side, isCut) => {
  const paths = side === 'left' ? [SWOLLEN, EVEN] : [EVEN, SWOLLEN];
  const [found, expected] = [
    await run(PARALLEL, type, paths, totals),
    await run(DIRECT, type, paths, totals),
  ];
  expect(found.elements).toEqual(expected.elements);
  // Each part counts its own keys.
  expect(found.groups > expected.groups).toBe(isCut);
});

test("the swollen key's rows keep their order", async () => {
  const ofKey = (pairs: any) =>
    pairs.filter((p: any) => p.key === 7 && p.value[0] % 100 === 1).map((p: any) => p.value);
  const found = await run(PARALLEL, 'inner', [SWOLLEN, EVEN], ofKey);
  expect(found.elements).toEqual((await run(DIRECT, 'inner', [SWOLLEN, EVEN], ofKey)).elements);
});
