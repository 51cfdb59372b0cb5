import { chmodSync, readFileSync, readdirSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  Aggregate,
  Count,
  Create,
  CsvIO,
  FixedWindows,
  Pipeline,
  Sum,
  Window,
  WithTimestamps,
  type Plan,
} from '../../src/index.js';
import {
  DIRECT,
  TRIPS,
  backends,
  failure,
  file,
  folder,
  inWasm,
  program,
  sortedByKey,
} from '../support/index.js';

const origin = (plan: Plan) => /on (cached|newly compiled) code/.exec(String(plan))?.[1];

function scaled(cacheDir: string, factor: number) {
  const rates = new Map([[1, factor]]);
  return Pipeline.create({ compile: 'always', cacheDir })
    .apply(Create.of(0, 1, 2))
    .map((x) => {
      for (let i = 0; i < factor; i++) x += factor + (rates.get(x) ?? 0);
      return x;
    })
    .toArrayWithResult();
}

describe.each([{}, { workers: 2, partitionBytes: 3000 }])('compiled, with %j', (options) => {
  const both = async (source: any, build: (rows: any) => any) => {
    const run = (given: object) => build(Pipeline.create(given).apply(source));
    expect(
      sortedByKey(await inWasm<any>(run({ ...options, compile: 'always' }), 'wasm-compiled')),
    ).toEqual(sortedByKey(await run(DIRECT).toArray()));
  };
  const trips = CsvIO.read(TRIPS, {
    columns: {
      tpep_pickup_datetime: 'timestamp',
      store_and_fwd_flag: 'string',
      PULocationID: 'integer',
      total_amount: 'number',
      tip_amount: 'number?',
    },
  });

  test('every aggregate, by every type of key', async () => {
    const amount = (t: any) =>
      t.total_amount > 20 ? null : t.total_amount * 10 ** (t.PULocationID - 130);
    const parts = {
      n: Aggregate.count(),
      sum: Aggregate.sum(amount),
      mean: Aggregate.mean(amount),
      min: Aggregate.min(amount),
      max: Aggregate.max(amount),
    };
    const key = (t: any) =>
      [t.store_and_fwd_flag, t.PULocationID % 7, null, t.total_amount > 9][t.PULocationID % 4];
    await both(trips, (rows) => rows.apply(Aggregate.by(key, parts)));
  });

  test('a long calculation, whose values pass from one loop to the next', async () => {
    const weights = Array.from({ length: 20 }, (_, i) => i / 7 - 1);
    await both(trips, (rows) =>
      rows.map((t) => {
        let [sum, hash, turns] = [0, t.PULocationID, 0];
        for (const weight of weights) {
          sum += Math.max(0, weight * t.total_amount - sum);
          hash = (hash * 31) ^ (hash >>> 3);
        }
        for (let left = hash & 15; left > 0; left--) turns += sum;
        for (const weight of weights) sum = sum / 2 + weight * turns;
        return { key: 0, value: [sum, hash, turns, t.tip_amount] };
      }),
    );
  });

  test('windows, and two feeds of one table', async () => {
    await both(trips, (rows) =>
      rows
        .apply(WithTimestamps.of((t: any) => t.tpep_pickup_datetime))
        .apply(Window.into(FixedWindows.of(86_400_000)))
        .map((t) => ({ key: t.PULocationID % 3, value: t.total_amount }))
        .apply(Sum.perKey()),
    );
    await both(trips, (rows) =>
      rows.flatMap((t) => [t.PULocationID, t.total_amount]).apply(Count.perElement()),
    );
  });

  test('cells of every spelling, in files whose columns are in different orders', async () => {
    const inside = folder();
    const cells = ['1', '-2.5', '"3"', ' 4 ', '1e3', '12345678.9012345678', 'NaN', '-0', '.5'];
    file(
      `a,b,unread\n${cells.map((cell, i) => `${cell},${i % 2 ? '' : cell},${i % 3 ? cell : ''}\n`).join('')}`,
      '1.csv',
      inside,
    );
    file(`x,y,unread,b,a\r\n${cells.map((cell) => `,,1,,${cell}\r\n`).join('')}`, '2.csv', inside);
    await both(
      CsvIO.read(join(inside, '*.csv'), {
        columns: { a: 'number', b: 'number?', unread: 'number?' },
      }),
      (rows) => rows.map((t) => ({ key: 0, value: [t.a, t.b] })),
    );
  });

  test('a bad cell fails the run, whether or not it is read', async () => {
    const rows = Pipeline.create({ ...options, compile: 'always' }).apply(
      CsvIO.read(file('a,b\n1,2\n3,4.5\n'), { columns: { a: 'number', b: 'integer' } }),
    );
    expect(await failure(rows.map((t) => t.a).toArray())).toMatchObject({
      code: 'BAD_ROW',
      line: 3,
      column: 'b',
    });
  });
});

test('a loop never runs on a row that was filtered out, and a very long one is left to JavaScript', async () => {
  const { elements, result } = await Pipeline.create({ compile: 'always' })
    .apply(Create.of(-1, 3, 5e6, 0.5))
    .filter((x) => x > 0 && Number.isInteger(x))
    .map((x) => {
      let turns = 0;
      while (x-- !== 0) turns++;
      return turns;
    })
    .toArrayWithResult();
  expect([elements, result.plan.steps[2]]).toMatchObject([
    [3, 5e6],
    { backend: 'wasm-compiled', rowsInJs: 1 },
  ]);
});

test('explain shows the source, which holds none of the text of the program', async () => {
  const secret = '"); evil(); //';
  const rows = Pipeline.create()
    .apply(CsvIO.read(file('a_name\nx\n'), { columns: { a_name: 'string' } }))
    .filter((t) => t.a_name !== secret);
  const plan = await rows.explain({ source: true });
  expect([(await rows.explain()).sources, backends(plan)]).toEqual([[], ['wasm', 'wasm']]);
  expect(plan.sources).toEqual([
    { stage: 1, source: expect.stringContaining('export function run') },
  ]);
  expect(plan.sources[0]!.source).not.toMatch(/evil|a_name/);
  expect(String(plan)).toContain('| export function run');
});

describe('the cache', () => {
  test('is private, and serves other captured numbers', async () => {
    const cacheDir = join(folder(), 'new');
    const runs = [await scaled(cacheDir, 2), await scaled(cacheDir, 0), await scaled(cacheDir, 1)];
    expect(runs.map(({ elements, result }) => [elements, origin(result.plan)])).toEqual([
      [[4, 7, 6], 'newly compiled'],
      [[0, 1, 2], 'cached'],
      [[1, 3, 3], 'cached'],
    ]);
    const modes = [cacheDir, ...readdirSync(cacheDir).map((name) => join(cacheDir, name))].map(
      (path) => statSync(path).mode & 0o777,
    );
    expect(modes).toEqual([0o700, 0o600]);
  });

  test.each<[string, (path: string) => void]>([
    ['cut short', (path) => writeFileSync(path, readFileSync(path).subarray(0, 100))],
    [
      'changed',
      (path) =>
        writeFileSync(
          path,
          readFileSync(path).map((byte, i, all) => (i === all.length - 9 ? byte ^ 1 : byte)),
        ),
    ],
    ['writable by others', (path) => chmodSync(path, 0o666)],
  ])('replaces an entry that is %s', async (_, damage) => {
    const cacheDir = folder();
    await scaled(cacheDir, 1);
    damage(join(cacheDir, readdirSync(cacheDir)[0]!));
    const runs = [await scaled(cacheDir, 1), await scaled(cacheDir, 1)];
    expect(runs.map(({ elements, result }) => [elements[1], origin(result.plan)])).toEqual([
      [3, 'newly compiled'],
      [3, 'cached'],
    ]);
  });

  test('may be impossible to write', async () => {
    const { elements, result } = await scaled(join(file(''), 'inside a file'), 1);
    expect([elements, origin(result.plan)]).toEqual([[1, 3, 3], 'newly compiled']);
  });

  test('drops its oldest entries, and nothing else', async () => {
    const cacheDir = folder();
    const name = (i: number) => `kernel-1-${String(i).padStart(64, '0')}.bin`;
    for (let i = 0; i < 300; i++) utimesSync(file('', name(i), cacheDir), i, i);
    utimesSync(file('', 'notes.txt', cacheDir), 0, 0);
    await scaled(cacheDir, 1);
    const left = readdirSync(cacheDir);
    expect([
      left.length,
      ...['notes.txt', name(299), name(0)].map((kept) => left.includes(kept)),
    ]).toEqual([257, true, true, false]);
  });

  test('is shared by processes that race', async () => {
    const cacheDir = folder();
    const source = `const { elements, result } = await b.Pipeline.create({ compile: 'always', cacheDir: ${JSON.stringify(cacheDir)} })
      .apply(b.Create.of(4)).map((x) => x * 2).toArrayWithResult();
      console.log(elements[0], result.plan.steps[1].backend, /cached/.test(result.plan));`;
    for (const { stdout } of await Promise.all([program(source), program(source), program(source)]))
      expect(stdout).toMatch(/^8 wasm-compiled/);
    expect([(await program(source)).stdout, readdirSync(cacheDir).length]).toEqual([
      '8 wasm-compiled true\n',
      1,
    ]);
  });
});

describe("'auto'", () => {
  /** Minutes of work for JavaScript, so that it is worth a compile on any machine. `take` ends it. */
  const longRun = (cacheDir: string, onPartition: string) => `
    import { readdirSync } from 'node:fs';
    import childProcess from 'node:child_process';
    import { syncBuiltinESMExports } from 'node:module';
    const { fork } = childProcess;
    let compiler, after = 0, stop = false;
    childProcess.fork = (...args) => (compiler = fork(...args));
    syncBuiltinESMExports();
    const cacheDir = ${JSON.stringify(cacheDir)};
    const p = b.Pipeline.create({ cacheDir, workers: 2, partitionBytes: 4000 });
    const spin = (x) => { let y = 0; for (let i = x % 2; i < 20000; i++) y = y * 0.5 + x; return [x, y]; };
    let rows = 0;
    const check = ([x, y]) => { if (x !== rows++ || y !== 2 * x) throw new Error('wrong at ' + x); return x % 500 === 0 && (${onPartition}); };
    const { result } = await p.apply(b.Create.from(Array.from({ length: 4e6 }, (_, i) => i))).map(spin).filter(check).take(1).toArrayWithResult();
    console.log(result.plan.steps[1].backend, result.plan.steps[1].rowsInJs, Boolean(compiler), readdirSync(cacheDir).length);`;

  test('switches over on a long run, and a second process uses the cache', async () => {
    const source = longRun(folder(), 'readdirSync(cacheDir).length > 0 && ++after > 12');
    const [first, second] = [await program(source), await program(source)];
    expect([first.stdout, second.stdout], first.stderr).toEqual([
      'wasm-compiled 0 true 1\n',
      'wasm-compiled 0 false 1\n',
    ]);
  });

  test('neither the run nor the process waits for a compile', async () => {
    // A stopped compiler never finishes, so any wait would end at the time limit.
    const { code, stdout, stderr } =
      await program(`${longRun(folder(), "compiler?.kill('SIGSTOP')")}
      process.on('exit', () => compiler.kill('SIGKILL'));`);
    expect([code, stdout], stderr).toEqual([0, 'js-worker undefined true 0\n']);
  });

  test('compiles nothing for a small job', async () => {
    const cacheDir = folder();
    await inWasm(
      Pipeline.create({ cacheDir })
        .apply(Create.of(1))
        .map((x) => x * 2),
    );
    expect(readdirSync(cacheDir)).toEqual([]);
  });
});
