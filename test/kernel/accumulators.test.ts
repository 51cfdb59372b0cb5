// Users' combines whose accumulators are kept as numbers.

import { expect, test } from 'vitest';
import { Combine, CsvIO, Pipeline } from '../../src/index.js';
import { DIRECT, failure, file, forced } from '../support/index.js';

// Quarters, so that no grouping rounds. The kernels hand back a row whose slice cuts the emoji in two.
const lines = Array.from(
  { length: 6000 },
  (_, i) =>
    `${i % 31 ? i % 7 : ''},${((i * 37) % 401) / 4},${i % 13 ? i : ''},${i % 97 ? 'x' : '😀'}`,
);
const path = file(`k,n,gap,cut\n${lines.join('\n')}`);
const columns = { k: 'integer?', n: 'number', gap: 'integer?', cut: 'string' } as const;
const RUNS = [forced({ workers: 2, partitionBytes: 30_000 }), { workers: 1, partitionBytes: 9000 }];
const AS_NUMBERS = 'kept as numbers';

const sums = (
  addInput: (sums: any, input: any) => unknown,
  create = (): any => ({ n: 0, x: 0 }),
) => ({
  createAccumulator: create,
  addInput,
  mergeAccumulators: ([a, b]: any) =>
    Object.assign(a, Object.fromEntries(Object.keys(a).map((name) => [name, a[name] + b[name]]))),
  extractOutput: (all: any) => all,
});

function run(value: (r: any) => unknown, fn: any, options: object, isGlobal = false) {
  const rows = Pipeline.create(options).apply(CsvIO.read(path, { columns }));
  const combined = isGlobal
    ? rows.map(value).apply('Combine', Combine.globally(fn))
    : rows
        .map((r) => ({ key: [r.k, r.cut.slice(0, 1).length], value: value(r) }))
        .apply('Combine', Combine.perKey(fn));
  return (combined as any).toArrayWithResult();
}

const n = (r: any) => r.n;
const shown = (elements: unknown[]) => elements.map((element) => JSON.stringify(element)).sort();

test.each<[string, (r: any) => unknown, unknown, boolean]>([
  ['a binary function', n, (a: number, b: number) => Math.max(a, b) + 0, true],
  ['one that keeps the last, in input order', (r) => r.gap, (_: number, b: number) => b, true],
  [
    'one that picks a record',
    (r) => ({ n: r.n, at: [r.gap ?? 0] }),
    (a: any, b: any) => (b.n > a.n ? b : a),
    true,
  ],
  ['a new record', n, sums((a, x) => ({ ...a, n: a.n + 1, x: a.x + x })), true],
  [
    'a value that may be null',
    (r) => r.gap,
    sums((a, x) => (x === null ? a : { n: a.n + 1, x: a.x + x })),
    true,
  ],
  [
    'a record that is changed',
    (r) => r,
    sums((a, r) => {
      if (r.cut === 'x') a.n++;
      a.x += r.n * r.gap;
      return a;
    }),
    true,
  ],
  [
    'an array that is changed',
    n,
    sums(
      (a, x) => (a[0]++, (a[1] += x), a),
      () => [0, 0],
    ),
    true,
  ],
  [
    'a copy that is changed',
    n,
    sums((a, x) => {
      const copy = { ...a };
      copy.x += x;
      return copy;
    }),
    true,
  ],
  ['a property that is added', n, sums((a, x) => ((a.y = (a.y ?? 0) + x), a)), false],
  ['text', (r) => r.cut, (a: string, b: string) => (a < b ? b : a), false],
])('%s', async (_, value, fn, isLifted) => {
  for (const isGlobal of [false, true]) {
    const expected = shown((await run(value, fn, DIRECT, isGlobal)).elements);
    for (const options of RUNS) {
      const { elements, result } = await run(value, fn, options, isGlobal);
      expect(shown(elements)).toEqual(expected);
      expect(result.plan.toString().includes(AS_NUMBERS), result.plan.toString()).toBe(isLifted);
    }
  }
});

test('the error is that of the first row that throws', async () => {
  const checked = sums((a, x) => {
    if (x > 3000) throw new RangeError(`at ${x}`);
    return { n: a.n + 1, x: a.x + x };
  });
  for (const options of RUNS)
    expect((await failure(run((r) => r.gap, checked, options))).cause.message).toBe('at 3001');
});
