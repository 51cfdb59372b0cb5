// Dates and bigints stay in the kernels, as keys and as values.

import { describe, expect, test } from 'vitest';
import {
  Aggregate,
  Count,
  CsvIO,
  Distinct,
  Filter,
  Join,
  Pipeline,
  Sort,
} from '../../src/index.js';
import { DIRECT, file, forced } from '../support/index.js';
import { MANY, expectAgreement, last } from './support.js';

describe.each<[string, (r: any) => unknown]>([
  ['a Date', (r) => new Date(r.k)],
  ['a Date that is cut, or invalid', (r) => new Date(r.k % 9 ? -r.k / 1.5 : r.k * 1e13)],
  ['a Date or its number', (r) => (r.n % 2 < 1.85 ? new Date(r.k) : r.k)],
  ['a record with a Date', (r) => ({ s: r.s, at: r.k && new Date(r.k), cut: r.cut.slice(0, 1) })],
])('a key that is %s', (_, key) => {
  const counted = (rows: any) => rows.apply('Last', Aggregate.by(key, { n: Aggregate.count() }));

  test('is counted', () => expectAgreement(counted));

  test('is counted among many, and read again', () =>
    expectAgreement((rows) => last(rows.map(key).apply(Count.perElement()), (pair) => pair), {
      path: MANY,
      runs: [forced({ workers: 2, partitionBytes: 2 ** 20 })],
    }));

  test('meets the same key from JavaScript in a join', () =>
    expectAgreement((rows) => {
      const left = rows.map((r: any) => ({ key: key(r), value: new Date(r.n) }));
      const right = rows
        .filter((r: any) => /[13]$/.test(r.n))
        .map((r: any) => ({ key: key(r), value: r.n }));
      return last(left.apply(Join.full(right, { nullKeys: 'never' })), (pair) => pair);
    }));
});

test('a Date in two places of a row stays one object', () =>
  expectAgreement((rows) =>
    rows
      .apply(
        'Last',
        Filter.by((r: any) => r.k > 5),
      )
      .map((r: any) => {
        const at = new Date(r.k);
        return { at, again: at, k: r.k };
      })
      .apply(Sort.by((r: any) => r.at))
      .map((r: any) => [r.k, r.at === r.again]),
  ));

describe('bigints', () => {
  const spell = (i: number): string =>
    [`${i % 50}`, `00${i % 50}`, `9007199254740${i}`, `-${i % 50}`, `+${i % 50}`, ''][
      i % 97 < 2 ? 4 + (i % 97) : i % 4
    ]!;
  const lines = Array.from({ length: 70_000 }, (_, i) => `${spell(i)},${i % 50}\n`);
  const path = file(`id,text\n${lines.join('')}`);

  test.each<[string, (rows: any) => any]>([
    ['counted', (rows) => rows.map((r: any) => r.id).apply(Count.perElement())],
    ['made distinct', (rows) => rows.map((r: any) => [r.text, r.id]).apply(Distinct.create())],
    [
      'joined, beside text',
      (rows) => {
        const pairs = rows.map((r: any) => ({ key: r.text < '2' ? r.text : r.id, value: r.id }));
        return pairs.apply(Join.left(pairs.apply(Count.perKey())));
      },
    ],
    ['sorted', (rows) => rows.apply(Sort.by((r: any) => r.id))],
  ])('that are spelled in several ways are %s by value', async (what, build) => {
    const run = async (options: object) => {
      const columns = { id: 'bigint?', text: 'string' } as const;
      const rows = Pipeline.create(options).apply(CsvIO.read(path, { columns }));
      const { elements, result } = await last(build(rows), (x) => [x]).toArrayWithResult();
      const printed = elements.map((x: unknown) =>
        JSON.stringify(x, (_, part) => (typeof part === 'bigint' ? `${part}n` : part)),
      );
      return { printed: what === 'sorted' ? printed : printed.sort(), steps: result.plan.steps };
    };
    const { printed, steps } = await run(forced({ workers: 2, partitionBytes: 2 ** 21 }));
    expect(printed).toEqual((await run(DIRECT)).printed);
    expect(steps.findLast(({ name }: any) => name === 'Last').backend).toBe('wasm');
  });
});
