// Rows that a Top cannot keep are dropped before they become elements.

import { expect, test } from 'vitest';
import { CsvIO, Pipeline, Sort, Top, WithKeys } from '../../src/index.js';
import { FEW, RUNS, columns, expectAgreement } from '../exchange/support.js';
import { DIRECT, failure } from '../support/index.js';

const inJs = { backend: 'js-worker' };
const byRest = (a: any, b: any) => (a.k % 13) - (b.k % 13);

test.each([1, 3, 40])('Top.of(%d) keeps the earliest of equal rows, whole', (count) =>
  expectAgreement((rows) => rows.apply('Last', Top.of(count, byRest)), inJs),
);

test('Top.perKey gives later steps the fields that its comparison does not read', () =>
  expectAgreement(
    (rows) =>
      rows
        .apply(WithKeys.of((r: any) => r.cut.slice(0, 1) + r.s))
        .apply(
          'Last',
          Top.perKey(2, ({ k }: any, other: any) => (k % 5) - (other.k % 5)),
        )
        .map(({ value }: any) => value.map((r: any) => r.n)),
    inJs,
  ));

test('missing values come last', () =>
  expectAgreement(
    (rows) =>
      rows
        .map((r: any) => [null, undefined, NaN][r.k % 4] ?? (r.k === 7 ? r.n : null))
        .apply('Last', Top.largest(39)),
    inJs,
  ));

test('only the fields that a comparison and later steps read are parsed', async () => {
  const plan = await Pipeline.create()
    .apply(CsvIO.read(FEW, { columns }))
    .apply(Top.of(2, (a, b) => a.n - b.n))
    .map((best) => best.map((r) => r.s))
    .pipeline.explain();
  expect(String(plan)).toContain('reads "s", "n"\n');
});

test.each<[string, (rows: any) => any, RegExp]>([
  [
    'a comparison that gives no number',
    (rows) => rows.apply(Top.of(2, (a: any, b: any): any => a.n > b.n)),
    /must return a number/,
  ],
  [
    'one text among numbers',
    (rows) => rows.map((r: any) => (r.n === 150 ? 'x' : -r.n)).apply(Top.largest(2)),
    /have no order/,
  ],
  [
    'two late keys with no order',
    (rows) => rows.apply(Sort.by((r: any) => [Math.floor(r.n), r.n === 150.5 ? 'x' : 1])).take(2),
    /have no order/,
  ],
])('%s fails as on the direct runner', async (_, build, message) => {
  for (const options of [DIRECT, ...RUNS]) {
    const rows = Pipeline.create(options).apply(CsvIO.read(FEW, { columns }));
    expect((await failure(build(rows).toArray())).message).toMatch(message);
  }
});
