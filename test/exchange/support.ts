// Compares a pipeline over one file with the direct runner.

import { inspect } from 'node:util';
import { expect } from 'vitest';
import { CsvIO, ParDo, Pipeline } from '../../src/index.js';
import { DIRECT, file, forced } from '../support/index.js';

const WORDS = ['a', 'é😀', '', 'two words', 'long'.repeat(40), '\uffff'];
// The kernels hand back a row whose slice cuts the emoji of `cut` in two.
const csv = (rows: number, keys: number) =>
  file(
    `k,s,n,cut\n${Array.from(
      { length: rows },
      (_, i) =>
        `${i % 110 ? (i * 7) % keys : ''},${WORDS[i % 7] ?? i % 3},${i / 10},${i % 970 ? 'x' : '😀'}\n`,
    ).join('')}`,
  );
export const columns = { k: 'integer?', s: 'string?', n: 'number', cut: 'string' } as const;
export const [FEW, MANY] = [csv(2000, 900), csv(70_000, 60_000)];
export const RUNS = [
  forced({ workers: 2, partitionBytes: 20_000 }),
  { workers: 1, partitionBytes: 5000 },
];

type Build = (rows: any) => any;

async function outcome(path: string, build: Build, options: object, isOrdered: boolean) {
  const rows = Pipeline.create(options).apply(CsvIO.read(path, { columns }));
  const { elements, result } = await build(rows).toArrayWithResult();
  const printed = elements.map((element: unknown) => inspect(element, { depth: 9 }));
  const steps = new Map<string, any>(result.plan.steps.map((step: any) => [step.name, step]));
  const seen = {
    printed: isOrdered ? printed : printed.sort(),
    warnings: result.warnings.map(({ code }: any) => code),
    rows: [steps.get('Last').rowsIn, steps.get('Last').rowsOut],
  };
  return { seen, last: steps.get('Last'), plan: result.plan.toString() };
}

/** The step named Last must run on the backend. */
export async function expectAgreement(
  build: Build,
  { path = FEW, isOrdered = false, runs = RUNS as object[], backend = 'wasm' } = {},
) {
  const expected = await outcome(path, build, DIRECT, isOrdered);
  expect(expected.seen.printed.length).toBeGreaterThan(0);
  for (const options of runs) {
    const { seen, last, plan } = await outcome(path, build, options, isOrdered);
    expect(seen).toEqual(expected.seen);
    expect(last.backend, plan).toBe(backend);
    expect(last.rowsInJs ?? 0, plan).toBeLessThan(last.rowsIn / 2);
  }
}

export const last = (rows: any, fn: (row: any) => unknown) =>
  rows.apply(
    'Last',
    ParDo.of((row: any) => [fn(row)]),
  );
