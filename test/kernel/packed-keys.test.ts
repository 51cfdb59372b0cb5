import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Aggregate, Count, CsvIO, Pipeline } from '../../src/index.js';
import { seedOf, writeKey } from '../../src/spill/keyed.js';
import { Account, Share } from '../../src/spill/budget.js';
import { SlotTable } from '../../src/spill/slot-table.js';
import { packKeys } from '../../src/spill/packed-keys.js';
import { Machine } from '../../src/wasm/machine.js';
import { DIRECT, file, runs, sortedByKey } from '../support/index.js';

function packedByKernel(keys: (string | number)[], hasStrings: boolean) {
  const machine = new Machine();
  const { kernels } = machine;
  const [table, lane] = [kernels.createTable(24), machine.allocateVector(1)];
  for (const key of keys) {
    machine.write(lane, key);
    kernels[hasStrings ? 'addString' : 'groupOfNumber'](table, lane);
  }
  kernels.packTable(table, Number(hasStrings), seedOf(3), 0, 1);
  const list = ({ value }: { value: number }, length: number) =>
    machine.views.i32.slice(value >> 2, (value >> 2) + length);
  const starts = list(kernels.packedStarts, keys.length + 1);
  return {
    starts,
    words: list(kernels.packedWords, starts.at(-1)!),
    hashes: list(kernels.packedHashes, keys.length),
  };
}

test.each([
  [
    'strings',
    fc.oneof(
      fc.string({ unit: 'binary', maxLength: 40 }),
      fc.string({ minLength: 60, maxLength: 70 }),
    ),
  ],
  [
    'numbers',
    fc.oneof(
      fc.double(),
      fc.nat(300),
      fc.integer(),
      fc.integer({ min: 2 ** 32 - 3, max: 2 ** 32 + 3 }),
    ),
  ],
])('the kernels pack %s as JavaScript does', (kind, key) => {
  const lists = fc.uniqueArray<string | number>(key, {
    comparator: 'SameValueZero',
    maxLength: 60,
    size: 'max',
  });
  fc.assert(
    fc.property(lists, (keys) => {
      expect(packedByKernel(keys, kind === 'strings')).toEqual(
        packKeys(keys.length, 3, (out, i) => writeKey(out, keys[i])),
      );
    }),
    runs(200),
  );
});

test('a table tells apart keys whose hashes are equal, and belong at its very end', () => {
  const table = new SlotTable(1, new Account(new Share(Infinity, false)));
  const keys = packKeys(3000, 0, (out, i) => writeKey(out, 'k'.repeat(i % 20) + String(i)));
  keys.hashes.fill(-1);
  const entriesOf = (adds: boolean) =>
    Array.from({ length: 30 }, (_, i) => {
      table.find(keys, i * 100, i * 100 + 100, adds);
      return [...table.entries.subarray(0, 100)];
    }).flat();
  expect(new Set(entriesOf(false))).toEqual(new Set([0]));
  const added = entriesOf(true);
  expect(new Set(added).size).toBe(3000);
  expect(entriesOf(false)).toEqual(added);
});

test.each(['1TB', '200MB', '24MB'])(
  'blocks that wait their turn lose nothing, under %s',
  async (memoryLimit) => {
    const amounts = [1e300, 0.1, -1e300, 3e-200, 7];
    const lines = Array.from(
      { length: 200_000 },
      (_, i) => `k${(i * 7919) % 45_001},${amounts[i % 5]}`,
    );
    const path = file(`key,amount\n${lines.join('\n')}`);
    const results = async (options: object) => {
      const pipeline = Pipeline.create(options);
      const rows = pipeline.apply(
        CsvIO.read(path, { columns: { key: 'string', amount: 'number' } }),
      );
      const sums = Aggregate.by((r: { key: string; amount: number }) => r.key, {
        sum: Aggregate.sum((r) => r.amount),
        least: Aggregate.min((r) => r.amount),
      });
      return pipeline.collect(rows.apply(sums), rows.map((r) => r.key).apply(Count.perElement()));
    };
    const options = { memoryLimit, workers: 2, partitionBytes: 400_000 };
    const [found, again] = [await results(options), await results(options)];
    expect(again).toEqual(found);
    expect(found.map((pairs) => sortedByKey<any>(pairs))).toEqual(
      (await results(DIRECT)).map((pairs) => sortedByKey<any>(pairs)),
    );
  },
);
