import { expect, test } from 'vitest';
import { Aggregate, CsvIO, Pipeline, type PipelineOptions } from '../../src/index.js';
import { DIRECT, failure, file, forced, sortedByKey } from '../support/index.js';

const lines = Array.from(
  { length: 3000 },
  (_, i) => `${i % 7},${i % 7 && i % 5 ? i % 400 : ''},${i}`,
);
const path = file(`k,v,i\n${lines.join('\n')}`);
const read = (options: PipelineOptions) =>
  Pipeline.create(options).apply(
    CsvIO.read(path, { columns: { k: 'integer', v: 'number?', i: 'integer' } }),
  );
const SPLIT = [{ workers: 1, partitionBytes: 4000 }, forced({ workers: 2, partitionBytes: 4000 })];

const aggregates = {
  values: Aggregate.countDistinct((r: any) => r.v),
  sum: Aggregate.sum((r: any) => r.i),
  mixed: Aggregate.countDistinct(async (r: any) => [r.v, undefined, `${r.v}`, -0, 0, NaN][r.i % 6]),
  '"odd" name': Aggregate.countDistinct((r: any) => ({ v: r.v })),
};

test.each(SPLIT)(
  'counts among other aggregates keep their values and places, with %o',
  async (options) => {
    const results = async (given: PipelineOptions) => {
      const rows = read(given);
      const none = rows.filter((r) => r.i < 0);
      const [byKey, ...rest] = await rows.pipeline.collect(
        rows.apply(Aggregate.by((r) => r.k, aggregates)),
        rows.apply(Aggregate.globally(aggregates)),
        none.apply(Aggregate.globally(aggregates)),
        none.apply(Aggregate.globally(aggregates).withoutDefaults()),
      );
      return JSON.stringify([sortedByKey(byKey), rest]);
    };
    expect(await results(options)).toBe(await results(DIRECT));
  },
);

test('the pairs are made distinct in the kernels', async () => {
  const plan = await read(SPLIT[0]!)
    .apply(Aggregate.by((r) => r.k, { n: aggregates.values }))
    .explain();
  const first = plan.steps.filter(({ stage }) => stage === 1);
  expect(first.length).toBeGreaterThan(2);
  expect(new Set(first.map(({ backend }) => backend))).toEqual(new Set(['wasm']));
});

test.each(SPLIT)(
  'a value that is no key is refused in the name of the step, with %o',
  async (options) => {
    const refused = (given: PipelineOptions) =>
      failure(
        read(given)
          .apply(
            'Count',
            Aggregate.globally({
              n: Aggregate.countDistinct((r) => (r.i === 2000 ? new Map() : r.i)),
            }),
          )
          .toArray(),
      );
    expect((await refused(options)).message).toBe((await refused(DIRECT)).message);
  },
);
