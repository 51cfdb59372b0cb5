// The built package, in processes of its own.

import { expect, test } from 'vitest';
import { TRIPS, program } from '../support/index.js';

const READ = `b.CsvIO.read(${JSON.stringify(TRIPS)}, { columns: { total_amount: 'number' } })`;
const COUNT_THREADS = `let threads = 0; process.on('worker', () => threads++); process.on('exit', () => console.log(threads));`;

test.each([
  [{ workers: 4 }, 0],
  [{ workers: 1, partitionBytes: 1000 }, 0],
  [{ workers: 3, partitionBytes: 1000 }, 3],
])(
  'with %j, a small input starts %d threads, and the process exits by itself',
  async (options, threads) => {
    const { code, stdout } = await program(`${COUNT_THREADS}
    const rows = await b.Pipeline.create(${JSON.stringify(options)}).apply(${READ}).map((t) => t.total_amount.toPrecision()).toArray();
    console.log(rows.length, process.getActiveResourcesInfo().includes('Timeout'));`);
    expect([code, stdout]).toEqual([0, `1000 false\n${threads}\n`]);
  },
);

test('a run that nobody awaits finishes, and its error fails the process', async () => {
  const { code, stderr } = await program(`
    const p = b.Pipeline.create({ workers: 2, partitionBytes: 1000 });
    p.apply(${READ}).apply('Broken', b.MapElements.via((t) => t.nothing.here));
    p.run();`);
  expect([code, stderr]).toEqual([1, expect.stringContaining('Step "Broken" failed')]);
});

test('a failed run does not wait for a worker that is stuck on a later row', async () => {
  const { code, stdout } = await program(`
    await b.Pipeline.create({ workers: 2, partitionBytes: 8 }).apply(b.Create.of(0, 1, 2, 3, 4, 5))
      .map((x) => { while (x > 0); throw new Error('first'); })
      .toArray().catch((error) => console.log(error.cause.message));`);
  expect([code, stdout]).toEqual([0, 'first\n']);
});

const BACKEND_AND_RESULT = (fn: string) => `
  const { elements, result } = await b.Pipeline.create({ workers: 2, partitionBytes: 8 })
    .apply(b.Create.of(-1, -1, -1, -1, -1, -1)).map(${fn}).toArrayWithResult();
  console.log(result.plan.steps[1].backend, elements[5]);`;

test.each([
  ['', '(x) => Math.abs(x)', 'wasm 1'],
  ['Math.abs = () => 7;', '(x) => Math.abs(x)', 'js-main 7'],
  ['Math.cbrt = Math.abs;', '(x) => Math.cbrt(x)', 'js-main 1'],
  ['Object.getPrototypeOf(Int8Array).of = () => [7];', '(x) => Float64Array.of(x)[0]', 'js-main 7'],
  ['', '(x) => Float64Array.from([x, 7])[1]', 'js-worker 7'],
  ['Math.cbrt = Math.abs;', '(x) => Math.sign(x)', 'wasm -1'],
  ['Object.getPrototypeOf(Int8Array).of = () => [7];', '(x) => Float64Array.of(x)[0]', 'js-main 7'],
  ['', '(x) => Float64Array.from([x, 7])[1]', 'js-worker 7'],
  ['globalThis.isNaN = () => 7;', '(x) => isNaN(x)', 'js-main 7'],
  ['Number.prototype.toFixed = () => 7;', '(x) => x.toFixed()', 'js-main 7'],
  [
    'BigInt.prototype.toJSON = () => 7;',
    '(x) => { try { return JSON.stringify(BigInt(x)); } catch {} }',
    'js-main 7',
  ],
  [
    'import { abs as Number } from "data:text/javascript,export const abs = () => 7";',
    '(x) => Number(x)',
    'wasm 7',
  ],
  [
    '(await import("node:vm")).runInThisContext("let isFinite = () => 7");',
    '(x) => isFinite(x)',
    'wasm 7',
  ],
])('after `%s`, %s gives %s', async (prelude, fn, expected) => {
  const { stdout, stderr } = await program(prelude + BACKEND_AND_RESULT(fn));
  expect(stdout, stderr).toBe(`${expected}\n`);
});

test('without the inspector, a function with free names stays on the main thread', async () => {
  const permission = process.allowedNodeEnvironmentFlags.has('--permission')
    ? '--permission'
    : '--experimental-permission';
  const flags = [permission, '--allow-fs-read=*', '--allow-worker'];
  const { stdout, stderr } = await program(
    `{${BACKEND_AND_RESULT('(x) => Math.abs(x)')}} {${BACKEND_AND_RESULT('(x) => -x')}}`,
    flags,
  );
  expect(stdout, stderr).toBe('js-main 1\nwasm 1\n');
});

test('cancelling one run leaves another, which shares its workers, to finish', async () => {
  const { code, stdout } = await program(`
    const start = (fn) => {
      const p = b.Pipeline.create({ workers: 2, partitionBytes: 8 });
      p.apply(b.Create.of(1, 2, 3, 4, 5, 6)).map(fn);
      return p.run();
    };
    const stuck = start((x) => { while (x); });
    await new Promise((resolve) => setTimeout(resolve, 1500));
    const waiting = start((x) => x.toFixed());
    await new Promise((resolve) => setTimeout(resolve, 100));
    stuck.cancel();
    console.log((await waiting).plan.steps[1].rowsOut, await stuck.catch((error) => error.code));`);
  expect([code, stdout]).toEqual([0, '6 CANCELLED\n']);
});

test('workers follow a change of time zone', async () => {
  const { stdout } = await program(`
    for (process.env.TZ of ['UTC', 'Asia/Tokyo']) {
      const hours = b.Pipeline.create({ workers: 2, partitionBytes: 8 }).apply(b.Create.of(0, 0, 0, 0, 0, 0)).map((x) => new Date(x).getHours());
      console.log((await hours.toArray()).join(''));
    }`);
  expect(stdout).toBe('000000\n999999\n');
});
