import fc from 'fast-check';
import { expect, test } from 'vitest';
import { quantile, quantiles } from '../../src/exec/grouping/quantiles.js';
import { Aggregate, Create, CsvIO, Pipeline } from '../../src/index.js';
import {
  DIRECT,
  failure,
  file,
  inWasm,
  onEveryRunner,
  runs,
  sortedByKey,
} from '../support/index.js';

type Point = [x: any, y: any];
const [x, y] = [(point: Point) => point[0], (point: Point) => point[1]];

onEveryRunner((options) => {
  const of = async (aggregate: any, ...points: Point[]) => {
    const all = Pipeline.create(options).apply(Create.from(points));
    return (await all.apply(Aggregate.globally({ found: aggregate })).toArray())[0]!.found;
  };
  const along = (...values: unknown[]) => values.map((value): Point => [value, 0]);

  test('median and quantile are exact, and linear between two values', async () => {
    expect(await of(Aggregate.median(x), ...along(20, null, 10))).toBe(15);
    expect(await of(Aggregate.median(x), ...along(9, 100, 10))).toBe(10);
    expect(await of(Aggregate.quantile(x, 0.25), ...along(4, 1, 3, 2))).toBe(1.75);
    expect(await of(Aggregate.quantile(x, 1), ...along(1, Infinity))).toBe(Infinity);
    expect(await of(Aggregate.median(x), ...along(-1.5e308, 1.5e308))).toBe(0);
    expect(await of(Aggregate.median(x), ...along(null))).toBeNaN();
    expect(await of(Aggregate.median(x), ...along(1, NaN, 2))).toBeNaN();
  });

  test('variance and corr lose nothing to a large offset', async () => {
    expect(await of(Aggregate.variance(x), ...along(1e15 + 1, null, 1e15 + 3, 1e15 + 5))).toBe(4);
    const points: Point[] = [
      [1e15 + 1, 2],
      [1e15 + 2, 1],
      [1e15 + 3, 3],
      [null, 50],
      [7, null],
    ];
    expect(await of(Aggregate.corr(x, y), ...points)).toBe(0.5);
    expect(
      await of(
        Aggregate.corr(x, async (p: Point) => p[1] && -p[1]),
        ...points,
      ),
    ).toBe(-0.5);
    expect(await of(Aggregate.corr(x, y), ...along(1, 2))).toBeNaN();
  });

  test('text is refused', async () => {
    const error = await failure(of(Aggregate.corr(x, y), [null, '3']));
    expect(error.message).toMatch(/corr takes numbers, but got the string "3"/);
  });
});

test('a fraction outside 0 to 1 is refused', () => {
  expect(() => Aggregate.quantile(x, 95)).toThrow(/a number from 0 to 1/);
});

test('the kernels give the moments that JavaScript does, bit for bit', async () => {
  const cell = fc.oneof(
    fc.double({ min: -1e6, max: 1e6, noNaN: true }).map(String),
    fc.constantFrom('', '0.1', '1e15', '1e200', '-1e308', '3e-170'),
  );
  const rows = fc.array(fc.tuple(fc.nat(2), cell, cell), { maxLength: 25 });
  const property = fc.asyncProperty(rows, async (cells) => {
    const path = file(`key,x,y\n${cells.join('\n')}`);
    const moments = (options: object) =>
      Pipeline.create(options)
        .apply(CsvIO.read(path, { columns: { key: 'integer', x: 'number?', y: 'number?' } }))
        .apply(
          Aggregate.by((r) => r.key, {
            present: Aggregate.count((r) => r.y),
            stddev: Aggregate.stddev((r) => r.x),
            corr: Aggregate.corr(
              (r) => r.x,
              (r) => r.y,
            ),
            variance: Aggregate.variance((r) => r.y),
          }),
        );
    expect(sortedByKey(await inWasm(moments({})))).toEqual(
      sortedByKey(await moments(DIRECT).toArray()),
    );
  });
  await fc.assert(property, runs(150));
});

test('a quantile is the value that a sort puts there', () => {
  const value = fc.oneof(fc.double({ noNaN: true }), fc.constantFrom(0, -0, 1, 2));
  const property = fc.property(fc.array(value, { minLength: 1 }), fc.nat(), (values, nat) => {
    const padded = [...values, ...Array<number>(65).fill(1)].slice(0, 65);
    const place = nat % 65;
    expect(quantile(place / 64).extract(padded)).toBe(Float64Array.from(padded).sort()[place]);
  });
  fc.assert(property, runs(500));
});

test('approximate quantiles do not depend on how the values were shared out', () => {
  const reducer = quantiles(11);
  const values = Array.from({ length: 60_000 }, (_, i) => ((i * 7919) % 60_000) / 7 - 100);
  const inParts = (size: number) => {
    const parts = Array.from({ length: Math.ceil(values.length / size) }, (_, i) =>
      values
        .slice(i * size, (i + 1) * size)
        .reduce<any>((state, n) => reducer.add(state, n), reducer.create()),
    );
    return reducer.extract(parts.reduce((a, b) => reducer.merge(a, b))) as number[];
  };
  const whole = inParts(values.length);
  for (const size of [500, 9000, 50_000]) expect(inParts(size)).toEqual(whole);
  for (const [i, found] of whole.entries())
    expect(Math.abs(found - ((5999.9 * i) / 7 - 100))).toBeLessThan(9);
});
