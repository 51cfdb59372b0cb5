// Killed processes and workers, cancelling, and clusters that lack something.

import { execFileSync } from 'node:child_process';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startCluster } from '../../scripts/spark-cluster.js';
import {
  Count,
  Create,
  CsvIO,
  GroupByKey,
  Metrics,
  ParDo,
  Pipeline,
  TextIO,
  WithKeys,
} from '../../src/index.js';
import { SPARK, TRIPS, failure, file, folder, node } from '../support/index.js';
import { storage } from '../support/server.js';
import { linesOf, range, until } from './support.js';

const ROWS = 120_000;
const INPUT = file(`n\n${range(ROWS).join('\n')}\n`);
const MODULE = file(
  `import { appendFileSync, existsSync } from 'node:fs';
  export class Mortal {
    constructor(log, victim, once) { Object.assign(this, { log, victim, once }); }
    process({ n }, c) {
      if (n === this.victim && !(this.once && existsSync(this.log))) {
        appendFileSync(this.log, 'killed\\n');
        process.kill(process.pid, 'SIGKILL');
      }
      c.output(n);
    }
  }
  export class Noting {
    constructor(log, isErratic) { Object.assign(this, { log, isErratic }); }
    startBundle() { appendFileSync(this.log, process.pid + '\\n'); }
    process({ n }, c) { c.output({ key: this.isErratic ? Math.random() : n % 100, value: n }); }
  }
  export class Looping {
    constructor(log) { this.log = log; }
    process() { appendFileSync(this.log, process.pid + '\\n'); for (;;); }
  }
  export const whereabouts = () => [process.cwd()];`,
  'faults.mjs',
);

const rows = (options: object) =>
  Pipeline.create(options).apply(CsvIO.read(INPUT, { columns: { n: 'integer' } }));

function isAlive(pid: string): boolean {
  try {
    return !execFileSync('ps', ['-o', 'stat=', '-p', pid]).includes('Z');
  } catch {
    return false;
  }
}

describe('on Spark', () => {
  test('killing a Node child halfway loses and doubles nothing', async () => {
    const [log, out] = [join(folder(), 'log'), folder()];
    // By then its task has sent megabytes of both.
    const numbers = rows(SPARK).apply(
      ParDo.fromModule<any, number>(MODULE, 'Mortal', log, ROWS - 10_000, true),
    );
    const texts = numbers.map((n) => String(n).padEnd(150));
    texts.apply(TextIO.write(join(out, 'all'), { singleFile: true }));
    const groups = texts.apply(WithKeys.of((text) => Number(text) % 3)).apply(GroupByKey.create());
    groups
      .map(
        ({ key, value }) =>
          `${key} ${[...value].filter((text, i) => Number(text) === 3 * i + key).length}`,
      )
      .apply(TextIO.write(join(out, 'groups'), { singleFile: true }));
    await numbers.pipeline.run();
    expect([linesOf(log), readdirSync(out)]).toEqual([['killed'], ['all', 'groups']]);
    expect(linesOf(join(out, 'all')).map(Number)).toEqual(range(ROWS));
    expect(linesOf(join(out, 'groups')).sort()).toEqual(
      range(3).map((key) => `${key} ${ROWS / 3}`),
    );
  });

  test('a child that dies on every try fails the run, and nothing is published', async () => {
    const [log, out] = [join(folder(), 'log'), folder()];
    const numbers = rows(SPARK).apply(
      ParDo.fromModule<any, number>(MODULE, 'Mortal', log, ROWS - 1, false),
    );
    numbers.apply(TextIO.write(join(out, 'all')));
    const { code, message } = await failure(numbers.pipeline.run());
    expect([code, linesOf(log).length, readdirSync(out)]).toEqual(['ENGINE_FAILED', 4, []]);
    expect(message).toMatch(/^A task's Node process was ended by signal 9 on its last try/);
  });

  test('cancelling ends tasks that loop, and the next run works', async () => {
    const log = join(folder(), 'log');
    const run = rows(SPARK)
      .apply(ParDo.fromModule(MODULE, 'Looping', log))
      .pipeline.run();
    await until(() => linesOf(log).length === 2);
    run.cancel();
    expect(await failure(run)).toMatchObject({ code: 'CANCELLED' });
    await until(() => !linesOf(log).some(isAlive));
    expect(await rows(SPARK).apply(Count.globally()).toArray()).toEqual([ROWS]);
  });

  test("a user's error ends the job at once, with its step and the line of its source", async () => {
    const checked = rows(SPARK).apply('Check', (input) =>
      input.map(function check({ n }) {
        while (n === ROWS - 1);
        if (n === 5) throw new RangeError('five');
        return n;
      }),
    );
    const error = await failure(checked.toArray());
    expect(error).toMatchObject({
      code: 'USER_CODE',
      step: 'Check/Map',
      cause: { name: 'RangeError' },
    });
    expect(error.cause.stack).toMatch(
      /^RangeError: five\n +at check \(\S*faults\.test\.ts:\d+:\d+\)/,
    );
  });

  test('an input that executors cannot see', async () => {
    // Each process has its own, and the driver's is this project.
    const error = await failure(
      Pipeline.create(SPARK).apply(TextIO.read('/proc/self/cwd/LICENSE')).toArray(),
    );
    expect(error).toMatchObject({
      code: 'FILE_NOT_FOUND',
      file: '/proc/self/cwd/LICENSE',
      message: expect.stringMatching(/the executor on \S+ cannot see it[^]*shared file system/),
    });
  });

  test('no Node on an executor; and secrets are on no command line and in no log', async () => {
    const log = join(folder(), 'spark.log');
    const { url } = await storage({ 'b/a': 'line\n' });
    const sparkConf = [
      'spark.beamfuse.node=/nowhere/node',
      `spark.beamfuse.log=${log}`,
      'spark.hadoop.fs.secret.key=hush1',
    ];
    const lines = Pipeline.create({
      ...SPARK,
      sparkConf,
      gcsEndpoint: url,
      gcsToken: 'hush2',
    }).apply(TextIO.read('gs://b/a'));
    const { code, message } = await failure(lines.toArray());
    expect([code, message]).toEqual([
      'ENGINE_FAILED',
      expect.stringMatching(
        /^Node cannot be started by the executor on \S+ \(\/nowhere\/node: .*\n.*spark\.beamfuse\.node\.$/,
      ),
    ]);
    const commands = execFileSync('ps', ['-A', '-ww', '-o', 'args='], { encoding: 'utf8' });
    expect(commands).toContain('spark.beamfuse.node=/nowhere/node');
    expect(readFileSync(log, 'utf8')).toContain('Running Spark');
    expect(commands + readFileSync(log, 'utf8')).not.toMatch(/hush\d/);
  });

  test('a master that Spark does not know', async () => {
    const { message } = await failure(rows({ ...SPARK, sparkMaster: 'nonsense' }).toArray());
    expect(message).toMatch(/^Spark could not start: Master must .*\n[^\n]*$/);
  });

  test('the command runs a query, by default on local[*], and exits', async () => {
    const query = [
      'dist/cli.js',
      'query',
      TRIPS,
      '--by',
      'VendorID',
      '--agg',
      'sum(total_amount)',
      '--sort',
      'VendorID',
    ];
    const [there, here] = [await node([...query, '--runner=SparkRunner']), await node(query)];
    expect([there, here.code]).toEqual([here, 0]);
  });

  test('killing a worker between map and reduce loses and doubles nothing, or else fails the run', async () => {
    const cluster = await startCluster({ 'spark.shuffle.io.maxRetries': 0 });
    onTestFinished(cluster.stop);
    const options = {
      ...SPARK,
      sparkMaster: cluster.master,
      sparkConf: { 'spark.beamfuse.reducers': 4, 'spark.default.parallelism': 4 },
    };
    // Its executors may come one by one, and both must have some of the work.
    const executors = () =>
      Pipeline.create(options)
        .apply(Create.from(range(12)))
        .apply(ParDo.fromModule(MODULE, 'whereabouts'))
        .toArray();
    while (new Set(await executors()).size < 2);

    const mapped: (() => void)[] = [];
    const start = (isErratic: boolean) => {
      const log = join(folder(), 'log');
      const pipeline = Pipeline.create(options);
      const pairs = pipeline
        .apply(CsvIO.read(INPUT, { columns: { n: 'integer' } }))
        .apply(ParDo.fromModule<any, any>(MODULE, 'Noting', log, isErratic))
        .map((pair) => (Metrics.counter('rows').inc(), pair));
      // Stages run in order, so this one comes after the map and before the reduce.
      const pause = pipeline
        .apply(Create.of(0))
        .map(() => new Promise<void>((resolve) => mapped.push(resolve)));
      return {
        log,
        run: pipeline.collectWithResult(pairs.apply('Group', GroupByKey.create()), pause),
      };
    };
    const [steady, erratic] = [start(false), start(true)];
    const refused = failure(erratic.run);
    await until(() => mapped.length === 2);
    const before = linesOf(steady.log).length;
    cluster.kill(0);
    for (const resume of mapped) resume();

    const { elements, result } = await steady.run;
    expect(linesOf(steady.log).length).toBeGreaterThan(before);
    expect((elements[0] as any[]).sort((a, b) => a.key - b.key)).toEqual(
      range(100).map((key) => ({ key, value: range(ROWS / 100).map((i) => 100 * i + key) })),
    );
    expect(result.metrics.counter('rows')).toBe(ROWS);
    expect((await refused).message).toMatch(
      /^Spark lost some results, and making them again gave "Group" other elements/,
    );
  });
});
