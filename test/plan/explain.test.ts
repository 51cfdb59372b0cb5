import { expect, test } from 'vitest';
import {
  Count,
  CsvIO,
  DoFn,
  Filter,
  MapElements,
  Mean,
  ParDo,
  Pipeline,
  Sum,
  TextIO,
  type ProcessContext,
} from '../../src/index.js';
import { DIRECT, PROSE, TRIPS, backends, file, inWasm } from '../support/index.js';

const COLUMNS = {
  PULocationID: 'integer',
  trip_distance: 'number',
  total_amount: 'number',
  store_and_fwd_flag: 'string',
} as const;
const trips = (options = {}) =>
  Pipeline.create(options).apply('Read', CsvIO.read(TRIPS, { columns: COLUMNS }));

const costPerMile = (options = {}) =>
  trips(options)
    .apply(
      'Moving',
      Filter.by((t) => t.trip_distance > 0),
    )
    .apply(
      'Cost',
      MapElements.via((t) => ({ key: t.PULocationID, value: t.total_amount / t.trip_distance })),
    )
    .apply('Mean', Mean.perKey());

test('the taxi job is one stage in WebAssembly, with no row in JavaScript', async () => {
  const moving = (await trips(DIRECT).toArray()).filter((t) => t.trip_distance > 0);
  const zones = new Set(moving.map((t) => t.PULocationID)).size;
  const fused = { stage: 1, backend: 'wasm', rowsInJs: 0 };
  expect((await costPerMile().explain({ analyze: true })).steps).toEqual([
    { name: 'Read', ...fused, rowsOut: 1000 },
    { name: 'Moving', ...fused, rowsIn: 1000, rowsOut: moving.length },
    { name: 'Cost', ...fused, rowsIn: moving.length, rowsOut: moving.length },
    { name: 'Mean', ...fused, rowsIn: moving.length, rowsOut: zones },
  ]);
  expect(await costPerMile().toArray()).toEqual(await costPerMile(DIRECT).toArray());
  expect(new Set(backends(await costPerMile(DIRECT).explain()))).toEqual(new Set(['js-main']));
});

test('a plan prints stages, backends and reasons, and runs nothing', async () => {
  const seen: unknown[] = [];
  const plan = await Pipeline.create()
    .apply(TextIO.read(file('a b\n')))
    .filter((line) => line.length > 0)
    .flatMap((line) => line.split(' ').sort())
    .apply(Count.perElement())
    .map((pair) => seen.push(pair))
    .explain();
  expect(seen).toEqual([]);
  expect(plan.toString()).toMatchInlineSnapshot(`
    "Stage 1
      TextIO.read       wasm
          1 file, 4 bytes, utf-8
      Filter            wasm
      FlatMap           js-worker
          \`line.split(" ").sort()\` has no WebAssembly kernel
      Count.perElement  js-worker
    Stage 2, from Count.perElement
      Map               js-main
          it changes \`seen\`; use a local variable, a combine or Metrics instead, or pure() if it is only a cache"
  `);
  expect(plan.toMermaid()).toMatchInlineSnapshot(`
    "flowchart TD
      subgraph stage1["Stage 1"]
        step0["TextIO.read<br/>wasm"]
        step1["Filter<br/>wasm"]
        step2["FlatMap<br/>js-worker"]
        step3["Count.perElement<br/>js-worker"]
      end
      subgraph stage2["Stage 2"]
        step4["Map<br/>js-main"]
      end
      step0 --> step1
      step1 --> step2
      step2 --> step3
      step3 --> step4"
  `);
});

test('a name stays text in a terminal and in Mermaid', async () => {
  const plan = await trips().apply('"]\n<b>\x1b[2J', Count.globally()).explain();
  expect(plan.toString()).toContain('"]\\n<b>\\u001b[2J');
  expect(plan.toMermaid()).toContain('"#34;#93;#10;#60;b#62;#27;#91;2J<br/>wasm"');
});

test.each<[any, string]>([
  [(t) => t.total_amount, '"total_amount"'],
  [({ trip_distance }) => trip_distance.toFixed(), '"trip_distance"'],
  [(t) => [Math.random() < 2, t.store_and_fwd_flag], '"store_and_fwd_flag"'],
  [() => 1, 'no column'],
  [
    (t) => JSON.stringify(t),
    Object.keys(COLUMNS)
      .map((name) => `"${name}"`)
      .join(', '),
  ],
  [
    (t) => t.propertyIsEnumerable('total_amount'),
    Object.keys(COLUMNS)
      .map((name) => `"${name}"`)
      .join(', '),
  ],
])('map(%s) reads %s', async (fn, read) => {
  expect((await trips().map(fn).explain()).toString()).toContain(`reads ${read}\n`);
  expect(await trips().map(fn).toArray()).toEqual(await trips(DIRECT).map(fn).toArray());
});

test('a JavaScript filter passes on the columns that later steps need', async () => {
  const job = (options = {}) =>
    trips(options)
      .filter((t) => /N/.test(t.store_and_fwd_flag))
      .map((t) => t.total_amount);
  expect((await job().explain()).toString()).toContain(
    'reads "total_amount", "store_and_fwd_flag"\n',
  );
  expect(await job().toArray()).toEqual(await job(DIRECT).toArray());
});

test("a DoFn's process is fused", async () => {
  class Fares extends DoFn<{ total_amount: number; store_and_fwd_flag: string }, number> {
    process({ total_amount: total, store_and_fwd_flag: flag }, c: ProcessContext<number>) {
      if (flag !== 'N') return;
      const rounded = Math.round(total);
      if (rounded > 15) c.output(rounded);
      c.output(1);
    }
  }
  const job = (options = {}) =>
    trips(options).apply(ParDo.of(new Fares())).apply(Filter.lessThan(50)).apply(Sum.globally());
  expect(await inWasm(job())).toEqual(await job(DIRECT).toArray());
});

test('pairs that are made on only some rows are still combined in WebAssembly', async () => {
  const job = (options = {}) =>
    trips(options)
      .map((t) => (t.total_amount > 15 ? { key: t.PULocationID, value: t.total_amount } : null))
      .filter((pair) => pair !== null)
      .apply(Sum.perKey());
  expect(await inWasm(job())).toEqual(await job(DIRECT).toArray());
});

test('rows that the scanner cannot settle are counted, and keep their place', async () => {
  const { elements, result } = await Pipeline.create()
    .apply(CsvIO.read(file('n\n1\n2,""\n3\n'), { columns: { n: 'number' } }))
    .map((row) => row.n * 2)
    .toArrayWithResult();
  expect(elements).toEqual([2, 4, 6]);
  expect(result.plan.steps[1]).toMatchObject({ backend: 'wasm', rowsIn: 3, rowsInJs: 1 });
});

test('a fallback in one branch leaves the others in WebAssembly', async () => {
  const lines = Pipeline.create().apply(TextIO.read(PROSE));
  let limit = 10;
  lines.filter((line) => line.length > limit++).map((line) => line.length);
  lines.map((line) => line.length).apply(Sum.globally());
  expect(backends(await lines.pipeline.explain())).toEqual([
    'wasm',
    'js-main',
    'js-main',
    'wasm',
    'wasm',
  ]);
});
