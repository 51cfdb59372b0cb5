import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  CoGroupByKey,
  Create,
  CsvIO,
  FixedWindows,
  Join,
  ParquetIO,
  Pipeline,
  Window,
  WithTimestamps,
  type PipelineOptions,
} from '../../src/index.js';
import { DIRECT, SPARK, file, folder } from '../support/index.js';

const lines = (count: number, line: (i: number) => string): string =>
  Array.from({ length: count }, (_, i) => `${line(i)}\n`).join('');
/** Ids 1 to 3, but for three rows near the end that have none. */
const ORDERS = file(
  `id,n\n${lines(2003, (i) => `${i >= 1990 && i < 1993 ? '' : (i % 3) + 1},${i}`)}`,
);
const SHOPS = file('id,n\n1,10\n2,20\n,30\n,40\n');

const WAYS: [string, PipelineOptions][] = [
  ['the direct runner', DIRECT],
  ['a lookup', { partitionBytes: 2048, workers: 2 }],
  ["a lookup in the program's objects", { partitionBytes: 2048, workers: 2 }],
  ['a spilled grouping', { memoryLimit: 64 * 1024 }],
];
if (SPARK.sparkMaster) WAYS.push(['Spark', { ...SPARK, partitionBytes: 8192 }]);

type Key = (row: any) => unknown;

describe.each(WAYS)('with %s', (way, options) => {
  async function joined(left: Key, right: Key, how = 'inner', choice?: object) {
    const p = Pipeline.create(options);
    const side = (rows: any, key: Key) => rows.map((row: any) => ({ key: key(row), value: row.n }));
    const shops = way.includes('objects')
      ? Create.from([1, 2, null, null].map((id, i) => ({ id, n: 10 * (i + 1) })))
      : CsvIO.read(SHOPS);
    const { elements, result } = await side(p.apply(CsvIO.read(ORDERS)), left)
      .apply((Join as any)[how](side(p.apply(shops as any), right), choice))
      .toArrayWithResult();
    // A small side with keys of two kinds goes through the exchange.
    const hasTwoKinds = typeof right({ id: 2 }) === 'bigint' && way === 'a lookup';
    if (way.includes('lookup') && ['inner', 'left'].includes(how) && !hasTwoKinds) {
      const steps = result.plan.steps.filter(({ name }: any) => /Look up|Check keys/.test(name));
      expect(steps.map(({ backend }: any) => backend !== 'js-main')).toEqual(
        way.includes('objects') ? [true, true] : [true],
      );
    }
    return { rows: elements as any[], warnings: result.warnings as any[] };
  }
  const id: Key = (r) => r.id;
  const never = { nullKeys: 'never' };

  test.each<[string, Key, Key, string[]]>([
    ['text on the right', id, (r) => String(r.id), ['left side has numbers', "strings such as '"]],
    [
      'bigints on the left',
      (r) => BigInt(r.id ?? 0),
      id,
      ['left side has bigints', 'only numbers'],
    ],
    ['one late string', (r) => (r.n === 2000 ? '2' : r.id), id, ["strings such as '2'"]],
    ['a second kind on the right', id, (r) => (r.id === 2 ? 2n : r.id), ['right side has bigints']],
    ['Dates', id, (r) => new Date(r.id), ['Dates such as 1970']],
    ['an array and a number', (r) => [r.id], id, ['left side has arrays']],
    ['an item', (r) => [1, r.id], (r) => [1, String(r.id)], ['in key[1]']],
    ['a property', (r) => ({ shop: `${r.id}` }), (r) => ({ shop: r.id }), ['in key.shop']],
  ])('keys of different kinds are warned of: %s', async (_, left, right, parts) => {
    const { warnings } = await joined(left, right, 'inner', never);
    expect(warnings.map(({ code }) => code)).toEqual(['JOIN_KEY_KINDS']);
    for (const part of ['"Join.inner"', ...parts]) expect(warnings[0]!.message).toContain(part);
  });

  test.each<[string, Key, Key]>([
    ['nulls on the left alone', id, (r) => r.id ?? 9],
    ['nulls on the right alone', (r) => r.id ?? 9, id],
    ['one null on each side', (r) => (r.n === 1990 ? null : 1), (r) => (r.n === 30 ? null : 1)],
    ['like compounds', (r) => [r.id ?? 9, 'a'], (r) => [r.id, 'a']],
  ])('no warning for %s', async (_, left, right) => {
    const { rows, warnings } = await joined(left, right);
    expect(rows.length).toBeGreaterThan(0);
    expect(warnings).toEqual([]);
  });

  describe.each<[string, Key]>([
    ['null', id],
    ['undefined', (r) => r.id ?? undefined],
    ['an array that holds null', (r) => ['a', r.id]],
  ])('a key of %s', (_, key) => {
    const MATCHED = 1334;

    test('multiplies rows, with a warning unless that was chosen', async () => {
      const unsaid = await joined(key, key);
      expect(unsaid.rows).toHaveLength(MATCHED + 6);
      expect(unsaid.warnings).toEqual([
        {
          code: 'JOIN_NULL_KEYS',
          message: expect.stringMatching(/3 left and 2 right.*6 rows.*nullKeys/),
        },
      ]);
      const chosen = await joined(key, key, 'inner', { nullKeys: 'match' });
      expect([chosen.rows.length, chosen.warnings]).toEqual([MATCHED + 6, []]);
    });

    test.each([
      ['inner', []],
      ['left', ['1990,', '1991,', '1992,']],
      ['right', [',30', ',40']],
      ['full', [',30', ',40', '1990,', '1991,', '1992,']],
    ])("matches nothing in Join.%s under 'never'", async (how, expected) => {
      const { rows, warnings } = await joined(key, key, how, never);
      const unkeyed = rows.filter((row) =>
        [row.key].flat().some((part) => (part ?? null) === null),
      );
      expect(unkeyed.map(({ value }) => String(value)).sort()).toEqual(expected);
      expect(rows.filter(({ value }) => !value.includes(null))).toHaveLength(MATCHED);
      expect(warnings).toEqual([]);
    });
  });
});

test('empty cells of text columns are null keys', async () => {
  const p = Pipeline.create();
  const side = (text: string) =>
    p.apply(CsvIO.read<any>(file(text))).map((row) => ({ key: row.code, value: row.name }));
  const [left, right] = [side('code,name\nA,x\n,y\n,z\n'), side('code,name\nA,u\n,v\n')];
  const { result } = await left.apply(Join.inner(right)).toArrayWithResult();
  expect(result.warnings).toMatchObject([{ code: 'JOIN_NULL_KEYS' }]);
  expect(await left.apply(Join.inner(right, { nullKeys: 'never' })).toArray()).toEqual([
    { key: 'A', value: ['x', 'u'] },
  ]);
});

test('null keys in different windows multiply nothing', async () => {
  const side = Pipeline.create()
    .apply(Create.of({ key: null, value: 0 }, { key: null, value: 5000 }))
    .apply(WithTimestamps.of(({ value }) => value))
    .apply(Window.into(FixedWindows.of(1000)));
  const { elements, result } = await side.apply(Join.inner(side)).toArrayWithResult();
  expect([elements.length, result.warnings]).toEqual([2, []]);
});

test('CoGroupByKey names the collection whose keys Parquet made bigints', async () => {
  const path = join(folder(), 'ids.parquet');
  const writing = Pipeline.create();
  writing.apply(Create.of({ id: 1n })).apply(ParquetIO.write(path, { singleFile: true }));
  await writing.run();
  const p = Pipeline.create();
  const pair = (row: any) => ({ key: row.id, value: 1 });
  const stored = p.apply(ParquetIO.read<any>(path)).map(pair);
  const shops = p.apply(CsvIO.read<any>(SHOPS)).map(pair);
  const { result } = await p.apply(CoGroupByKey.of({ stored, shops })).toArrayWithResult();
  expect(result.warnings).toEqual([
    { code: 'JOIN_KEY_KINDS', message: expect.stringContaining('"stored" has bigints such as 1n') },
  ]);
});

test('another choice of nullKeys is refused', () => {
  const side = Pipeline.create().apply(Create.of({ key: 1, value: 1 }));
  expect(() => Join.left(side, { nullKeys: 'skip' as any })).toThrow("one of 'match', 'never'");
});
