// A table's groups and sums over several batches, whose keys and values change in kind.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addExactly, roundSum, type ExactSum } from '../../src/core/exact-sum.js';
import { keepRemainders } from '../../src/exchange/slot-batch.js';
import { Machine } from '../../src/wasm/machine.js';
import { runs } from '../support/index.js';

const machine = new Machine();
const { kernels } = machine;
const [keys, values, mask, present, groups] = Array.from({ length: 5 }, () =>
  machine.allocateVector(machine.batchRows),
) as [number, number, number, number, number];
// Each is used again, as from one partition to the next.
const tables = [kernels.createTable(24), kernels.createTable(24)] as const;

const NUMBERS: ((i: number) => number)[] = [
  () => 3,
  (i) => i % 700,
  (i) => -i,
  (i) => (i % 300) * 2 ** 18,
  (i) => (i % 900) / 4,
  (i) => [0, -0, NaN, 2 ** 31, -(2 ** 31), 2 ** 32, Infinity][i % 7]!,
];
const STRINGS: ((i: number) => string)[] = [
  () => '',
  (i) => `k${i % 5000}`,
  (i) => '\0'.repeat(i % 16),
  (i) => `${i % 3}`.padStart(13 + (i % 5), 'a'),
  (i) => `${i % 40}`.padStart(30 + (i % 5), 'é'),
];
const ADDENDS: ((i: number) => number)[] = [
  (i) => i % 10,
  (i) => -(i % 2),
  (i) => 2 ** 50 + i,
  (i) => i / 10,
  (i) => (i % 2 ? 1e300 : 1 / i) * (i % 4 > 1 ? -1 : 1),
  (i) => (i % 3 === 2 ? -1.7e308 : 1.7e308),
];

const batch = fc.record({
  rows: fc.constantFrom(1, 5, 6, 33, 700, 4001),
  key: fc.nat(29),
  addend: fc.constantFrom(0, 0, 0, 1, 2, 3, 4, 5),
  gaps: fc.constantFrom(0, 0, 1, 3),
  nulls: fc.constantFrom(0, 0, 1, 4),
});

test('groups are numbered as they first come, and sums are exact', () => {
  fc.assert(
    fc.property(
      fc.array(batch, { minLength: 1, maxLength: 6 }),
      fc.boolean(),
      (batches, isText) => {
        const table = tables[Number(isText)]!;
        const sums = new Map<unknown, ExactSum & { id: number; count: number }>();
        const remainders: number[] = [];
        kernels.clearTable(table);
        for (const [turn, { rows, key, addend, gaps, nulls }] of batches.entries()) {
          const list = <T>(make: (i: number) => T) =>
            Array.from({ length: rows }, (_, i) => make(i + turn + 1));
          const own = list<string | number>(isText ? STRINGS[key % 5]! : NUMBERS[key % 6]!);
          const [numbers, isKept, isThere] = [
            list(ADDENDS[addend]!),
            list((i) => i % gaps !== 0),
            list((i) => i % nulls !== 0),
          ];
          machine.writeAll(keys, own);
          machine.writeAll(values, numbers);
          machine.writeAll(mask, isKept);
          machine.writeAll(present, isThere);
          const count = kernels.selectRows(rows * 8, mask);
          kernels[isText ? 'groupStrings' : 'groupNumbers'](table, count, keys);
          kernels.storeGroups(count, groups, 1, 0);
          keepRemainders(
            machine,
            remainders,
            0,
            kernels.addSums(table, count, 0, values, present, 1),
          );

          const kept = [...own.keys()].filter((row) => isKept[row]);
          for (const row of kept) {
            const sum = sums.get(own[row]) ?? {
              high: 0,
              low: 0,
              rest: null,
              id: sums.size,
              count: 0,
            };
            sums.set(own[row], sum);
            if (isThere[row]) addExactly(sum, numbers[row]!);
            sum.count += Number(isThere[row]);
          }
          const { f64 } = machine.views;
          expect(kept.map((row) => f64[(groups >> 3) + row])).toEqual(
            kept.map((row) => sums.get(own[row])!.id),
          );
        }
        const slots = machine.views.f64.subarray(kernels.tableStates(table) >> 3);
        const found = [...sums.values()].map(({ id }): ExactSum => {
          const sum = { high: 0, low: 0, rest: null };
          for (const half of [0, 1]) addExactly(sum, slots[id * 3 + half]!);
          return sum;
        });
        for (let i = 0; i < remainders.length; i += 3)
          addExactly(found[remainders[i + 1]!]!, remainders[i + 2]!);
        expect(found.map((sum, id) => [roundSum(sum), slots[id * 3 + 2]])).toEqual(
          [...sums.values()].map((sum) => [roundSum(sum), sum.count]),
        );
      },
    ),
    runs(300),
  );
});
