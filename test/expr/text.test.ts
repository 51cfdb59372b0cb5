// The ways in which tutorials cut up lines, against the direct runner.

import { runInThisContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as b from '../../src/index.js';
import {
  DIRECT,
  PROSE,
  TRIPS,
  failure,
  file,
  inWasm,
  runs,
  sortedByKey,
} from '../support/index.js';

const build = (source: string) => runInThisContext(`"use strict"; (b) => { ${source} }`)(b);
const lines = (path: string, options: object) =>
  b.Pipeline.create(options).apply(b.TextIO.read(path));

const AWKWARD = file(
  [
    '',
    ' ',
    'a',
    ' two  words ',
    "don't,stop;me",
    'Ünïcödé 日本語 ΟΔΟΣ',
    'taxi🚕cab 🚕🚕 𝒜b',
    'tab\there\u00a0nbsp\u2028sep',
    `${'x'.repeat(15)}é ${'y'.repeat(40)} z`,
    ',,',
    '1,2, 3 ,0x10,1e3x,,-0',
  ].join('\n'),
);

const COSTS = [
  "return (p) => p.map((line) => Number(line.split(',')[16]));",
  "return (p) => p.map((line) => line.split(',')).filter((f) => f.length > 16).map((f) => parseFloat(f[16]) || 0);",
  "return (p) => p.flatMap((line) => { const [, , c, d = 'none'] = line.split(','); return [+c, d.trim()]; });",
  `const COLUMN = 16;
   function field(items, index) { return items.length > index ? items[index] : '0'; }
   function cost(items) { try { const n = Number.parseFloat(field(items, COLUMN)); if (Number.isNaN(n)) throw new Error('not a number: ' + items); return n; } catch (e) { return 0; } }
   class Extract extends b.DoFn { process(line, c) { c.output(cost(line.split(','))); } }
   return (p) => p.apply(b.ParDo.of(new Extract())).apply(b.Filter.greaterThanEq(15)).apply(b.Sum.globally());`,
  "return (p) => p.apply(b.ParDo.of((line, c) => { try { c.output(Number(line.split(',')[3].trim())); } catch { c.output(-1); } }));",
];

const WORDS = [
  'return (p) => p.flatMap((line) => line.split(/[^\\p{L}]+/u)).filter((word) => word.length > 0);',
  "return (p) => p.flatMap((line) => line.toLowerCase().split(/\\s+/)).filter((word) => word !== '');",
  "return (p) => p.flatMap((line) => line.match(/[\\w']+/g) ?? []);",
  'const WORD = /\\b\\w+\\b/g; return (p) => p.flatMap((line) => line.match(WORD) || []).map((word) => word.toUpperCase());',
  'return (p) => p.flatMap((line) => line.trim().split(/\\W+/).filter(Boolean));',
  'return (p) => p.flatMap(function* (line) { yield* line.split(/[ ,;]/); });',
  "return (p) => p.apply(b.ParDo.of((line, c) => { for (const w of line.split(' ')) if (w) c.output(w); }));",
  "return (p) => p.apply(b.Regex.split('[^a-z]+'));",
];

describe.each([
  [{}, 'wasm'],
  [{ workers: 2, partitionBytes: 2000 }, 'wasm'],
  [{ compile: 'always' }, 'wasm-compiled'],
])('with %j', (options, backend) => {
  test.each(COSTS)('fields: %s', async (source) => {
    for (const path of [TRIPS, AWKWARD])
      expect(await inWasm(build(source)(lines(path, options)), backend)).toEqual(
        await build(source)(lines(path, DIRECT)).toArray(),
      );
  });

  test.each(WORDS)('words: %s', async (source) => {
    for (const path of [PROSE, AWKWARD]) {
      const count = (given: object) =>
        build(source)(lines(path, given)).apply(b.Count.perElement());
      expect(sortedByKey(await inWasm<any>(count(options), backend))).toEqual(
        sortedByKey(await count(DIRECT).toArray()),
      );
    }
  });

  const same = async (path: string, source: string) => {
    const { elements, result } = await build(source)(lines(path, options)).toArrayWithResult();
    expect(elements).toEqual(await build(source)(lines(path, DIRECT)).toArray());
    return result.plan.steps[1];
  };

  test('tokens and rows leave in the order in which they were emitted', async () => {
    const source = `return (p) => {
      const out = p.apply(b.ParDo.of((line, c) => {
        c.output(line.length);
        for (const w of line.split(' ')) { c.output([w, line.length]); if (w.length > 3) c.output(w); }
        for (const w of line.split(' ')) c.output({ w });
        c.output(null);
      }));
      return p.pipeline.apply(b.Flatten.of(out, out.filter((x) => typeof x === 'string')));
    };`;
    expect(await same(AWKWARD, source)).toMatchObject({ backend, rowsInJs: 0 });
  });

  test('a row is handed back whole, and counted once', async () => {
    const path = file(`a b\nc 🚕 d\n${'w '.repeat(70_000)}\ne a\n`);
    const source =
      "return (p) => p.flatMap((line) => line.split(' ')).map((w) => w.slice(0, 1)).apply(b.Count.perElement()).apply(b.Sort.by((pair) => pair.key));";
    expect(await same(path, source)).toMatchObject({ backend, rowsInJs: 2 });
    expect(
      await same(AWKWARD, 'return (p) => p.flatMap((line) => line.split(/\\W/));'),
    ).toMatchObject({ backend, rowsInJs: 1 });
  });

  test('an error in one token is the first in input order', async () => {
    const run = lines(file('a b\nc bad1 bad2\nbad3'), options)
      .flatMap((line) => line.split(' '))
      .map((w) => {
        if (w.startsWith('bad')) throw new Error(w);
        return w;
      });
    expect((await failure(run.apply(b.Count.perElement()).toArray())).cause.message).toBe('bad1');
  });
});

test.each([
  [
    "(line) => { let n = 0; for (const w of line.split(' ')) n += w.length; return [n]; }",
    'carries `n`',
  ],
  ["(line) => { for (const w of line.split(' ')) if (w) return [w]; }", 'early'],
  ["(line) => line.split(' ').map((w, i) => w + i)", 'index'],
  ['(line) => line.split(/(\\s)+/)', 'class of characters'],
  ['(line) => line.split(/\\s*/)', 'class of characters'],
  ['(line) => line.match(/\\w\\d/g)?.slice()', 'class of characters'],
  ["(line) => line.split('')", 'no WebAssembly kernel'],
  ["(line) => line.split(' ', 2)", 'no WebAssembly kernel'],
])('%s is left to JavaScript', async (source, reason) => {
  const run = (options: object) =>
    lines(AWKWARD, options)
      .flatMap(build(`return ${source}`))
      .toArrayWithResult();
  const { elements, result } = await run({});
  expect(elements).toEqual((await run(DIRECT)).elements);
  expect(result.plan.steps[1]).toMatchObject({
    backend: 'js-worker',
    reason: expect.stringContaining(reason),
  });
});

test('any class of characters cuts any text as JavaScript does', () => {
  const characters = fc.constantFrom(
    ...Array.from("aK0_ ,.'-]\\\tßéſ\u212a\u00a0\u2028\ufeff日🚕𝒜"),
  );
  const run = fc
    .tuple(characters, fc.integer({ min: 1, max: 66 }))
    .map(([one, n]) => one.repeat(n));
  const text = fc.oneof(
    fc.string({ unit: characters, maxLength: 70, size: 'max' }),
    fc.string({ unit: run, maxLength: 4 }),
  );
  const atoms =
    String.raw`\s \S \w \W \d . , \. é [a-z] [^a-z] [\]\\-] [^\s,] [\u00a0-\uffff] [\ud83d] \p{L} \P{L} [^\p{L}\p{N}] [🚕a] [^] []`.split(
      ' ',
    );
  return fc.assert(
    fc.asyncProperty(
      fc.array(text, { minLength: 5, maxLength: 30 }),
      fc.constantFrom(...atoms),
      fc.constantFrom('', '+'),
      fc.constantFrom('g', 'gu', 'gi', 'giu', 'gs'),
      async (texts, atom, repeat, flags) => {
        const re = new RegExp(atom + repeat, flags);
        const path = file(`start\n${texts.join('\n')}\n`);
        const fns = [
          (line: string) => line.split(re),
          (line: string) => line.match(re),
          (line: string) => [line.split(re).length, line.split(re)[2], line.split(', ')[1]],
        ];
        for (const fn of fns)
          expect(await lines(path, {}).flatMap<unknown>(fn).toArray()).toEqual(
            ['start', ...texts].flatMap<unknown>((line) => fn(line) ?? []),
          );
      },
    ),
    runs(150),
  );
});
