import { expect, test } from 'vitest';
import { Inspector } from '../../src/closure/inspect.js';
import { isLowered } from '../../src/core/graph.js';
import { joinedPairs } from '../../src/core/join-pairs.js';
import {
  CoGroupByKey,
  Create,
  Distinct,
  GroupIntoBatches,
  Join,
  Latest,
  Pipeline,
  Sample,
  Sort,
  type PCollection,
} from '../../src/index.js';
import { THREADS, tracePortable } from '../../src/plan/functions.js';
import { lower } from '../../src/plan/lower.js';
import { DIRECT, onEveryRunner } from '../support/index.js';

type Build = (pairs: PCollection<any>) => PCollection<any>;

function lowered(build: Build) {
  const { builder } = build(Pipeline.create().apply(Create.of({ key: 1, value: 2 }))).pipeline;
  return lower(builder.whole(), builder.settings);
}

test.each<[string, Build]>([
  ['a join', (p) => p.apply(Join.full(p, { nullKeys: 'never' }))],
  ['CoGroupByKey', (p) => p.pipeline.apply(CoGroupByKey.of({ a: p, ['__proto__']: p }))],
  ['Sort', (p) => p.apply(Sort.by((x: any) => x.key))],
  ['top-N', (p) => p.apply(Sort.by([(x: any) => x.key, (x: any) => x.value])).take(3)],
  ['Distinct', (p) => p.apply(Distinct.create())],
  ['Sample', (p) => p.apply(Sample.fixedSizePerKey(2)).apply(Sample.fixedSizeGlobally(2))],
  ['Latest', (p) => p.apply(Latest.perKey()).apply(Latest.globally())],
  ['GroupIntoBatches', (p) => p.apply(GroupIntoBatches.ofSize(2))],
])('%s is lowered to steps whose functions can be copied to a worker', (_, build) => {
  const graph = lowered(build);
  const inspector = new Inspector(graph.flatMap(({ functions }) => functions));
  const traces = graph.map((step) => tracePortable(step, inspector, THREADS));
  expect(graph.every(isLowered)).toBe(true);
  expect(traces.filter((traced) => typeof traced === 'string')).toEqual([]);
});

test('Distinct of bounded input needs no DoFn', () => {
  const kinds = lowered((p) => p.apply(Distinct.create())).map(({ operation }) => operation.kind);
  expect(kinds).toEqual(['create', 'combine', 'map']);
});

test('a coder is for the results of a step, and not for what it is lowered to', () => {
  const coder = { encode: JSON.stringify, decode: JSON.parse };
  const graph = lowered((p) => p.apply(Join.inner(p)).withCoder(coder));
  expect(graph.filter((step) => step.coder)).toEqual([graph.at(-1)]);
});

test('only a few pairs of values that are in memory are made at once', () => {
  const stored = { length: 1, [Symbol.iterator]: () => ['s'].values() };
  const many = Array.from({ length: 100 }, (_, i) => i);
  const pairs = (left: any, right: any) =>
    joinedPairs({ key: 1, value: [left, right] }, 'full', 'match')!;
  const all = [pairs([1, 2], [3]), pairs(many, many), pairs(stored, [])];
  expect(all.map(Array.isArray)).toEqual([true, false, false]);
  expect(all.map((rows) => [...rows].at(-1)!.value)).toEqual([
    [2, 3],
    [99, 99],
    ['s', null],
  ]);
});

onEveryRunner(
  (options) => {
    test('CoGroupByKey takes any names, and no collection at all', async () => {
      const pipeline = Pipeline.create(options);
      const pairs = pipeline.apply(Create.of({ key: 1, value: 2 }));
      const names = ['__proto__', 'constructor', 'a "b"'];
      const entries = await pipeline
        .apply(CoGroupByKey.of(Object.fromEntries(names.map((name) => [name, pairs]))))
        .flatMap(({ value }) => Object.entries(value))
        .toArray();
      expect(entries).toEqual(names.map((name) => [name, [2]]));
      expect(await pipeline.apply(CoGroupByKey.of({})).toArray()).toEqual([]);
    });
  },
  [DIRECT, {}],
);
