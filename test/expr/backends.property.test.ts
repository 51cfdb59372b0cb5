// Generated functions on awkward values: the original against all four backends.

import { isDeepStrictEqual } from 'node:util';
import { runInThisContext } from 'node:vm';
import { expect, test } from 'vitest';
import { ParDo, Pipeline, type PCollection, type PipelineOptions } from '../../src/index.js';
import { folder, inZone, runs } from '../support/index.js';
import { CAPTURED, FUNCTIONS_PER_ROUND, RULES, generate, type Generated } from './grammar.js';
import { READ, ROWS } from './rows.js';

const evaluate = (source: string) =>
  runInThisContext(`"use strict"; (() => { ${CAPTURED}; return ${source}; })()`);

/** A step before the function keeps it from a faster backend. */
const BACKENDS: Record<string, [PipelineOptions, before?: string]> = {
  wasm: [{ compile: 'never' }],
  'wasm-compiled': [{ compile: 'always', cacheDir: folder() }],
  'js-worker': [{ compile: 'never', workers: 2, partitionBytes: 8192 }, '(t) => [].concat(t)[0]'],
  'js-main': [{ compile: 'never' }, '(t) => (Math.random(), t)'],
};

type Outcome = { elements: unknown[] } | { error: string };

const describe = (error: any) => `${error.name}: ${error.message}`;

/** Such as `table['constructor']`. It cannot leave a worker. */
const holdsFunction = (value: unknown): boolean =>
  typeof value === 'function' ||
  (typeof value === 'object' && value !== null && Object.values(value).some(holdsFunction));

function reference(fn: any, isDoFn: boolean): Outcome {
  const elements: unknown[] = [];
  try {
    for (const row of ROWS) {
      if (isDoFn)
        elements.push(
          ...(fn(row, { output: (value: unknown) => void elements.push(value) }) ?? []),
        );
      else elements.push(fn(row));
    }
    return { elements };
  } catch (error) {
    return { error: describe(error) };
  }
}

async function run(backend: string, fn: any, isDoFn: boolean) {
  const [options, before] = BACKENDS[backend]!;
  let rows: PCollection<unknown> = Pipeline.create(options).apply(READ);
  if (before) rows = rows.map(evaluate(before));
  try {
    const { elements, result } = await (
      isDoFn ? rows.apply(ParDo.of(fn)) : rows.map(fn)
    ).toArrayWithResult();
    return { outcome: { elements }, step: result.plan.steps.at(-1)! };
  } catch (error: any) {
    return { outcome: { error: describe(error.code === 'USER_CODE' ? error.cause : error) } };
  }
}

/** The first row that throws ends a run, so such a function is also tried inside a try. */
function formsOf({ source, isDoFn }: Generated): string[] {
  if ('elements' in reference(evaluate(source), isDoFn)) return [source];
  return [
    source,
    `((f) => (t, c) => { try { return f(t, c); } catch { return ['threw']; } })(${source})`,
  ];
}

inZone('America/New_York');

const { seed, numRuns } = runs(FUNCTIONS_PER_ROUND);

test(
  'no backend differs from the original, and most functions and rows run in WebAssembly',
  { timeout: numRuns * 10_000 },
  async () => {
    const tally = () => ({ functions: 0, inWasm: 0, rows: 0, rowsInWasm: 0 });
    const tallies = { wasm: tally(), 'wasm-compiled': tally() };
    const unseen = new Set(Object.values(RULES).flat());
    const reasons: string[] = [];

    for (let index = 0; index < numRuns; index++) {
      const generated = generate(seed, index);
      const { isDoFn, isNumeric, rules } = generated;
      for (const source of formsOf(generated)) {
        const fn = evaluate(source);
        const expected = reference(fn, isDoFn);
        for (const backend of Object.keys(BACKENDS)) {
          const { outcome, step } = await run(backend, fn, isDoFn);
          if (!isDeepStrictEqual(outcome, expected))
            expect(outcome, `function ${index} on ${backend}: ${source}`).toStrictEqual(expected);
          if (!step) continue;
          if (backend.startsWith('js')) {
            if (!holdsFunction(expected) && !source.includes('["constructor"]'))
              expect(step.backend, `${step.reason}: ${source}`).toBe(backend);
            continue;
          }
          const isThere = step.backend === backend;
          if (isThere && backend === 'wasm-compiled') for (const rule of rules) unseen.delete(rule);
          // A loop whose turns vary is not for the prebuilt kernels.
          if (backend === 'wasm' && step.reason?.includes('only a compiled stage')) continue;
          if (!isThere) reasons.push(`${backend}: ${step.reason}`);
          if (!isNumeric) continue;
          const counts = tallies[backend as keyof typeof tallies];
          counts.functions++;
          counts.inWasm += Number(isThere);
          counts.rows += ROWS.length;
          counts.rowsInWasm += isThere ? ROWS.length - step.rowsInJs! : 0;
        }
      }
    }

    const report = `${JSON.stringify(tallies)}\n${reasons.join('\n')}`;
    if (process.env.BEAMFUSE_SCALE) console.log(report);
    for (const { functions, inWasm, rows, rowsInWasm } of Object.values(tallies)) {
      expect(inWasm / functions, report).toBeGreaterThanOrEqual(0.8);
      expect(rowsInWasm / rows, report).toBeGreaterThanOrEqual(0.8);
    }
    expect([...unseen], `Rules that never ran in WebAssembly. ${report}`).toEqual([]);
  },
);
