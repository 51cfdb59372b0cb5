// ParDo.fromModule: DoFns with effects, on workers.

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { Count, Create, CsvIO, ParDo, Pipeline, TextIO } from '../../src/index.js';
import {
  DIRECT,
  ROOT,
  failure,
  file,
  folder,
  node,
  onEveryRunner,
  partitionsOnWorkers,
  program,
} from '../support/index.js';

const PACKAGE = JSON.stringify(pathToFileURL(join(ROOT, 'dist/index.js')));
const MODULE = file(
  `import { appendFileSync } from 'node:fs';
  import { isMainThread, threadId } from 'node:worker_threads';
  import { Metrics } from ${PACKAGE};
  export class Audit {
    batch = [];
    constructor(log, failAt) { Object.assign(this, { log, failAt }); }
    note(text) { appendFileSync(this.log, JSON.stringify([process.pid + ' ' + threadId, text]) + '\\n'); }
    async setup() { this.note('setup'); }
    process(row, c) {
      this.note(row.id);
      Metrics.counter('rows').inc();
      if (row.id === this.failAt) throw Object.assign(new RangeError('no ' + row.id), { code: 'E_ROW' });
      this.batch.push(row.id + (c.options.suffix ?? ''));
    }
    finishBundle() { return this.batch.splice(0); }
    teardown() { this.note('teardown'); }
  }
  export default (x, c) => c.output([x, isMainThread]);
  export const closures = (x, c) => c.output(() => x);
  export const notADoFn = 5;`,
  'audit.mjs',
);

// Text that looks like records, inside quotes, so that a guessed boundary would be wrong.
const IDS = Array.from({ length: 40 }, (_, i) => `r${i}`);
const CSV = `id,note\n${IDS.map((id) => `${id},"\nfake,""\nfake,""\n"\n`).join('')}`;
const POOL = { workers: 2, partitionBytes: 50 };

function audit(options: object, failAt?: string, csv = CSV) {
  const log = join(folder(), 'log');
  const ids = Pipeline.create({ ...options, suffix: '!' })
    .apply(CsvIO.read(file(csv), { columns: { id: 'string' } }))
    .apply('Audit', ParDo.fromModule<{ id: string }, string>(MODULE, 'Audit', log, failAt));
  const notes = (): [string, string][] =>
    readFileSync(log, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  return { ids, notes };
}

onEveryRunner(
  (options) => {
    test('each row is processed once, between a setup and a teardown on its thread', async () => {
      const { ids, notes } = audit(options);
      expect(await ids.toArray()).toEqual(IDS.map((id) => `${id}!`));
      expect(
        notes()
          .map(([, text]) => text)
          .filter((text) => !/setup|teardown/.test(text))
          .sort(),
      ).toEqual(IDS.toSorted());
      for (const thread of new Set(notes().map(([id]) => id))) {
        expect(
          notes()
            .filter(([id]) => id === thread)
            .map(([, text]) => text)
            .join(' '),
        ).toMatch(/^setup (r\d+ )*teardown$/);
      }
    });

    test('an error arrives with its stack and fields, and no row is tried again', async () => {
      const { ids, notes } = audit(options, 'r20');
      const error = await failure(ids.toArray());
      expect(error).toMatchObject({
        code: 'USER_CODE',
        step: 'Audit',
        message: 'Step "Audit" failed: no r20',
      });
      expect(error.cause).toMatchObject({
        name: 'RangeError',
        code: 'E_ROW',
        stack: expect.stringContaining('audit.mjs'),
      });
      const texts = notes().map(([, text]) => text);
      const rows = texts.filter((text) => /^r\d/.test(text));
      expect(rows).toEqual([...new Set(rows)]);
      expect(texts.filter((text) => text === 'teardown').length).toBe(
        texts.filter((text) => text === 'setup').length,
      );
    });

    test('a bad row has its true line', async () => {
      expect(
        await failure(audit(options, undefined, `${CSV}a,b,c\n${CSV}`).ids.toArray()),
      ).toMatchObject({ code: 'BAD_ROW', line: 162 });
    });
  },
  [DIRECT, {}, POOL, { workers: 3, partitionBytes: 7, compile: 'always' }],
);

const numbers = () =>
  Pipeline.create({ workers: 2, partitionBytes: 8 }).apply(Create.of(1, 2, 3, 4, 5, 6));

test('it runs on workers, and its metrics count', async () => {
  const { result } = await audit(POOL).ids.toArrayWithResult();
  expect([
    result.plan.steps[1]!.backend,
    partitionsOnWorkers(result.plan) > 10,
    result.metrics.counter('rows'),
  ]).toEqual(['js-worker', true, 40]);
  expect(
    (
      await numbers()
        .apply(ParDo.fromModule(pathToFileURL(MODULE)))
        .toArray()
    )[5],
  ).toEqual([6, false]);
});

test('a module that workers cannot load runs on the main thread', async () => {
  const path = file(
    "import { isMainThread } from 'node:worker_threads'; if (!isMainThread) throw new Error('main only'); export default (x) => [x];",
    'main.mjs',
  );
  const { elements, result } = await numbers().apply(ParDo.fromModule(path)).toArrayWithResult();
  expect([elements.length, result.plan.steps[1]]).toMatchObject([
    6,
    { backend: 'js-main', reason: expect.stringContaining('main only') },
  ]);
});

test("an error of another realm, as Node's are under Jest, gives its message", async () => {
  const path = file(
    `import { runInNewContext } from 'node:vm'; throw runInNewContext("new Error('no licence')");`,
    'foreign.mjs',
  );
  const run = Pipeline.create().apply(Create.of(1)).apply(ParDo.fromModule(path)).toArray();
  expect((await failure(run)).message).toContain('foreign.mjs: no licence');
});

test('mistakes are named', async () => {
  const message = async (...args: [string, string]) =>
    (
      await failure(
        numbers()
          .apply(ParDo.fromModule(...args))
          .toArray(),
      )
    ).message;
  expect(await message(MODULE, 'Audi')).toMatch(/no such export.*Audit/);
  expect(await message(MODULE, 'notADoFn')).toContain('not a DoFn');
  expect(await message(`${MODULE}.missing`, 'X')).toContain('audit.mjs.missing');
  expect(await message(MODULE, 'closures')).toContain('cannot be copied between threads');
  expect(() => ParDo.fromModule('./audit.mjs')).toThrow('import.meta.url');
  expect(() => ParDo.fromModule(MODULE, 'Audit', () => 1)).toThrow('plain data');
  const entry = file(
    `import { ParDo } from ${PACKAGE}; ParDo.fromModule(import.meta.url);`,
    'entry.mjs',
  );
  expect((await node([entry])).stderr).toContain('entry file');
});

/** Three blocks of a stream, with `pause` before the last, by when the workers have had tasks. */
function paused(module: string, pause: () => Promise<unknown>, ...args: unknown[]) {
  async function* input() {
    yield* ['x\n'.repeat(200_000), 'x\n'.repeat(200_000)];
    await pause();
    yield 'x\n';
  }
  return Pipeline.create({ workers: 2, partitionBytes: 4096 })
    .apply(TextIO.read(input(), { encoding: 'utf-8' }))
    .apply('Idle', ParDo.fromModule(file(module, 'idle.mjs'), 'default', ...args))
    .apply(Count.globally())
    .toArray();
}

/** A DoFn whose worker does `act` once it has had a bundle and the file `go` exists. */
const onSignal = (act: string) => `import { existsSync, writeFileSync } from 'node:fs';
  import { isMainThread } from 'node:worker_threads';
  export default class {
    constructor(folder) { this.folder = folder; }
    process(x, c) { c.output(x); }
    finishBundle() {
      if (isMainThread) return;
      this.timer ??= setInterval(() => {
        if (!existsSync(this.folder + '/go')) return;
        writeFileSync(this.folder + '/done', '');
        ${act}
      }, 5);
    }
  }`;

async function whileIdle(act: string) {
  const signals = folder();
  const pause = async () => {
    await setTimeout(500);
    file('', 'go', signals);
    await expect.poll(() => existsSync(join(signals, 'done')), { timeout: 20_000 }).toBe(true);
    await setTimeout(100);
  };
  return paused(onSignal(act), pause, signals);
}

test("a module's timers run between tasks", async () => {
  expect(await whileIdle('')).toEqual([400_001]);
});

test.each([
  ["throw new Error('lost the lease')", 'lost the lease'],
  ['process.exit(0)', 'exited'],
])('a worker that ends between tasks, by %s, fails the run', async (act, text) => {
  expect(await failure(whileIdle(act))).toMatchObject({
    code: 'ENGINE_FAILED',
    message: expect.stringContaining(text),
  });
});

test('all that a worker prints in teardown arrives', async () => {
  const path = file(
    'export default { process() {}, teardown() { for (let i = 0; i < 500; i++) console.log(i); } };',
    'loud.mjs',
  );
  const { stdout } = await program(`await b.Pipeline.create({ workers: 2, partitionBytes: 8 })
    .apply(b.Create.of(1, 2, 3, 4, 5, 6)).apply(b.ParDo.fromModule(${JSON.stringify(path)})).toArray();`);
  const count = (line: string) => stdout.split('\n').filter((other) => other === line).length;
  expect([count('0') > 1, count('499')]).toEqual([true, count('0')]);
});

test.each([
  ["throw new Error('not in a thread')", 'not in a thread'],
  ['process.exit(0)', 'exited'],
])('a worker that ends as it starts, by %s, fails the run', async (act, text) => {
  const preload = file(`if (!require('node:worker_threads').isMainThread) ${act};`, 'preload.cjs');
  const path = file('export default (x) => [x];', 'same.mjs');
  const { stdout } = await program(
    `await b.Pipeline.create({ workers: 2, partitionBytes: 8 }).apply(b.Create.of(1, 2, 3, 4, 5, 6))
      .apply(b.ParDo.fromModule(${JSON.stringify(path)})).toArray().catch((error) => console.log(error.code, error.message));`,
    ['--require', preload],
  );
  expect(stdout).toMatch(new RegExp(`^ENGINE_FAILED .*${text}`));
});
