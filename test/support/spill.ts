import { readdirSync } from 'node:fs';
import { expect } from 'vitest';
import { Create, Pipeline, type PCollection, type PipelineOptions } from '../../src/index.js';
import { DIRECT, folder } from './index.js';

export const LIMIT = 256 * 1024;

export function* range<T = number>(count: number, make = (i: number) => i as T): Generator<T> {
  for (let i = 0; i < count; i++) yield make(i);
}

/** An iterable that a second run can read again. */
export const many = <T>(count: number, make: (i: number) => T): Iterable<T> => ({
  [Symbol.iterator]: () => range(count, make),
});

/** Sixty characters that differ with `i`. */
export const text = (i: number) => String(i).padStart(60, 'x');

type Build = (p: Pipeline) => PCollection<any>;

/** Fails unless the run spills twice its limit, and leaves nothing behind. */
export async function spilling(build: Build, options: PipelineOptions = {}): Promise<any[]> {
  const tempDir = folder();
  const { elements, result } = await build(
    Pipeline.create({ memoryLimit: LIMIT, tempDir, ...options }),
  ).toArrayWithResult();
  expect(result.spilledBytes).toBeGreaterThan(2 * LIMIT);
  expect(readdirSync(tempDir)).toEqual([]);
  return elements;
}

/** Compares with the direct runner, which holds everything in memory. */
export async function expectSameSpilled(
  build: Build,
  order: 'in order' | 'in any order',
  options: PipelineOptions = {},
) {
  const lines = (elements: unknown[]) => {
    const all = elements.map((element) => JSON.stringify(element));
    return order === 'in order' ? all : all.sort();
  };
  const expected = lines(await build(Pipeline.create(DIRECT)).toArray());
  const found = lines(await spilling(build, options));
  expect(expected.length).toBeGreaterThan(0);
  expect(found.length).toBe(expected.length);
  const first = found.findIndex((line, i) => line !== expected[i]);
  expect(found[first]).toBe(expected[first]);
}

export const ROWS = 24_000;
export const scatter = (i: number) => (i * 7919) % ROWS;
export const pairs = (p: Pipeline, key: (i: number) => unknown, count = ROWS) =>
  p.apply(Create.from(many(count, (i) => ({ key: key(i), value: text(i) }))));
