// Each function lands on the backend shown, and gives what calling it gives.

import { runInNewContext, runInThisContext } from 'node:vm';
import { expect, test } from 'vitest';
import { Create, Pipeline } from '../../src/index.js';

const INPUT = [3, -1.5, 0, 8, 21, 2];

test.each([
  ['wasm', '(x) => { const { sqrt, PI } = Math; return sqrt(x) * PI; }'],
  ['wasm', 'Math.sqrt'],
  ['wasm', '({ twice(x) { return x * 2; } }).twice'],
  ['wasm', '(x) => { const Math = { PI: 3 }; return Math.PI * x; }'],
  [
    'wasm',
    '(x) => { const { a, ...rest } = { a: 1, ...{ b: x, 2: x } }; const [, c] = [a, rest]; return c; }',
  ],
  ['wasm', 'function (x) { var y = x; return y > 1 ? !0 : void 0 } // minified'],
  ['wasm', '(x) => ({ stack: x, constructor: 1 }).stack'],
  ['wasm', '(x) => "a" in (x > 1 ? { a: undefined } : { b: 1 })'],
  ['js-worker', '(x) => Math.PI.x', '"x"'],
  ['js-main', '(x) => new Error().stack.length > 0', 'differ between threads'],
  ['wasm', '(x) => x + "px"'],
  [
    'js-worker',
    '(x) => { let sum = 0; for (let i = 0; i < x; i++) sum += i; return sum; }',
    'loop',
  ],
  ['wasm', '(x) => x.toFixed(1)'],
  ['js-worker', '(x) => x.toPrecision(1)', '`x.toPrecision(1)`'],
  ['js-worker', '(x) => String(x).split(".").map(Number)', 'made by map'],
  ['wasm', '(x) => new Date(x).toISOString()'],
  ['wasm', '(x) => { const o = { x }; o.x++; return o; }'],
  ['js-worker', '(x) => ({ x }).toString !== undefined', 'toString'],
  ['wasm', '(x) => { return typeof x; function x() {} }'],
  ['js-worker', '(x) => { try { const y = y; } catch { return x; } }', '`y`'],
  ['wasm', '((limit) => (x) => x > limit)(2)'],
  ['js-main', '((count) => (x) => x + count++)(0)', 'assigns to `count`'],
  ['wasm', '((Math) => (x) => Math.abs(x))({ abs: () => 7 })'],
  ['wasm', '((Number) => (x) => Number(x))(() => 7)'],
  ['wasm', '((undefined) => (x) => x === undefined)(3)'],
  ['js-main', '(() => { with ({ NaN: 7 }) return (x) => x + NaN; })()', '`NaN`'],
  [
    'js-main',
    '(() => { function f(x) { return f.calls++; } f.calls = 0; return f; })()',
    'changes `f.calls`',
  ],
  ['js-main', '(function () { return (x) => x * this.k; }).call({ k: 2 })', '`this`'],
  ['wasm', '((k, x) => k * x).bind(null, 2)'],
  ['js-main', '(x) => Math.random() < 2', 'Math.random'],
  ['js-main', '(x) => { const M = Math; return M.random() < 2; }', 'M = Math'],
  ['js-main', '(x) => Date.now() > 0 && new Date() > 0', 'Date.now'],
  ['js-main', '(x) => process.pid', '`process`'],
  ['js-main', '(x) => eval("x")', '`eval`'],
  ['js-worker', '(x) => x.constructor.name', 'shared state'],
  ['js-main', '(x) => ({ get y() { return x; } })', 'cannot be copied'],
  ['js-worker', 'function (x) { arguments[0] = 7; return x; }', '`arguments`'],
  ['js-worker', '(x) => { try { x.y = 1; } catch { return "strict"; } }', 'catches'],
  ['js-main', '(x) => x + 010', 'strict'],
])('%s: %s', async (backend, source, reason?: string) => {
  const [fn, twin] = [1, 2].map(() => runInThisContext(`(${source}\n)`));
  const { elements, result } = await Pipeline.create({ workers: 2, partitionBytes: 8 })
    .apply(Create.from(INPUT))
    .map(fn)
    .toArrayWithResult();
  expect(elements).toEqual(INPUT.map((x) => twin(x)));
  expect(result.plan.steps[1]).toMatchObject({
    backend,
    ...(reason ? { reason: expect.stringContaining(reason) } : { rowsInJs: 0 }),
  });
});

test("another realm's function keeps that realm's globals", async () => {
  const fn = runInNewContext('Math.abs = () => 7; (x) => Math.abs(x)');
  expect(await Pipeline.create().apply(Create.of(1)).map(fn).toArray()).toEqual([7]);
});

test('looking at scopes leaves no global behind', async () => {
  const before = Reflect.ownKeys(globalThis);
  const plan = await Pipeline.create()
    .apply(Create.of(1))
    .map((x) => Math.abs(x))
    .explain();
  expect([plan.steps[1]!.backend, Reflect.ownKeys(globalThis)]).toEqual(['wasm', before]);
});
