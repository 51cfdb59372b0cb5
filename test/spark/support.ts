import { existsSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { expect } from 'vitest';
import { Pipeline, type PCollection } from '../../src/index.js';
import { SPARK } from '../support/index.js';

/** With several reducers, however small the shuffle. */
export const SPREAD = { ...SPARK, sparkConf: { 'spark.beamfuse.reducers': 3 } };

export const range = (count: number) => Array.from({ length: count }, (_, i) => i);

function sorted(elements: unknown[]) {
  const print = (element: unknown) =>
    JSON.stringify(element, (_, value) => (typeof value === 'bigint' ? `${value}n` : value));
  return elements.toSorted((a, b) => (print(a) < print(b) ? -1 : 1));
}

/** Compares with the wasm runner, in any order, and gives Spark's elements and result. */
export async function agrees(
  build: (pipeline: Pipeline) => PCollection<any>[],
  options: object = SPREAD,
) {
  const run = (given: object) => {
    const pipeline = Pipeline.create(given);
    return pipeline.collectWithResult(...build(pipeline));
  };
  const [there, here] = [
    await run(options),
    await run({ ...options, runner: 'wasm', partitionBytes: undefined }),
  ];
  expect(here.elements.flat().length).toBeGreaterThan(0);
  expect(there.elements.map(sorted)).toStrictEqual(here.elements.map(sorted));
  expect([there.result.badRows, there.result.emptyRows]).toEqual([
    here.result.badRows,
    here.result.emptyRows,
  ]);
  return there;
}

export async function until(condition: () => unknown): Promise<void> {
  for (const deadline = Date.now() + 200_000; !condition(); await setTimeout(50))
    if (Date.now() > deadline) throw new Error(`Never true: ${String(condition)}`);
}

export function linesOf(path: string): string[] {
  return existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : [];
}
