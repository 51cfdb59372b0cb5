// A function with no kernel is called from the program, and the steps after it keep theirs.

import { expect, test } from 'vitest';
import * as b from '../../src/index.js';
import { DIRECT, backends, failure, file, forced, sortedByKey } from '../support/index.js';

const { Aggregate, Count, CsvIO, ParDo, Pipeline, Sum, TupleTag, WithKeys } = b;

const NAMES = ['ada', 'Émile', 'grace hopper, of the navy, and of the compiler', '🚕'];
const READ = CsvIO.read(
  file(
    [
      'id,name,amount',
      ...Array.from({ length: 20_000 }, (_, id) => `${id},"${NAMES[id % 4]}",${id / 8}`),
    ].join('\n'),
  ),
  { columns: { id: 'integer', name: 'string', amount: 'number' } },
);
const SETTINGS = [{ workers: 1 }, forced({ partitionBytes: 100_000 })];

async function compare(build: (rows: any) => any, options) {
  const run = (given) => build(Pipeline.create(given).apply(READ)).toArrayWithResult();
  const [{ elements, result }, direct] = [await run(options), await run(DIRECT)];
  const inOrder = (list) => (list[0]?.key === undefined ? list : sortedByKey(list));
  expect(inOrder(elements)).toStrictEqual(inOrder(direct.elements));
  const counts = (plan) => plan.steps.map(({ rowsIn, rowsOut }) => [rowsIn, rowsOut]);
  expect(counts(result.plan)).toEqual(counts(direct.result.plan));
  return result.plan;
}

const short = new TupleTag<string>('short');

const JOBS: Record<string, [(rows: any) => any, string]> = {
  map: [
    (rows) =>
      rows
        .map((r) => ({ key: r.name.normalize('NFD'), value: r.id % 3 ? r.amount : null }))
        .apply(Sum.perKey()),
    'wasm js-worker wasm',
  ],
  filter: [
    (rows) => rows.filter((r) => r.name.localeCompare('f') < 0).map((r) => r.id * 2),
    'wasm js-worker wasm',
  ],
  twice: [
    (rows) =>
      rows
        .map((r) => ({ ...r, at: new Date(r.id), list: [r.id.toString(2), r.id > 5] }))
        .filter((r) => r.id % 7)
        .apply(WithKeys.of((r: any) => JSON.stringify(r.list).length))
        .map(({ key, value }) => [key, value.at.getUTCSeconds(), value.list, value.name]),
    'wasm js-worker wasm js-worker wasm',
  ],
  'results of several forms': [
    (rows) =>
      rows
        .map((r) =>
          r.id % 2 ? { ok: r.id.toString(3) } : r.id % 3 ? { error: [r.id] } : undefined,
        )
        .map((r) => r?.ok ?? r?.error[0]),
    'wasm js-worker wasm',
  ],
  flatMap: [
    (rows) => rows.flatMap((r) => new Set([r.id % 2, r.id % 3])).apply(Count.perElement()),
    'wasm js-worker wasm',
  ],
  tokens: [
    (rows) =>
      rows
        .flatMap((r) => r.name.split(' ').map((word) => ({ word, id: r.id })))
        .map((t) => t.word.normalize() + (t.id % 2))
        .apply(Count.perElement()),
    'wasm wasm js-worker wasm',
  ],
  tags: [
    (rows) =>
      rows
        .apply(
          ParDo.of((r: any, c: any) =>
            r.name.length < 4 ? c.outputTo(short, encodeURI(r.name)) : c.output(r.id),
          ).withOutputTags(short),
        )
        .get(short)
        .apply(Count.perElement()),
    'wasm js-worker wasm wasm',
  ],
  'a changed row': [
    (rows) => rows.map((r) => ((r.name = r.name.normalize()), r)).filter((r) => r.id > 9),
    'wasm js-worker wasm',
  ],
};

test.each(Object.keys(JOBS).flatMap((name) => SETTINGS.map((options) => [name, options] as const)))(
  '%s, with %j',
  async (name, options) => {
    const plan = await compare(JOBS[name]![0], options);
    expect(backends(plan).join(' '), plan.toString()).toBe(JOBS[name]![1]);
    expect(plan.steps.at(-1)!.rowsInJs).toBe(0);
  },
);

test("a combine's own functions", async () => {
  const build = (rows) =>
    rows.apply(
      Aggregate.by((r: any) => r.name.normalize('NFD'), {
        total: Aggregate.sum((r: any) => +r.amount.toPrecision(2)),
      }),
    );
  expect((await compare(build, { workers: 1 })).steps.at(-1)!.rowsOut).toBe(4);
});

class Odd {}
const CAPTURED = Object.freeze({ n: 1 });

test.each<[string, (id: number) => unknown]>([
  ['another type', (id) => ({ n: `${id}` })],
  ['other keys', (id) => ({ m: 1, n: id })],
  ['an instance', (id) => Object.assign(new Odd(), { n: id })],
  ['half a surrogate pair', () => ({ n: '\ud800' })],
  ['a bigint', (id) => ({ n: BigInt(id) })],
  ['a promise', (id) => Promise.resolve({ n: id })],
  ['a captured object', () => CAPTURED],
])('a late result with %s arrives as it is', async (_, odd) => {
  for (const options of SETTINGS) {
    const build = (rows) =>
      rows
        .map((r) => (r.id % 5000 === 4999 ? odd(r.id) : { n: +r.id.toString(7) }))
        .filter((made) => made.n !== 0);
    await compare(build, options);
    const elements = await build(Pipeline.create(options).apply(READ)).toArray();
    expect(elements.includes(CAPTURED)).toBe(odd(0) === CAPTURED);
  }
});

test.each(SETTINGS)('the first error is the one that is thrown, with %j', async (options) => {
  const rows = Pipeline.create(options)
    .apply(READ)
    .map((r) => (r.id === 9001 ? JSON.parse('{') : r.id))
    .map((id) => (id === 9000 ? id.first.second : id));
  expect((await failure(rows.toArray())).cause).toBeInstanceOf(TypeError);
});

test.each(SETTINGS)(
  'a filter that changes its row, and a helper that keeps state, see each row once, with %j',
  async (options) => {
    await compare(
      (rows) => rows.filter((r) => (r.name = r.name.normalize('NFD'))).map((r) => r.name.length),
      options,
    );
    await compare((rows) => {
      let isOn = false;
      const toggle = () => (isOn = !isOn);
      return rows.map((r) => (r.id % 5000 > 4997 ? [toggle()] : r.id)).filter((x) => x !== 5);
    }, options);
  },
);

test('where the first rows are unlike the rest, the later steps go back to JavaScript', async () => {
  const build = (rows) =>
    rows.map((r) => (r.id < 2000 ? null : r.id.toString(2))).filter((x) => x !== '');
  expect((await compare(build, { workers: 1, partitionBytes: 50_000 })).steps.at(-1)!.backend).toBe(
    'js-worker',
  );
});

test('the plan starts with the step that cost most, its line and a remedy', async () => {
  const { result } = await Pipeline.create({ workers: 1 })
    .apply(READ)
    .map((r) => r.amount.toLocaleString('de', { maximumFractionDigits: 1 }))
    .map((text) => text.normalize())
    .toArrayWithResult();
  const text = result.plan.toString();
  expect(text).toMatch(
    /^"Map" \(.*no-cliff\.test\.ts:\d+\) took \d+% of the time, in JavaScript\.\n {2}Why: `r\.amount\.toLocaleString.*\n {2}To go faster: \w/,
  );
  expect(text).not.toContain('its input comes from');
  expect(result.plan.steps[1]!.share).toBeGreaterThan(result.plan.steps[2]!.share!);
});

test('a frozen result stays frozen for the next step', async () => {
  const run = Pipeline.create(forced({ partitionBytes: 100_000 }))
    .apply(READ)
    .map((r) => Object.freeze({ id: r.id }))
    .map((r: any) => (r.id === 15_000 ? (r.id = 0) : r.id))
    .toArray();
  await expect(run).rejects.toThrow('read only');
});
