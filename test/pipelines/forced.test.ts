import { expect, test } from 'vitest';
import { Create, CsvIO, Pipeline, type PipelineOptions } from '../../src/index.js';
import { file, forced, onWorkers } from '../support/index.js';

const doubled = (options: PipelineOptions) =>
  Pipeline.create(options)
    .apply(CsvIO.read<any>(file('n\n1\n2\n')))
    .map(({ n }) => n * 2);

test('forced workers take even two rows, which otherwise start no pool', async () => {
  expect(await onWorkers(doubled(forced()))).toEqual([2, 4]);
  await expect(onWorkers(doubled({ workers: 2 }))).rejects.toThrow('on workers');
});

test('onWorkers fails where no worker can run', async () => {
  const lazy = Pipeline.create(forced()).apply(Create.from([1, 2].values()));
  await expect(onWorkers(lazy.map((n) => n + 1))).rejects.toThrow('on workers');
});
