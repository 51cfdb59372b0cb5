// The shortcuts that tables take, against the direct runner.

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  Aggregate,
  Count,
  Create,
  CsvIO,
  Pipeline,
  type PipelineOptions,
} from '../../src/index.js';
import { MANY_KEYS } from '../../src/exec/grouping/slot-block.js';
import { Machine } from '../../src/wasm/machine.js';
import { DIRECT, file, inWasmUnlessDirect, runs, sortedByKey } from '../support/index.js';

interface Row {
  key: string;
  amount: number;
}

function rowsOf(options: PipelineOptions, path: string) {
  const columns = { key: 'string', amount: 'number?' } as const;
  return Pipeline.create(options).apply<any>(CsvIO.read(path, { columns }));
}

const summary = () =>
  Aggregate.by((r: Row) => r.key, {
    greatest: Aggregate.max((r) => r.amount),
    rows: Aggregate.count(),
    mean: Aggregate.mean((r) => r.amount),
    other: Aggregate.min((r) => r.amount * 2),
    least: Aggregate.min((r) => r.amount),
    sum: Aggregate.sum((r) => r.amount),
  });

test('a sum and both extremes of the same values are what each is alone', async () => {
  const amount = fc.oneof(
    fc.double().map(String),
    fc.constantFrom('', '0', '-0', '1', '-1', '0.1', '1e300', '-1e300'),
  );
  const rows = fc.array(fc.tuple(fc.constantFrom('a', 'b', 'b\0', 'c'), amount), { maxLength: 30 });
  await fc.assert(
    fc.asyncProperty(rows, async (cells) => {
      const path = file(`key,amount\n${cells.join('\n')}`);
      const results = (options: PipelineOptions) =>
        inWasmUnlessDirect(options)(rowsOf(options, path).apply(summary()));
      expect(await results({})).toEqual(await results(DIRECT));
    }),
    runs(200),
  );
});

describe('keys that seldom repeat', () => {
  const ROWS = 150_000;
  const keyOf = (id: number) => `${id % 9 ? 'é' : 'long'.repeat(9)}${id}`;

  function groupsFor(idOf: (row: number) => number): number {
    const machine = new Machine();
    const { kernels } = machine;
    const [table, keys] = [kernels.createTable(0), machine.allocateVector(1000)];
    const mask = machine.allocateVector(1000);
    machine.views.bytes.fill(255, mask, mask + 8000);
    for (let row = 0; row < ROWS; row += 1000) {
      for (let i = 0; i < 1000; i++) machine.write(keys + i * 8, keyOf(idOf(row + i)));
      kernels.groupStringsLoosely(table, kernels.selectRows(8000, mask), keys, MANY_KEYS);
    }
    return kernels.tableSize(table);
  }

  test('are all looked up while they are few, and again once they come round', () => {
    expect(groupsFor((row) => row % MANY_KEYS)).toBe(MANY_KEYS);
    const groups = groupsFor((row) => row % 30_000);
    expect(groups).toBeGreaterThan(30_000);
    expect(groups).toBeLessThan(60_000);
  });

  const amounts = [1e300, 0.1, -1e300, 3e-200, 7, ''];
  const shapes: Record<string, (row: number) => number> = {
    'a few near repeats': (row) => (row % 41 ? row : row - 5),
    'a cycle': (row) => row % 30_001,
  };

  test.each(Object.keys(shapes))('give each key once, with %s', async (shape) => {
    const lines = Array.from(
      { length: ROWS },
      (_, i) => `${keyOf(shapes[shape]!(i))},${amounts[i % 6]}`,
    );
    const path = file(`key,amount\n${lines.join('\n')}`);
    const results = async (options: PipelineOptions) => {
      const found: any[] = await rowsOf(options, path).apply(summary()).toArray();
      return found.map(({ key, value }) => ({ key, value: Object.values(value).join() }));
    };
    const expected = sortedByKey(await results(DIRECT));
    const shared = { workers: 2, partitionBytes: 600_000 };
    for (const options of [{}, shared, { ...shared, memoryLimit: '16MB' }])
      expect(sortedByKey(await results(options))).toEqual(expected);
    expect(await results({ ...shared, compile: 'always' })).toEqual(await results(shared));
  });

  test('reach every later step that can see them', async () => {
    const path = file(
      `key,amount\n${Array.from({ length: 40_000 }, (_, i) => `k${i % 30_000},1`).join('\n')}`,
    );
    const ends: ((counts: any) => any)[] = [
      (counts) => counts.map(({ value }: any) => value * 2),
      (counts) => counts.filter((pair: any) => pair.value > 1),
      (counts) => counts.filter((pair: any) => pair.value > 1).map((pair: any) => pair.key),
      (counts) => counts.map((pair: any) => Object.values(pair).join()),
      (counts) => counts.apply(Aggregate.by((pair: any) => pair.value, { n: Aggregate.count() })),
      (counts) => counts.apply(Aggregate.globally({ last: Aggregate.max((p: any) => p.key) })),
      (counts) => counts.apply(Count.perKey()),
    ];
    for (const end of ends) {
      const results = async (options: PipelineOptions) => {
        const keys = rowsOf(options, path).map((r: Row) => r.key);
        const found: unknown[] = await end(keys.apply(Count.perElement())).toArray();
        return found.map((element) => JSON.stringify(element)).sort();
      };
      expect(await results({})).toEqual(await results(DIRECT));
    }
  });
});

test('small whole numbers are the same keys in JavaScript as other values are', async () => {
  const keys = [-0, 0, '0', 1, 1.5, 1n, 1023, 1024, -1, 2 ** 32 + 1, NaN, 1, 1023, NaN, 1024];
  const counts = await Pipeline.create(DIRECT)
    .apply(Create.of<unknown>(...keys))
    .apply(Count.perElement())
    .toArray();
  const expected = new Map<unknown, number>();
  for (const key of keys) expected.set(key, (expected.get(key) ?? 0) + 1);
  expect(counts).toEqual([...expected].map(([key, value]) => ({ key, value })));
});
