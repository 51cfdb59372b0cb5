import {
  Aggregate,
  Count,
  CsvIO,
  Distinct,
  DoFn,
  JsonIO,
  Mean,
  ParDo,
  ParquetIO,
  Pipeline,
  PipelineOptions,
  Sessions,
  Sort,
  State,
  Sum,
  TextIO,
  TupleTag,
  View,
  Window,
  GlobalWindows,
  WithTimestamps,
  type KV,
  type PCollection,
  type ProcessContext,
} from 'beamfuse';
import { FLAGS, INPUT, JOB, OUTPUT, SECOND, pairs, report, type Answer } from '../report.js';
import { totals } from '../totals.js';

type Trip = Record<
  'PULocationID' | 'DOLocationID' | 'trip_distance' | 'fare_amount' | 'total_amount',
  number
> & { tpep_pickup_datetime: string };

interface ShopEvent {
  type: string;
  user: { place: { country: string } };
  item: { price: number };
}

const pipeline = Pipeline.create(PipelineOptions.fromArgs(FLAGS));
const trips = (): PCollection<Trip> => pipeline.apply(CsvIO.read<Trip>(INPUT));
const TIMED = {
  tpep_pickup_datetime: 'timestamp',
  PULocationID: 'integer',
  fare_amount: 'number',
} as const;
const REQUEST = /"\w+ (\S+) [^"]*" \d+ (\d+)/;

class RunningTotal extends DoFn<KV<number, number>, number> {
  readonly total = State.value<number>();

  process({ value }: KV<number, number>, c: ProcessContext<number>): void {
    const total = (c.state(this.total).read() ?? 0) + value;
    c.state(this.total).write(total);
    c.output(total);
  }
}

const JOBS: Record<string, () => Promise<Answer>> = {
  async 'sort-and-write'() {
    trips()
      .apply(Sort.by((t) => t.tpep_pickup_datetime))
      .apply(CsvIO.write(OUTPUT, { singleFile: true }));
    await pipeline.run();
    return [];
  },

  dearest: () =>
    totals(
      trips()
        .apply(Sort.by((t) => t.total_amount, { descending: true }))
        .take(100),
      (t) => t.total_amount,
    ),

  distinct: () =>
    totals(
      trips()
        .map((t) => [t.PULocationID, t.DOLocationID, t.fare_amount])
        .apply(Distinct.create()),
      (row) => row[2]!,
    ),

  'count-distinct': () =>
    pairs(
      trips()
        .apply(
          Aggregate.by((t) => t.PULocationID, {
            times: Aggregate.countDistinct((t) => t.tpep_pickup_datetime),
          }),
        )
        .map(({ key, value }) => ({ key, value: value.times })),
    ),

  'running-total': () =>
    totals(
      pipeline
        .apply(CsvIO.read<Record<'id6' | 'v1', number>>(INPUT))
        .map((r) => ({ key: r.id6, value: r.v1 }))
        .apply(ParDo.of(new RunningTotal())),
      (total) => total,
    ),

  sessions: () =>
    totals(
      pipeline
        .apply(CsvIO.read(INPUT, { columns: TIMED }))
        .apply(WithTimestamps.of((t) => t.tpep_pickup_datetime))
        .apply(Window.into(Sessions.withGapDuration(600_000)))
        .map((t) => t.PULocationID)
        .apply(Count.perElement())
        .apply(Window.into(new GlobalWindows())),
      ({ value }) => value * value,
    ),

  weekdays: () =>
    pairs(
      pipeline
        .apply(CsvIO.read(INPUT, { columns: TIMED }))
        .map((t) => {
          const date = new Date(t.tpep_pickup_datetime);
          return { key: date.getUTCDay() * 24 + date.getUTCHours(), value: t.fare_amount };
        })
        .apply(Mean.perKey()),
    ),

  async 'side-input'() {
    const boroughs = pipeline
      .apply(CsvIO.read<{ LocationID: number; Borough: string }>(SECOND))
      .map((z) => ({ key: z.LocationID, value: z.Borough }))
      .apply(View.asMap());
    const unknown = new TupleTag<number>('unknown');
    const found = trips().apply(
      ParDo.of((t: Trip, c: ProcessContext<KV<string, number>>) => {
        const borough = c.sideInput(boroughs).get(t.PULocationID);
        if (borough === undefined) c.outputTo(unknown, t.total_amount);
        else c.output({ key: borough, value: t.total_amount });
      })
        .withSideInputs(boroughs)
        .withOutputTags(unknown),
    );
    const [sums, [rest]] = await pipeline.collect(
      found.main.apply(Sum.perKey()),
      found.get(unknown).apply(Sum.globally()),
    );
    return [...sums.map(({ key, value }): Answer[0] => [key, value]), ['unknown', rest!]];
  },

  'web-log': () =>
    pairs(
      pipeline
        .apply(TextIO.read(INPUT))
        .map((line) => {
          const [, path, bytes] = REQUEST.exec(line)!;
          return { key: path!, value: Number(bytes) };
        })
        .apply(Sum.perKey()),
    ),

  'from-parquet': () =>
    pairs(
      pipeline
        .apply(
          ParquetIO.read(INPUT, {
            columns: { PULocationID: 'integer', trip_distance: 'number', total_amount: 'number' },
          }),
        )
        .filter((t) => t.trip_distance > 0)
        .map((t) => ({ key: t.PULocationID, value: t.total_amount / t.trip_distance }))
        .apply(Mean.perKey()),
    ),

  async 'to-parquet'() {
    trips().apply(ParquetIO.write(OUTPUT, { singleFile: true }));
    await pipeline.run();
    return [];
  },

  'nested-json': () =>
    pairs(
      pipeline
        .apply(JsonIO.read<ShopEvent>(INPUT))
        .filter((e) => e.type === 'purchase')
        .map((e) => ({ key: e.user.place.country, value: e.item.price }))
        .apply(Sum.perKey()),
    ),
};

report(await JOBS[JOB]!());
