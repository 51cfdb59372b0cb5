import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, describe, expect, test } from 'vitest';
import { FORCE_WORKERS } from '../../src/core/options.js';
import type { PCollection, PipelineOptions, Plan } from '../../src/index.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const TRIPS = join(ROOT, 'datasets/trips-sample.csv');
export const PROSE = join(ROOT, 'datasets/text-sample.txt');

/** Property tests repeat exactly, unless BEAMFUSE_SEED picks other cases. */
export const runs = (count: number) => ({
  seed: Number(process.env.BEAMFUSE_SEED ?? 20_240_131),
  numRuns: count * Number(process.env.BEAMFUSE_SCALE ?? 1),
});

export const DIRECT: PipelineOptions = { runner: 'direct' };

/** Leaves even one small partition to the workers. */
export const forced = (options: PipelineOptions = {}): PipelineOptions =>
  Object.assign({ workers: 2, [FORCE_WORKERS]: true }, options);

export const isForced = (options: PipelineOptions): boolean => FORCE_WORKERS in options;

export const WASM_SETTINGS: PipelineOptions[] = [
  {},
  { partitionBytes: 1, workers: 1 },
  { partitionBytes: 17, workers: 2 },
  forced({ partitionBytes: 4096, workers: 3 }),
];

/** Its master is set by `npm run test:spark`. Any input is cut into a task for each core. */
export const SPARK: PipelineOptions = {
  runner: 'spark',
  sparkMaster: process.env.BEAMFUSE_SPARK_MASTER,
  partitionBytes: 17,
};

export function onEveryRunner(
  tests: (options: PipelineOptions) => void,
  settings = [DIRECT, ...WASM_SETTINGS],
) {
  if (SPARK.sparkMaster) describe('on Spark', () => tests(SPARK));
  else
    for (const options of settings)
      describe(`with ${JSON.stringify(options)}`, () => tests(options));
}

/** For a shared test of what no cluster does: effects before a grouping, lazy sources, uncopied objects. */
export function inOneProcess(options: PipelineOptions) {
  return test.skipIf(options.runner === 'spark');
}

const scratch = mkdtempSync(join(tmpdir(), 'beamfuse-test-'));
// On Spark all files share this module, and the cluster's folder takes the scratch with it.
if (!SPARK.sparkMaster) afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** Sets the local time zone until the file's tests end. */
export function inZone(zone: string): void {
  const before = process.env.TZ;
  process.env.TZ = zone;
  afterAll(() => {
    if (before) process.env.TZ = before;
    else delete process.env.TZ;
  });
}

export function folder(): string {
  return mkdtempSync(join(scratch, 'f'));
}

export function file(content: string | Uint8Array, name = 'input.csv', inside = folder()): string {
  writeFileSync(join(inside, name), content);
  return join(inside, name);
}

export async function failure(run: PromiseLike<unknown>): Promise<any> {
  const outcome = await run.then(
    (value) => ({ value }),
    (error: unknown) => ({ error }),
  );
  if ('error' in outcome) return outcome.error;
  throw new Error(`Expected a failure, but got ${JSON.stringify(outcome.value)}`);
}

export function sortedByKey<T extends { key: unknown }>(pairs: T[]): T[] {
  return pairs.toSorted((a, b) => (String(a.key) < String(b.key) ? -1 : 1));
}

export function backends(plan: Plan): string[] {
  return plan.steps.map(({ backend }) => backend);
}

/** The elements; fails if any step, or any row, fell back to JavaScript. */
export async function inWasm<T>(collection: PCollection<T>, backend = 'wasm'): Promise<T[]> {
  const { elements, result } = await collection.toArrayWithResult();
  for (const step of result.plan.steps)
    expect(step, step.reason).toMatchObject({ backend, rowsInJs: 0 });
  return elements;
}

/** Collects with `inWasm`, except on the direct runner, which has no WebAssembly. */
export function inWasmUnlessDirect(options: PipelineOptions): (collection: any) => Promise<any[]> {
  return options.runner === 'direct' ? (collection) => collection.toArray() : inWasm;
}

export function partitionsOnWorkers(plan: Plan): number {
  return Number(/(\d+) on workers/.exec(plan.toString())![1]);
}

/** Its elements. Under `forced` options, it fails if no worker ran a partition of any stage. */
export async function onWorkers<T>(collection: PCollection<T>): Promise<T[]> {
  const { elements, result } = await collection.toArrayWithResult();
  expect(result.plan.toString()).toMatch(/ [1-9]\d* on workers/);
  return elements;
}

export function node(
  args: string[],
  cwd = ROOT,
): Promise<{ code: unknown; stdout: string; stderr: string }> {
  return new Promise((resolve) => {
    execFile(process.execPath, args, { cwd, timeout: 200_000 }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

/** Runs a module in a new process, with the built package as `b`. */
export function program(source: string, flags: string[] = []) {
  return node([...flags, '--input-type=module', '-e', `import * as b from 'beamfuse';\n${source}`]);
}
