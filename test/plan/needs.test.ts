// Fields that no later step can see are not made, in whichever stage that step is.

import { describe, expect, test } from 'vitest';
import { ITEMS, WHOLE, needing, type Needs } from '../../src/core/needs.js';
import { elementNeeds } from '../../src/expr/element-needs.js';
import { parseFunction } from '../../src/expr/parse.js';
import {
  CoGroupByKey,
  CsvIO,
  DoFn,
  GroupByKey,
  Join,
  ParDo,
  Pipeline,
  Sort,
  State,
  WithKeys,
  type PCollection,
} from '../../src/index.js';
import { DIRECT, file, forced } from '../support/index.js';

function print(needs: Needs): string {
  if (!needs) return '*';
  const parts = [...needs].map(([name, part]) => `${name === ITEMS ? '[]' : name}:${print(part)}`);
  return `{${parts.sort().join(' ')}}`;
}

describe('what a function sees of its element', () => {
  const ONLY_X = needing('x', WHOLE);
  test.each<[string, string, Needs?]>([
    ['(t) => t.a.b + t.c', '{a:{b:*} c:*}'],
    ['({ value: [l, r] }) => l.a + (r?.b ?? 0)', '{value:{0:{a:*} 1:{b:*} []:{}}}'],
    ['(t) => (t.r === null ? 0 : t.r && t.r.a)', '{r:{a:*}}'],
    ['(g) => { let n = 0; for (const t of g) n += t.a; return n; }', '{[]:{a:*}}'],
    ['(g) => [...g].filter((t) => t.a).sort((p, q) => p.b - q.b)[0].c', '{[]:{a:* b:* c:*}}'],
    ['(g) => g.reduce((sum, t) => sum + t.a, 0) / g.length', '{[]:{a:*} length:*}'],
    ['(t) => ({ x: t.inner, y: t.other })', '{inner:* other:{}}', ONLY_X],
    ['(t) => ({ ...t, y: t.a })', '{a:{} x:*}', ONLY_X],
    ['({ a, ...rest }) => rest', '{a:{} x:*}', ONLY_X],
    ['(t) => ({ t, get x() { return this.t.a; } })', '*', ONLY_X],
    ['(t) => ({ t, then(done) { done(this.t); } })', '*', ONLY_X],
    ['(t) => ({ [name]: t })', '*', ONLY_X],
    ['(t) => ({ t, map: helper })', '*', needing(ITEMS, ONLY_X)],
    ['(t) => helper(() => t)', '*', ONLY_X],
    ['(t) => t.hasOwnProperty("a")', '*'],
    ['(t) => (t?.toString)()', '*'],
    ['(t) => { t.a = 1; }', '*'],
    ['(t) => { for (const name in t) use(name); }', '*'],
    ['(g) => g.map((t, i, all) => use(all))', '*'],
    ['(g) => g.reduce((best, t) => use(best))', '*'],
    ['(g) => g.map(helper)', '*'],
    ['(t) => { var a = t; var b = a; var a = b; return 1; }', '*'],
    ['function (t) { return arguments[0].a; }', '*'],
  ])('%s', (source, expected, result) => {
    expect(print(elementNeeds({ parsed: parseFunction(source) }, false, result))).toBe(expected);
  });
});

class Previous extends DoFn<any, number> {
  last = State.value<number>();
  process({ value }: any, c: any) {
    c.output(value.a - (c.state(this.last).read() ?? 0));
    c.state(this.last).write(value.a);
  }
}

const lines = Array.from({ length: 300 }, (_, i) => `${i % 37},${i},${i % 7},text ${i},${i / 4}\n`);
const path = file(`k,a,b,c,d\n${lines.join('')}`);
const keyed = (rows: PCollection<any>) => rows.apply(WithKeys.of((r: any) => r.k));

test.each<[string, (rows: PCollection<any>) => PCollection<any>, string]>([
  ['a sort', (rows) => rows.apply(Sort.by((r: any) => r.b)).map((r: any) => r.c), 'b, c'],
  [
    'a sort by two keys',
    (rows) => rows.apply(Sort.by([(r: any) => r.b, (r: any) => r.k])).map(({ a }) => a),
    'k, a, b',
  ],
  [
    'a top-N',
    (rows) =>
      rows
        .apply(Sort.by((r: any) => -r.b))
        .take(9)
        .map((r: any) => r.c),
    'b, c',
  ],
  [
    'a join',
    (rows) =>
      keyed(rows)
        .apply(Join.full(keyed(rows)))
        .map(({ value: [l, r] }: any) => l.a * r.d),
    'k, a, d',
  ],
  [
    'a grouping',
    (rows) =>
      keyed(rows)
        .apply(GroupByKey.create())
        .map(({ value }: any) => [...value].map((r) => r.c).join()),
    'k, c',
  ],
  [
    'CoGroupByKey',
    (rows) =>
      rows.pipeline
        .apply(CoGroupByKey.of({ x: keyed(rows), y: keyed(rows) }))
        .map(({ value: { x, y } }: any) => [...x][0].a + [...y].length),
    'k, a',
  ],
  ['a stateful DoFn', (rows) => keyed(rows).apply(ParDo.of(new Previous())), 'k, a'],
  [
    'a sort, as one object in two places',
    (rows) =>
      rows
        .map((r) => ({ one: r, two: r }))
        .apply(Sort.by((p: any) => p.one.a))
        .map((p: any) => ((p.one.b = -1), p.two.b)),
    'k, a, b, c, d',
  ],
])('whole rows that go through %s cost only the fields that are read', async (_, build, read) => {
  const run = (options: object) =>
    build(Pipeline.create(options).apply(CsvIO.read(path))).toArrayWithResult();
  const { elements, result } = await run(forced({ workers: 2, partitionBytes: 2000 }));
  expect(elements.map(String).sort()).toEqual((await run(DIRECT)).elements.map(String).sort());
  expect(String(result.plan)).toContain(`reads ${read.replace(/\w/g, '"$&"')}\n`);
});

test('each side of a join carries only its own fields', async () => {
  const run = (options: object) => {
    const pipeline = Pipeline.create(options);
    const [left, right] = [0, 1].map(() => keyed(pipeline.apply(CsvIO.read(path))));
    return left!
      .apply(Join.full(right!))
      .map(({ value: [l, r] }: any) => l.a * r.d)
      .toArrayWithResult();
  };
  const { elements, result } = await run(forced({ workers: 2, partitionBytes: 2000 }));
  expect(elements.map(String).sort()).toEqual((await run(DIRECT)).elements.map(String).sort());
  expect(String(result.plan).match(/reads .*/g)).toEqual(['reads "k", "a"', 'reads "k", "d"']);
});
