// Whole pipelines, generated from a seed, on forced workers and on the direct runner.

import { rmSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Pipeline, StepError, type PCollection, type PipelineOptions } from '../../src/index.js';
import { DIRECT, folder, forced, runs } from '../support/index.js';
import { inputs, prepare, type Row } from './input.js';
import { kernelsNotCalled } from './kernel-calls.js';
import { KEYS, KINDS, inOneOrder } from './steps.js';

vi.mock('../../src/wasm/load.js', async (original) => {
  const load = await original<typeof import('../../src/wasm/load.js')>();
  const { noting } = await import('./kernel-calls.js');
  return {
    ...load,
    instantiate: (module: object, imports: object) => noting(load.instantiate(module, imports)),
  };
});

const step = fc.record({
  // A join has the most forms. Only some forms of either reach the kernels.
  kind: fc.constantFrom(
    ...Object.keys(KINDS),
    ...Array<string>(6).fill('join'),
    ...Array<string>(2).fill('state'),
  ),
  key: fc.constantFrom(...Object.keys(KEYS)),
  pick: fc.noBias(fc.nat(47)),
});

const specs = fc.record({
  input: inputs(fc.constantFrom(0, 1, 40, 300, 300, 1500)),
  other: inputs(fc.constantFrom(0, 2, 4, 4, 40)),
  steps: fc.array(step, { minLength: 1, maxLength: 5 }),
  options: fc.record(
    {
      workers: fc.constantFrom(2, 3),
      partitionBytes: fc.constantFrom(400, 3000, undefined),
      memoryLimit: fc.constantFrom(undefined, undefined, 32 * 1024),
    },
    { noNullPrototype: true },
  ),
});

/** Tables leave the kernels as batches only when they have many keys, and a bucket is cut only when it has many rows. */
const largeSpecs = fc.record({
  input: inputs(fc.constant(60_000)).map((input) => ({
    ...input,
    format: 'csv' as const,
    keys: input.keys > 4 ? 50_000 : 2000,
  })),
  other: inputs(fc.constant(4000)).map((input) => ({
    ...input,
    format: 'csv' as const,
    keys: 50_000,
    skew: 0,
    nulls: 0,
  })),
  steps: fc.array(
    fc.record({
      kind: fc.constantFrom(
        'combine',
        'summary',
        'summary',
        'aggregate',
        'moments',
        'distinct',
        'best',
        'accumulate',
        'join',
      ),
      key: fc.constantFrom('number', 'string', 'array', 'date'),
      pick: fc.noBias(fc.nat(47)),
    }),
    { minLength: 1, maxLength: 1 },
  ),
  options: fc.record({
    workers: fc.constant(2),
    partitionBytes: fc.constantFrom(300_000, 2 ** 20),
    memoryLimit: fc.constantFrom(undefined, 2 ** 24),
  }),
});

/** A lookup runs in kernels only if its key does, and its table is small and comes from a file. */
const lookupSpecs = fc.record({
  input: inputs(fc.constant(1500)).map((input) => ({ ...input, format: 'csv' as const })),
  other: inputs(fc.constantFrom(4, 40)).map((input) => ({ ...input, format: 'csv' as const })),
  steps: fc.array(
    fc.record({
      kind: fc.constantFrom('lookUp', 'lookUp', 'join', 'words'),
      key: fc.constantFrom('number', 'string', 'array', 'date', 'bigint'),
      pick: fc.noBias(fc.nat(47)),
    }),
    { minLength: 1, maxLength: 2 },
  ),
  options: fc.record({ workers: fc.constant(2), partitionBytes: fc.constantFrom(3000, 20_000) }),
});

type Spec = typeof specs extends fc.Arbitrary<infer T> ? T : never;
type Read = (p: Pipeline) => PCollection<Row>;

async function outcomeOf({ steps }: Spec, [read, readOther]: Read[], options: PipelineOptions) {
  const pipeline = Pipeline.create(options);
  let rows = read!(pipeline);
  const other = readOther!(pipeline);
  let isOrdered = true;
  for (const { kind, key, pick } of steps) {
    const { needsOrder, losesOrder, apply } = KINDS[kind]!;
    if (needsOrder && !isOrdered) [rows, isOrdered] = [inOneOrder(rows), true];
    rows = rows.apply(kind, (input) => apply(input, { key: KEYS[key]!, pick, other }));
    if (losesOrder) isOrdered = false;
  }
  try {
    const { elements, result } = await rows.toArrayWithResult();
    const lines = elements.map((row) => JSON.stringify(row));
    // Reading may run ahead of a take.
    const isCounted = !steps.some(({ kind }) => ['take', 'top'].includes(kind));
    const seen = {
      lines: isOrdered ? lines : lines.sort(),
      counted: isCounted ? result.metrics.counter('rows') : undefined,
      warnings: isCounted ? result.warnings.map(({ code }) => code).sort() : undefined,
    };
    return { seen, result };
  } catch (error) {
    if (!(error instanceof StepError && error.cause instanceof RangeError)) throw error;
    // Around a lookup, a run with several faults may report any of them.
    const count = (name: string) => steps.filter(({ kind }) => kind === name).length;
    return { seen: { error: count('join') > 0 && count('error') > 1 ? 'any' : error.message } };
  }
}

/** What a plan shows of each way through the kernels, all of which some pipeline must take. */
const IN_PLANS = {
  lookups: /Look up/,
  joinsInKernels: /Join\.\w+\/FlatMap +wasm/,
  sortsInKernels: /Elements +wasm/,
  stateInKernels: /RunningTotal\) +wasm/,
  accumulators: /kept as numbers/,
};

test('a generated pipeline gives what the direct runner gives', { timeout: 0 }, async () => {
  const reached: Record<string, number> = { workers: 0, spills: 0, errors: 0 };
  const check = async (spec: Spec) => {
    const inside = folder();
    const reads = [prepare(spec.input, inside, 'input'), prepare(spec.other, inside, 'other')];
    const expected = await outcomeOf(spec, reads, DIRECT);
    const { seen, result } = await outcomeOf(spec, reads, forced(spec.options));
    expect(seen).toEqual(expected.seen);
    // On this thread, where the calls of the kernels are noted.
    const alone = {
      ...spec.options,
      workers: 1,
      partitionBytes: Math.min(spec.options.partitionBytes ?? 3000, 300_000),
    };
    expect((await outcomeOf(spec, reads, alone)).seen).toEqual(expected.seen);
    rmSync(inside, { recursive: true });

    const plan = result?.plan.toString() ?? '';
    const ranOnWorkers = / [1-9]\d* on workers/.test(plan);
    const mayStop = spec.steps.some(({ kind }) => ['take', 'top'].includes(kind));
    if (result && spec.input.format !== 'array' && spec.input.count > 0 && !mayStop)
      expect(ranOnWorkers, plan).toBe(true);
    reached.workers! += Number(ranOnWorkers);
    reached.spills! += Number((result?.spilledBytes ?? 0) > 0);
    reached.errors! += Number(!result);
    for (const [way, pattern] of Object.entries(IN_PLANS))
      reached[way] = (reached[way] ?? 0) + Number(pattern.test(plan));
  };
  await fc.assert(fc.asyncProperty(specs, check), runs(400));
  await fc.assert(fc.asyncProperty(largeSpecs as fc.Arbitrary<Spec>, check), runs(30));
  await fc.assert(fc.asyncProperty(lookupSpecs as fc.Arbitrary<Spec>, check), runs(60));
  for (const [what, count] of Object.entries(reached)) expect(count, what).toBeGreaterThan(0);
  // Only compiled code calls that one.
  expect(kernelsNotCalled('exchange', 'tables')).toEqual(['groupOfNumber']);
});
