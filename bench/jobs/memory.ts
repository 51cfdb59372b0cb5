// Jobs whose state is large. Each reduces its results to two sums, which depend on all of them.

import { Count, CsvIO, GroupByKey, Pipeline, PipelineOptions, Sort } from 'beamfuse';
import { FLAGS, INPUT, JOB, report } from './report.js';

interface Trip {
  tpep_pickup_datetime: string;
  total_amount: number;
}

const pipeline = Pipeline.create(PipelineOptions.fromArgs(FLAGS));
let [count, check] = [0, 0];

/** Its check depends on the order. */
function tally(trip: Trip): void {
  count++;
  check = (check * 31 + Math.round(Math.abs(trip.total_amount) * 100)) % 1_000_003;
}

const JOBS: Record<string, () => unknown> = {
  'many-keys': () =>
    pipeline
      .apply(
        CsvIO.read(INPUT, {
          columns: { tpep_pickup_datetime: 'string', tpep_dropoff_datetime: 'string' },
        }),
      )
      .map((t) => `${t.tpep_pickup_datetime} ${t.tpep_dropoff_datetime}`)
      .apply(Count.perElement())
      .map(({ value }) => {
        count++;
        check += value * value;
      }),
  'one-key': () =>
    pipeline
      .apply(CsvIO.read<Trip>(INPUT))
      .map((t) => ({ key: 'all', value: t }))
      .apply(GroupByKey.create())
      .flatMap(({ value }) => value)
      .map(tally),
  sort: () =>
    pipeline
      .apply(CsvIO.read<Trip>(INPUT))
      .apply(Sort.by((t) => t.tpep_pickup_datetime))
      .map(tally),
};

JOBS[JOB]!();
const { spilledBytes } = await pipeline.run();
report([...[count, check].entries()], { spilledBytes });
