// Each of these would never end if it were not stopped.

import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import {
  Count,
  Create,
  DoFn,
  ParDo,
  Pipeline,
  Sort,
  Sum,
  TextIO,
  type PCollection,
  type ProcessContext,
} from '../../src/index.js';
import {
  DIRECT,
  failure,
  file,
  folder,
  onEveryRunner,
  partitionsOnWorkers,
} from '../support/index.js';
import { LIMIT, range, text } from '../support/spill.js';

const never = new Promise<never>(() => undefined);
const NUMBERS = [...range(400)];
const ON_WORKERS = { workers: 2, partitionBytes: 80 };

function spin(n: number): number {
  while (n >= 100) n = JSON.parse(String(n));
  return n;
}

onEveryRunner(
  (options) => {
    const ENDLESS: Record<string, (input: PCollection<number>) => PCollection<any>> = {
      'a promise that never settles': (input) => input.map(() => never),
      'a generator that never ends': (input) =>
        input.flatMap(() => range(Infinity)).filter(() => false),
      'a DoFn that yields for ever': (input) =>
        input.apply(ParDo.of(() => range(Infinity))).filter(() => false),
      'an async generator that waits for nothing': (input) =>
        input
          .flatMap(async function* () {
            for (;;) yield 0;
          })
          .filter(() => false),
      'a source that never answers': ({ pipeline }) =>
        pipeline.apply(Create.from({ [Symbol.asyncIterator]: () => ({ next: () => never }) })),
    };
    test.each(Object.keys(ENDLESS))('a cancel stops %s, and tears down', async (name) => {
      const log: string[] = [];
      class Watcher extends DoFn<unknown, string> {
        override setup() {
          log.push('setup');
        }
        process() {}
        override teardown() {
          log.push('teardown');
        }
      }
      const out = folder();
      const p = Pipeline.create(options);
      ENDLESS[name]!(p.apply(Create.of(1)))
        .apply(ParDo.of(new Watcher()))
        .apply(TextIO.write(join(out, 'x')));
      const run = p.run();
      await expect.poll(() => log).toEqual(['setup']);
      run.cancel();
      expect((await failure(run)).code).toBe('CANCELLED');
      expect([log, readdirSync(out)]).toEqual([['setup', 'teardown'], []]);
    });

    test('a result that comes after the run has given up goes nowhere', async () => {
      let finish: ((n: number) => void) | undefined;
      const seen: number[] = [];
      const p = Pipeline.create(options);
      p.apply(Create.of(1))
        .map(() => new Promise<number>((resolve) => (finish = resolve)))
        .map((n) => seen.push(n));
      const run = p.run();
      await expect.poll(() => finish).toBeDefined();
      run.cancel();
      await failure(run);
      finish!(1);
      await setTimeout(10);
      expect(seen).toEqual([]);
    });

    test('a teardown that hangs does not hold up a cancel', async () => {
      const p = Pipeline.create({ ...options, signal: AbortSignal.timeout(100) });
      p.apply(Create.of(1)).apply(ParDo.of({ process: () => never, teardown: () => never }));
      expect((await failure(p.run())).code).toBe('CANCELLED');
    });

    test('slow functions get few more elements after a cancel', async () => {
      let calls = 0;
      const p = Pipeline.create(options);
      p.apply(TextIO.read(file('x\n'.repeat(5000)))).map(() => {
        if (++calls === 3) run.cancel();
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      });
      const run = p.run();
      expect((await failure(run)).code).toBe('CANCELLED');
      expect(calls).toBe(3);
    });
  },
  [DIRECT, {}],
);

test('a cancel, and a break, remove the spill files', async () => {
  const tempDir = folder();
  const sorted = (count: number, signal?: AbortSignal) =>
    Pipeline.create({ memoryLimit: LIMIT, tempDir, signal })
      .apply(Create.from(range(count, text)))
      .apply(Sort.by((x) => x));
  const controller = new AbortController();
  const failed = failure(sorted(Infinity, controller.signal).toArray());
  await expect.poll(() => readdirSync(tempDir)).toHaveLength(1);
  controller.abort();
  expect([(await failed).code, readdirSync(tempDir)]).toEqual(['CANCELLED', []]);

  for await (const _ of sorted(30_000)) {
    expect(readdirSync(tempDir)).toHaveLength(1);
    break;
  }
  expect(readdirSync(tempDir)).toEqual([]);
});

test("a cancel ends a worker's endless loop, and fails no run that shares the pool", async () => {
  const controller = new AbortController();
  let rows = 0;
  const looping = Pipeline.create({
    ...ON_WORKERS,
    signal: controller.signal,
    onProgress: (now) => (rows = now.rows),
  })
    .apply(Create.from(NUMBERS))
    .map(spin)
    .apply(Count.globally());
  expect((await looping.explain()).steps[1]!.backend).toBe('js-worker');
  const failed = failure(looping.toArray());
  await expect.poll(() => rows, { timeout: 20_000 }).toBeGreaterThan(0);
  const others = [2, 3].map((workers) =>
    Pipeline.create({ ...ON_WORKERS, workers })
      .apply(Create.from(NUMBERS))
      .map((n) => JSON.parse(`${n}`))
      .apply(Sum.globally())
      .toArrayWithResult(),
  );
  await setTimeout(300);
  controller.abort();
  expect((await failed).code).toBe('CANCELLED');
  for (const { elements, result } of await Promise.all(others)) {
    expect(elements).toEqual([79_800]);
    expect(partitionsOnWorkers(result.plan)).toBeGreaterThan(0);
  }
});

const module = file(
  `import { appendFileSync } from 'node:fs';
  import { setTimeout } from 'node:timers/promises';
  export class Stuck {
    constructor(log, how) { this.log = log; this.how = how; }
    async process() {
      appendFileSync(this.log, (this.mark = 'p'));
      if (this.how === 'loops') for (;;);
      await setTimeout(20);
    }
    teardown() { if (this.mark) appendFileSync(this.log, 't'); }
  }`,
  'stuck.mjs',
);

test.each([
  ['loops', ''],
  ['is slow', 't'],
])('a cancel stops a DoFn from a module that %s', async (how, teardowns) => {
  const log = join(folder(), 'log');
  const p = Pipeline.create({ workers: 2, partitionBytes: 8000 });
  p.apply(Create.from([...range(20_000)])).apply(ParDo.fromModule(module, 'Stuck', log, how));
  const run = p.run();
  await expect.poll(() => existsSync(log), { timeout: 20_000 }).toBe(true);
  run.cancel();
  expect((await failure(run)).code).toBe('CANCELLED');
  expect(readFileSync(log, 'utf8').replaceAll('p', '').slice(0, 1)).toBe(teardowns);
});

test('a slow reader holds back a fan-out, by count and by size', async () => {
  for (const [size, most] of [
    [1, 3000],
    [300_000, 20],
  ] as const) {
    let made = 0;
    const fanned = Pipeline.create()
      .apply(Create.of(0))
      .flatMap(function* () {
        for (;;) yield String(made++).padEnd(size);
      });
    for await (const _ of fanned) {
      await setTimeout(100);
      break;
    }
    expect(made).toBeLessThan(most);
  }
});

test('outputs that a slow step has yet to take are spilled', async () => {
  let next = 0;
  const { elements, result } = await Pipeline.create({ memoryLimit: LIMIT })
    .apply(Create.of(0, 1))
    .apply(
      ParDo.of((half: number, c: ProcessContext<string>) => {
        for (let i = 0; i < 20_000; i++) c.output(text(half * 20_000 + i));
      }),
    )
    .filter(async (line) => line === text(next++))
    .apply(Count.globally())
    .toArrayWithResult();
  expect(elements).toEqual([40_000]);
  expect(result.spilledBytes).toBeGreaterThan(4 * LIMIT);
});
