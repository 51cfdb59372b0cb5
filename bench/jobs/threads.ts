// Jobs with much work after a grouping, or in a DoFn. They report how much of it the main thread did.

import { existsSync, readFileSync } from 'node:fs';
import {
  Create,
  CsvIO,
  DoFn,
  Flatten,
  GroupByKey,
  Join,
  ParDo,
  Pipeline,
  PipelineOptions,
  Sort,
  State,
  TupleTag,
  View,
  type KV,
  type PCollection,
  type ProcessContext,
} from 'beamfuse';
import { FLAGS, INPUT, JOB, report } from './report.js';
import { totals } from './totals.js';

const pipeline = Pipeline.create(PipelineOptions.fromArgs(FLAGS));
const trips = pipeline.apply(
  CsvIO.read(INPUT, {
    columns: {
      tpep_pickup_datetime: 'string',
      tpep_dropoff_datetime: 'string',
      PULocationID: 'integer',
      total_amount: 'number',
    },
  }),
);
const byZone = (): PCollection<KV<number, number>> =>
  trips.map((t) => ({ key: t.PULocationID, value: t.total_amount }));

class Change extends DoFn<KV<number, number>, number> {
  readonly last = State.value<number>();

  process({ value }: KV<number, number>, c: ProcessContext<number>): void {
    c.output(Math.abs(value - (c.state(this.last).read() ?? 0)));
    c.state(this.last).write(value);
  }
}

const JOBS: Record<string, () => PCollection<number>> = {
  group: () =>
    byZone()
      .apply(GroupByKey.create())
      .map(({ value }) => Float64Array.from(value).sort())
      .map((amounts) => amounts[amounts.length >> 1]!),
  join: () =>
    trips
      .map((t) => ({ key: t.tpep_pickup_datetime, value: t.total_amount }))
      .apply(Join.full(trips.map((t) => ({ key: t.tpep_dropoff_datetime, value: t.total_amount }))))
      .map(({ value: [starting, ending] }) => Math.abs((starting ?? 0) - (ending ?? 0))),
  sort: () => trips.apply(Sort.by((t) => t.tpep_pickup_datetime)).map((t) => t.total_amount),
  state: () => byZone().apply(ParDo.of(new Change())),
  'side-input'() {
    const rates = pipeline
      .apply(Create.from(Array.from({ length: 260 }, (_, key) => ({ key, value: 1 + key / 1000 }))))
      .apply(View.asMap());
    const unrated = new TupleTag<number>('unrated');
    const rated = byZone().apply(
      ParDo.of(({ key, value }: KV<number, number>, c: ProcessContext<number>) => {
        const rate = c.sideInput(rates).get(key);
        if (rate === undefined) c.outputTo(unrated, value);
        else c.output(value * rate);
      })
        .withSideInputs(rates)
        .withOutputTags(unrated),
    );
    return pipeline.apply(Flatten.of(rated.main, rated.get(unrated)));
  },
};

/** Linux alone says how long one thread has run, in nanoseconds. */
function mainShare(): { mainShare?: number } {
  const path = '/proc/thread-self/schedstat';
  if (!existsSync(path)) return {};
  const { user, system } = process.cpuUsage();
  return { mainShare: Number.parseInt(readFileSync(path, 'utf8')) / 1000 / (user + system) };
}

report(await totals(JOBS[JOB]!(), (x) => x), mainShare());
