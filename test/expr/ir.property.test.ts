// Generated functions that must run wholly on the prebuilt kernels, with no row handed back.

import { runInThisContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Aggregate, ParDo, Pipeline } from '../../src/index.js';
import { DIRECT, inWasm, runs, sortedByKey } from '../support/index.js';
import { NUMBERS, READ, ROWS, STRINGS, spell } from './rows.js';

const any = (words: string) => fc.constantFrom(...words.split(' '));
const shape = (build: (...parts: string[]) => string, ...parts: fc.Arbitrary<string>[]) =>
  fc.tuple(...parts).map((chosen) => build(...chosen));

/** `numeric` is anything on which arithmetic does no more than ToNumber. */
function grammar(leaves: string) {
  return fc.letrec<Record<'numeric' | 'text' | 'either', string>>((tie) => {
    const [n, s, e] = [tie('numeric'), tie('text'), tie('either')];
    const depth = { maxDepth: 4, depthIdentifier: 'expression' };
    return {
      numeric: fc.oneof(
        depth,
        fc.oneof(
          any(leaves),
          any(leaves),
          fc.constantFrom(...NUMBERS.map((x) => `(${spell(x)})`)),
          any('true null undefined Math.PI Number.EPSILON'),
        ),
        {
          weight: 4,
          arbitrary: shape(
            (a, op, b) => `(${a} ${op} ${b})`,
            n,
            any('+ - * / % ** & | ^ << >> >>> < <= > >= == != && || ??'),
            n,
          ),
        },
        shape((op, a) => `(${op} ${a})`, any('- + ~ ! void'), n),
        {
          weight: 2,
          arbitrary: shape(
            (f, a) => `Math.${f}(${a})`,
            any(
              'abs sqrt floor ceil trunc round sign exp expm1 log log1p log2 log10 cbrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh fround clz32 min max',
            ),
            n,
          ),
        },
        shape((f, a, b) => `Math.${f}(${a}, ${b})`, any('min max pow atan2 hypot imul'), n, n),
        shape((f, a) => `(${f}(${a}))`, any('Number isNaN isFinite'), n),
        shape(
          (f, a) => `(${f}(${a}))`,
          any('Boolean ! Number.isNaN Number.isFinite Number.isInteger Number.isSafeInteger'),
          e,
        ),
        shape((a, op, b) => `(${a} ${op} ${b})`, e, any('=== !=='), e),
        shape((test, a, b) => `(${test} ? ${a} : ${b})`, e, n, n),
        shape((a) => `(${a} ?? '').length`, s),
        shape((a) => `(${a})?.length`, s),
      ),
      text: fc.oneof(
        depth,
        fc.oneof(
          any('t.s t.note'),
          fc.constantFrom(...STRINGS.map((text) => JSON.stringify(text))),
        ),
        shape((a, op, b) => `(${a} ${op} ${b})`, s, any('&& || ??'), s),
        shape((test, a, b) => `(${test} ? ${a} : ${b})`, e, s, s),
        shape((a) => `(typeof ${a})`, e),
      ),
      either: fc.oneof(
        depth,
        n,
        n,
        s,
        shape((a, op, b) => `(${a} ${op} ${b})`, e, any('&& || ??'), e),
      ),
    };
  });
}

const outer = grammar('t.a t.b t.a t.b t.maybe t.flag t.missing');
const inner = grammar('t.a t.maybe x y x y');

function bodies(finish: (value: string) => string) {
  const { statement } = fc.letrec<{ statement: string }>((tie) => {
    const next = tie('statement');
    return {
      statement: fc.oneof(
        { maxDepth: 3 },
        shape(
          (v, op, a) => `${v} ${op} ${a};`,
          any('x y'),
          any('= += -= *= %= |= ||= &&= ??='),
          inner.numeric,
        ),
        any('x++; --y; y=x--;'),
        shape((a) => finish(a), inner.either),
        shape((test, a, b) => `if (${test}) { ${a} } else { ${b} }`, inner.either, next, next),
        shape((test, a) => `if (${test}) { ${a} return; }`, inner.either, next),
        shape((a, b) => `{ const z = ${a}; { let x = z; ${b} } }`, inner.numeric, next),
        shape(
          (on, a, b, c) =>
            `switch (${on}) { case 1: ${a} case 0: ${b} break; default: ${c} case 5: x = 7; }`,
          inner.numeric,
          next,
          next,
          next,
        ),
      ),
    };
  });
  return shape(
    (first, rest, last) =>
      `{ let { a: x, nothing: y = t.b } = t; ${first} ${rest} ${finish(last)} }`,
    statement,
    statement,
    inner.either,
  );
}

const compile = (source: string) => runInThisContext(`"use strict"; (${source})`);
const rows = () => Pipeline.create().apply(READ);
const check = (sources: fc.Arbitrary<string>, count: number, verify: (fn: any) => Promise<void>) =>
  fc.assert(
    fc.asyncProperty(sources, (source) => verify(compile(source))),
    runs(count),
  );

test('expressions', () =>
  check(
    shape((a, b) => `(t) => ({ a: ${a}, b: [${b}] })`, outer.numeric, outer.either),
    300,
    async (fn) => {
      expect(await inWasm(rows().map(fn))).toEqual(ROWS.map(fn));
    },
  ));

test('filters', () =>
  check(
    outer.either.map((test) => `(t) => ${test}`),
    80,
    async (fn) => {
      expect(await inWasm(rows().filter(fn))).toEqual(ROWS.filter(fn));
    },
  ));

test('statements', () =>
  check(
    bodies((value) => `return ${value};`).map((body) => `function (t) ${body}`),
    150,
    async (fn) => {
      expect(await inWasm(rows().map(fn))).toEqual(ROWS.map(fn));
    },
  ));

test('DoFn bodies', () =>
  check(
    bodies((value) => `c.output(${value});`).map((body) => `(t, c) => ${body}`),
    150,
    async (fn) => {
      const expected: unknown[] = [];
      for (const row of ROWS) fn(row, { output: (value: unknown) => expected.push(value) });
      expect(await inWasm(rows().apply(ParDo.of(fn)))).toEqual(expected);
    },
  ));

test('aggregates', () =>
  check(
    shape(
      (key, test, a) => `[(t) => ${key}, (t) => (${test} ? null : +${a})]`,
      outer.either,
      outer.either,
      outer.numeric,
    ),
    80,
    async ([key, value]) => {
      const aggregate = Aggregate.by(key, {
        count: Aggregate.count(),
        sum: Aggregate.sum(value),
        mean: Aggregate.mean(value),
        min: Aggregate.min(value),
        max: Aggregate.max(value),
      });
      const labelled = (pairs: any[]) =>
        sortedByKey(
          pairs.map((pair) => ({
            key: `${typeof pair.key} ${spell(pair.key)}`,
            value: pair.value,
          })),
        );
      const expected = await Pipeline.create(DIRECT).apply(READ).apply(aggregate).toArray();
      expect(labelled(await inWasm(rows().apply(aggregate)))).toEqual(labelled(expected));
    },
  ));

test.each([
  ...'+ - * / % ** & | ^ << >> >>> < <= > >= == === !='.split(' ').map((op) => `t.a ${op} t.b`),
  ...'min max pow atan2 hypot imul round sign trunc'.split(' ').map((f) => `Math.${f}(t.a, t.b)`),
])('%s on every pair of awkward numbers', async (expression) => {
  const fn = compile(`(t) => ${expression}`);
  expect(await inWasm(rows().map(fn))).toEqual(ROWS.map(fn));
});
