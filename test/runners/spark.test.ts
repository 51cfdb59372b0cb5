// What the Spark runner decides before it needs Spark. The rest is in test/spark.

import { once } from 'node:events';
import { chmodSync, mkdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import {
  Count,
  Create,
  CsvIO,
  Log,
  PAssert,
  Pipeline,
  PipelineOptions,
  Sample,
  Sum,
} from '../../src/index.js';
import { TRIPS, failure, file, folder } from '../support/index.js';

afterEach(() => vi.unstubAllEnvs());

const fares = (options: object = {}) =>
  Pipeline.create({ runner: 'spark', ...options })
    .apply('Read', CsvIO.read(TRIPS, { columns: { total_amount: 'number' } }))
    .map((trip) => trip.total_amount);

/** A Spark whose spark-submit is this script. */
function sparkWith(script: string): void {
  const home = folder();
  mkdirSync(join(home, 'bin'));
  chmodSync(file(`#!/bin/sh\n${script}`, 'spark-submit', join(home, 'bin')), 0o755);
  vi.stubEnv('SPARK_HOME', home);
}

test('a step with effects runs on the driver after the last grouping', async () => {
  const logged = fares().apply(Sample.fixedSizeGlobally(3)).apply(Log.elements()).map(String);
  PAssert.that(logged).satisfies(() => true);
  const { steps } = await logged.explain();
  const backendOf = (name: string) => steps.find((step) => step.name === name)!.backend;
  expect(['Map', 'Sample/Combine', 'Log', 'Map_2', 'PAssert/Check'].map(backendOf)).toEqual([
    'wasm',
    'js-worker',
    'js-main',
    'js-main',
    'js-main',
  ]);
});

test('before a grouping it is refused, with the reason, and nothing is submitted', async () => {
  sparkWith('exit 1');
  let calls = 0;
  const error = await failure(
    fares()
      .apply('Tally', (input) => input.map((fare) => (calls++, fare)))
      .filter(Boolean)
      .apply('Total', Sum.globally())
      .toArray(),
  );
  expect([error.code, calls]).toEqual(['INVALID_PIPELINE', 0]);
  expect(error.message).toMatch(
    /^Step "Tally\/Map" can run only on the driver, but "Total" follows it.* it assigns to `calls`/,
  );
});

test('a stream is refused', async () => {
  const endless = Pipeline.create({ runner: 'SparkRunner' }).apply(Create.unbounded([1]));
  expect((await failure(endless.toArray())).message).toContain('only the direct runner');
});

test('no Spark', async () => {
  vi.stubEnv('SPARK_HOME', '');
  vi.stubEnv('PATH', folder());
  expect((await failure(fares().toArray())).message).toMatch(
    /^The Spark runner needs Spark, but spark-submit is not on the PATH/,
  );
  vi.stubEnv('SPARK_HOME', folder());
  expect((await failure(fares().toArray())).message).toContain('which has no bin/spark-submit');
});

test('an unreachable master', async () => {
  sparkWith('exit 1');
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const sparkMaster = `spark://127.0.0.1:${(server.address() as any).port}`;
  await once(server.close(), 'close');
  expect(await failure(fares({ sparkMaster }).apply(Count.globally()).toArray())).toMatchObject({
    code: 'ENGINE_FAILED',
    message: expect.stringContaining(`The Spark master at ${sparkMaster} cannot be reached`),
  });
});

test('settings go to spark-submit, except secret ones, and its failure comes without the trace', async () => {
  sparkWith(
    `printf 'noise\\nException in thread "main" org.apache.spark.SparkException: %s\\n\\tat a.B.c(B.scala:1)\\n' "$*" >&2; exit 1`,
  );
  const options = PipelineOptions.fromArgs([
    '--runner=SparkRunner',
    '--sparkMaster=yarn',
    '--sparkConf=spark.jars=a,b',
    '--sparkConf=spark.x.password=hush',
  ]);
  expect((await failure(fares(options).toArray())).message).toMatch(
    /^Spark could not start: --master yarn --deploy-mode client --conf spark\.jars=a,b \S+driver\.py \S+\n[^\n]*spark\.beamfuse\.log\.$/,
  );
});

test("the options are checked, unless they are another runner's program's own", () => {
  expect(() => fares({ sparkConf: { memory: '4g' } })).toThrow('The option sparkConf');
  expect(() => fares({ sparkMaster: '--help' })).toThrow('The option sparkMaster');
  const own = PipelineOptions.fromArgs(['--sparkMaster=3'], { sparkMaster: { type: 'number' } });
  expect(() => Pipeline.create(own)).not.toThrow();
});
