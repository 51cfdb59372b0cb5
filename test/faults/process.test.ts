// Workers that die, and what runs leave behind in their process.

import { expect, test } from 'vitest';
import { file, folder, program } from '../support/index.js';

const NUMBERS = `const numbers = (options) => b.Pipeline.create({ workers: 2, partitionBytes: 800, ...options })
    .apply(b.Create.from(Array.from({ length: 2000 }, (_, i) => i)));
  const total = (input) => input.apply(b.Sum.globally()).toArray().then(String, (e) => e.code + ' ' + e.message);
  const healthy = (options) => total(numbers(options).map((n) => JSON.parse(String(n))));`;

const module = JSON.stringify(
  file(
    `import { isMainThread } from 'node:worker_threads';
    export function exits(n) { if (n === 1500) process.exit(3); return [n]; }
    export function throwsLater(n) { if (n === 1500) return new Promise(() => setTimeout(() => { throw new Error('stray'); })); return [n]; }
    export function hoards(n) { for (const all = []; n === 1500; ) all.push(new Array(1000).fill(all.length)); return [n]; }
    export const leaves = { process: (n) => [n], teardown() { if (!isMainThread) process.exit(0); } };
    export const same = (n) => [n];`,
    'fns.mjs',
  ),
);

test.for<[string, string, RegExp]>([
  [
    'calls process.exit',
    `.apply('Risky', b.ParDo.fromModule(${module}, 'exits'))`,
    /^ENGINE_FAILED .*"Risky".*code: 3.*\n.*process\.exit/,
  ],
  [
    'exits in teardown',
    `.apply('Risky', b.ParDo.fromModule(${module}, 'leaves'))`,
    /^ENGINE_FAILED .*"Risky"/,
  ],
  [
    'throws where nothing catches',
    `.apply('Risky', b.ParDo.fromModule(${module}, 'throwsLater'))`,
    /^ENGINE_FAILED .*"Risky".*stray/,
  ],
  [
    'runs out of heap in a module',
    `.apply('Risky', b.ParDo.fromModule(${module}, 'hoards'))`,
    /^OUT_OF_MEMORY .*"Risky"/,
  ],
  [
    'runs out of heap in the pool',
    `.apply('Risky', b.MapElements.via((n) => { for (const all = []; n === 1500; ) all.push(new Array(1000).fill(n)); return n; }))`,
    /^OUT_OF_MEMORY .*"Risky"/,
  ],
])('a worker that %s fails its own run only', async ([what, step, message], { skip }) => {
  skip(
    what.includes('heap') && Number.parseInt(process.versions.node) >= 24,
    'Node 24 itself aborts when a worker fills its heap',
  );
  const { code, stdout, stderr } = await program(
    `${NUMBERS}
    console.log((await Promise.all([total(numbers()${step}), healthy()])).join('\\n'));
    console.log(await healthy());`,
    ['--max-old-space-size=64'],
  );
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(message);
  expect(stdout).toMatch(/\n1999000\n1999000\n$/);
});

test('a task whose worker is ended from outside runs again', async () => {
  const { stdout, stderr } = await program(`${NUMBERS}
    process.once('worker', (worker) => {
      let tasks = 0;
      const post = MessagePort.prototype.postMessage;
      MessagePort.prototype.postMessage = function (...args) {
        if (++tasks === 6) worker.terminate().then(() => console.log('ended'));
        return post.apply(this, args);
      };
    });
    console.log(await healthy());`);
  expect((stdout + stderr).split('\n').sort()).toEqual(['', '1999000', 'ended']);
});

test('runs at once keep their results apart, and share threads', async () => {
  const { stdout, stderr } = await program(`${NUMBERS}
    import { availableParallelism } from 'node:os';
    let [alive, most] = [0, 0];
    process.on('worker', (worker) => { most = Math.max(most, ++alive); worker.on('exit', () => alive--); });
    const shifted = (by) => total(numbers({ workers: 2 + (by % 2), memoryLimit: 1 })
      .map((n) => JSON.parse(String(n)) + by).apply(b.Sort.by((n) => -n)));
    const sums = await Promise.all(Array.from({ length: 12 }, (_, by) => shifted(by)));
    console.log(sums.every((sum, by) => sum == 1999000 + by * 2000), most);
    const imported = await Promise.all(Array.from({ length: 12 }, () => total(numbers().apply(b.ParDo.fromModule(${module}, 'same')))));
    console.log(new Set(imported), most <= 2 + Math.max(2, availableParallelism()));`);
  expect(stdout + stderr).toBe("true 2\nSet(1) { '1999000' } true\n");
});

test('runs at once that share a DoFn each have it as their own setup left it', async () => {
  const { stdout, stderr } = await program(`${NUMBERS}
    let made = 0;
    const doFn = b.ParDo.of({ factor: 0, setup() { this.factor = ++made; }, process(n) { return [n * this.factor]; } });
    console.log((await Promise.all([1, 2, 3].map(() => total(numbers().apply(doFn))))).sort().join());`);
  expect(stdout + stderr).toBe('1999000,3998000,5997000\n');
});

test.skipIf(process.platform !== 'linux')(
  'a thousand runs leak no memory, thread or file, and change no global',
  async () => {
    const path = file(
      `n,name\n${Array.from({ length: 600 }, (_, i) => `${i},${'x'.repeat(40)}${i}`).join('\n')}\n`,
    );
    const { stdout, stderr } = await program(
      `import { readdirSync } from 'node:fs';
    import { getHeapCodeStatistics } from 'node:v8';
    const [path, tempDir] = ${JSON.stringify([path, folder()])};
    const host = () => JSON.stringify([
      Reflect.ownKeys(globalThis).map(String), process.env, Error.stackTraceLimit,
      process.eventNames().map((name) => [String(name), process.listenerCount(name)]),
    ]);
    const before = host();
    const { signal } = new AbortController();
    let [spilled, failed] = [0, 0];
    async function once(i) {
      const p = b.Pipeline.create({ workers: 2, partitionBytes: 6000, memoryLimit: 1, tempDir, signal });
      p.apply(b.CsvIO.read(path)).map((row) => ({ key: row.name, value: row.n + i })).apply(b.GroupByKey.create())
        .map(({ key }) => { if (i % 10 === 1) throw new Error(); return key; })
        .apply(b.TextIO.write(tempDir + '/out'));
      if (i % 10 === 3) await p.apply(b.TextIO.read(path)).map((value) => ({ key: 0, value })).apply(b.GroupByKey.create()).toArray();
      const run = p.run();
      if (i % 10 === 2) setImmediate(() => run.cancel());
      await run.then((result) => (spilled += result.spilledBytes > 0), () => failed++);
    }
    async function measure(runs) {
      for (let i = 0; i < runs; i++) await once(i);
      for (let i = 0; i < 3; i++) { gc(); await new Promise((resolve) => setTimeout(resolve, 20)); }
      const { heapUsed, external } = process.memoryUsage();
      // V8 goes on optimising functions for some hundreds of runs, which is no leak.
      const optimised = getHeapCodeStatistics().code_and_metadata_size;
      return [heapUsed + external - optimised, readdirSync('/proc/self/fd').length, readdirSync('/proc/self/task').length];
    }
    const warm = await measure(100);
    const growth = (await measure(1000)).map((now, i) => now - warm[i]);
    console.log(JSON.stringify({ growth, spilled, failed, same: host() === before, left: readdirSync(tempDir) }));`,
      ['--expose-gc'],
    );
    expect(stderr).toBe('');
    const { growth, spilled, failed, ...rest } = JSON.parse(stdout);
    expect(rest).toEqual({ same: true, left: ['out-00000-of-00001'] });
    // Now and then a run ends before its cancel comes.
    expect(spilled + failed).toBe(1100);
    expect(failed).toBeGreaterThan(200);
    expect(failed).toBeLessThanOrEqual(220);
    expect(growth[0]).toBeLessThan(3_000_000);
    expect(Math.max(growth[1], growth[2])).toBeLessThanOrEqual(0);
  },
  240_000,
);
