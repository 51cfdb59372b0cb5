// Several runs in one process, and so in one Spark application. dataframe.py does the same.

import { join } from 'node:path';
import { CsvIO, Mean, Pipeline, PipelineOptions } from 'beamfuse';
import { OUTPUT, type Answer } from './report.js';

export interface ClusterReport {
  answer: Answer;
  seconds: Record<'first' | 'again' | 'tiny' | 'write', number>;
}

const [large, small, ...flags] = process.argv.slice(2) as [string, string, ...string[]];
const columns = {
  PULocationID: 'integer',
  trip_distance: 'number',
  total_amount: 'number',
} as const;

const trips = (path: string) =>
  Pipeline.create(PipelineOptions.fromArgs(flags))
    .apply(CsvIO.read(path, { columns }))
    .filter((t) => t.trip_distance > 0);

async function taxi(path: string): Promise<Answer> {
  const means = trips(path)
    .map((t) => ({ key: t.PULocationID, value: t.total_amount / t.trip_distance }))
    .apply(Mean.perKey());
  return (await means.toArray()).map(({ key, value }) => [key, value]);
}

function write(): Promise<unknown> {
  const kept = trips(large);
  kept.apply(CsvIO.write(join(OUTPUT, 'trips')));
  return kept.pipeline.run();
}

async function timed(work: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

const answer = await taxi(large);
const seconds = {
  first: (Date.now() - Number(process.env.BENCH_STARTED)) / 1000,
  again: await timed(() => taxi(large)),
  tiny: await timed(() => taxi(small)),
  write: await timed(write),
};
console.log(JSON.stringify({ answer, seconds } satisfies ClusterReport));
