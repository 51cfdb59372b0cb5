import { expect, test } from 'vitest';
import * as beamfuse from '../../src/index.js';
import {
  Aggregate,
  Count,
  Create,
  CsvIO,
  Flatten,
  PTransform,
  Pipeline,
  TextIO,
  type KV,
  type PCollection,
} from '../../src/index.js';
import { ROOT, node, onEveryRunner } from '../support/index.js';

test('the exports are those that we mean to keep', () => {
  expect(Object.keys(beamfuse).sort().join(' ')).toBe(
    'AfterAll AfterEach AfterFirst AfterPane AfterProcessingTime AfterWatermark Aggregate ArrowIO BeamfuseError Calendar ' +
      'CoGroupByKey Combine Count Create CsvIO CustomIO Distinct DoFn Filter FixedWindows FlatMapElements Flatten ' +
      'GlobalWindows GroupByKey GroupIntoBatches Join JsonIO KV Keys KvSwap Latest Log MAX_TIMESTAMP MIN_TIMESTAMP ' +
      'MapElements Max Mean Metrics Min PAssert PCollection PTransform ParDo ParquetIO Partition Pipeline PipelineOptions ' +
      'ReadError Regex Repeatedly Reshuffle Sample Sessions SimpleFunction SlidingWindows Sort State StepError ' +
      'Sum TestStream TextIO Timer Top TupleTag Values View Window WithKeys WithTimestamps pure',
  );
});

onEveryRunner((options) => {
  test('composites nest their names, and a repeated name gets a suffix', async () => {
    class CountWords extends PTransform<PCollection<string>, PCollection<KV<string, number>>> {
      expand(lines: PCollection<string>) {
        return lines.flatMap((line) => line.split(' ')).apply('Tally', Count.perElement());
      }
    }
    const byParity = (numbers: PCollection<number>) => ({
      even: numbers.filter((n) => n % 2 === 0),
      odd: numbers.filter((n) => n % 2 === 1),
    });
    const pipeline = Pipeline.create(options);
    const lines = pipeline.apply('Lines', Create.of('a b', 'a'));
    const count = new CountWords();
    lines.apply(count);
    const { even, odd } = lines
      .apply(count)
      .map(({ value }) => value)
      .apply(byParity);
    expect(await pipeline.collect(even, odd, even)).toEqual([[2], [1], [2]]);
    expect((await pipeline.run()).plan.steps.map(({ name }) => name)).toEqual([
      'Lines',
      'CountWords/FlatMap',
      'CountWords/Tally',
      'CountWords_2/FlatMap',
      'CountWords_2/Tally',
      'Map',
      'byParity/Filter',
      'byParity/Filter_2',
    ]);
  });
});

test('a composite may take several collections', async () => {
  const pipeline = Pipeline.create();
  const inputs = { a: pipeline.apply(Create.of(1)), b: pipeline.apply(Create.of(2)) };
  const both = pipeline.applyTo(inputs, 'Both', ({ a, b }) => pipeline.apply(Flatten.of(a, b)));
  const { elements, result } = await both.toArrayWithResult();
  expect([elements, result.plan.steps.at(-1)!.name]).toEqual([[1, 2], 'Both/Flatten']);
});

const one = (): any => Pipeline.create().apply(Create.of(1));

test.each<[() => unknown, string]>([
  [() => Pipeline.create({ runner: 'fast' as any }), "one of 'wasm', 'direct'"],
  [() => Pipeline.create({ workers: 0 }), 'workers'],
  [() => Pipeline.create({ partitionBytes: 0.5 }), 'partitionBytes'],
  [() => one().map('x'), 'must be a function'],
  [() => one().apply(Count), 'apply takes a transform'],
  [() => one().apply(Create.of(1)), 'applies to a Pipeline'],
  [() => Pipeline.create().apply(Count.globally() as any), 'Apply a source first'],
  [() => Pipeline.create().apply(Flatten.of(one())), 'another pipeline'],
  [() => Create.from('abc' as any), 'use Create.of'],
  [() => Aggregate.globally({ n: 1 as any }), 'Aggregate.count'],
  [() => CsvIO.read('a.csv', { encoding: 'klingon' }), 'an encoding'],
  [() => CsvIO.read('a.csv', { dateFormat: 'DD/MM' }), 'dateFormat'],
  [() => CsvIO.read('a.csv', { timeZone: 'Mars' }), 'time zone'],
  [() => CsvIO.read('a.csv', { decimal: ',', thousands: ',' }), 'decimal and thousands'],
  [() => CsvIO.read(5 as any), 'a path, a URL or a stream'],
  [() => TextIO.write('-', { shards: 2 }), 'standard output'],
  [() => CsvIO.read('a.csv', { columns: { a: 'float' as any } }), 'column "a"'],
  [
    () => CsvIO.read('a.csv', { columns: { a: 'number' }, delimeter: ';' } as any),
    'Did you mean "delimiter"',
  ],
  [() => CsvIO.read('a.csv', { columns: { a: 'number' }, delimiter: '||' }), 'one ASCII character'],
  [() => TextIO.write('https://127.0.0.1/out'), 'gs://bucket/name'],
])('misuse fails at once: %s', (misuse, message) => {
  expect(misuse).toThrow(
    expect.objectContaining({ name: 'BeamfuseError', message: expect.stringContaining(message) }),
  );
});

test('element types flow through the built declarations with no casts', async () => {
  const { code, stdout } = await node([
    `${ROOT}node_modules/typescript/bin/tsc`,
    '-p',
    'test/types',
  ]);
  expect([code, stdout]).toEqual([0, '']);
});
