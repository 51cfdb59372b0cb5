import {
  Aggregate,
  Count,
  CsvIO,
  DoFn,
  Filter,
  Join,
  Mean,
  ParDo,
  Pipeline,
  PipelineOptions,
  Sum,
  TextIO,
  type ProcessContext,
} from 'beamfuse';
import { FLAGS, INPUT, JOB, OUTPUT, SECOND, pairs, report, type Answer } from './report.js';
import { shiftCode } from './shift-code.js';

const pipeline = Pipeline.create(PipelineOptions.fromArgs(FLAGS));
const TRIP = { PULocationID: 'integer', trip_distance: 'number', total_amount: 'number' } as const;

class ExtractCost extends DoFn<string, number> {
  process(line: string, c: ProcessContext<number>): void {
    const cost = Number.parseFloat(line.split(',')[16] ?? '');
    c.output(Number.isNaN(cost) ? 0 : cost);
  }
}

const JOBS: Record<string, () => Promise<Answer>> = {
  taxi: () =>
    pairs(
      pipeline
        .apply(CsvIO.read(INPUT, { columns: TRIP }))
        .filter((t) => t.trip_distance > 0)
        .map((t) => ({ key: t.PULocationID, value: t.total_amount / t.trip_distance }))
        .apply(Mean.perKey()),
    ),

  async tour() {
    const costs = pipeline.apply(TextIO.read(INPUT)).apply(ParDo.of(new ExtractCost()));
    const [[above], [below]] = await pipeline.collect(
      costs.apply(Filter.greaterThanEq(15)).apply(Sum.globally()),
      costs.apply(Filter.lessThan(15)).apply(Sum.globally()),
    );
    return [
      ['true', above!],
      ['false', below!],
    ];
  },

  async stations() {
    const stations = await pipeline
      .apply(
        CsvIO.read(INPUT, {
          header: ['name', 'degrees'],
          delimiter: ';',
          columns: { name: 'string', degrees: 'number' },
        }),
      )
      .apply(
        Aggregate.by((r) => r.name, {
          min: Aggregate.min((r) => r.degrees),
          mean: Aggregate.mean((r) => r.degrees),
          max: Aggregate.max((r) => r.degrees),
        }),
      )
      .toArray();
    return stations.map(({ key, value }) => [key, value.min, value.mean, value.max]);
  },

  words: () =>
    pairs(
      pipeline
        .apply(TextIO.read(INPUT))
        .flatMap((line) => line.match(/\p{L}+/gu))
        .apply(Count.perElement()),
    ),

  async pickups() {
    const [counts] = await pipeline
      .apply(CsvIO.read(INPUT, { columns: { tpep_pickup_datetime: 'string' } }))
      .map((t) => t.tpep_pickup_datetime)
      .apply(Count.perElement())
      .apply(
        Aggregate.globally({
          keys: Aggregate.count(),
          squares: Aggregate.sum(({ value }) => value * value),
        }),
      )
      .toArray();
    return [['all', counts!.keys, counts!.squares]];
  },

  async quoted() {
    const [sum] = await pipeline
      .apply(CsvIO.read(INPUT, { columns: { price: 'number' } }))
      .map((r) => r.price)
      .apply(Sum.globally())
      .toArray();
    return [['all', sum!]];
  },

  async write() {
    pipeline
      .apply(
        CsvIO.read(INPUT, {
          columns: {
            tpep_pickup_datetime: 'string',
            trip_distance: 'number',
            total_amount: 'number',
          },
        }),
      )
      .filter((t) => t.trip_distance > 1)
      .map((t) => ({
        pickup: t.tpep_pickup_datetime,
        miles: t.trip_distance,
        total: t.total_amount,
      }))
      .apply(CsvIO.write(OUTPUT, { singleFile: true }));
    await pipeline.run();
    return [];
  },

  regex: () =>
    pairs(
      pipeline
        .apply(
          CsvIO.read(INPUT, {
            columns: {
              tpep_pickup_datetime: 'string',
              tpep_dropoff_datetime: 'string',
              total_amount: 'number',
            },
          }),
        )
        .map((t) => ({
          key: shiftCode(t.tpep_pickup_datetime, t.tpep_dropoff_datetime),
          value: t.total_amount,
        }))
        .apply(Sum.perKey()),
    ),

  export: () =>
    pairs(
      pipeline
        .apply(CsvIO.read<Record<'DOLocationID' | 'fare_amount' | 'tip_amount', number>>(INPUT))
        .filter((t) => t.fare_amount > 0)
        .map((t) => ({ key: t.DOLocationID, value: t.tip_amount / t.fare_amount }))
        .apply(Mean.perKey()),
    ),

  digits: () =>
    pairs(
      pipeline
        .apply(CsvIO.read(INPUT, { columns: { cell: 'integer', x: 'number', y: 'number' } }))
        .map((p) => ({ key: p.cell, value: Math.abs(p.x - p.y) }))
        .apply(Mean.perKey()),
    ),

  wide: () =>
    pairs(
      pipeline
        .apply(CsvIO.read(INPUT, { columns: { c10: 'integer', c101: 'number', c199: 'number' } }))
        .map((r) => ({ key: r.c10, value: r.c101 * r.c199 }))
        .apply(Sum.perKey()),
    ),

  join() {
    const boroughs = pipeline
      .apply(CsvIO.read(SECOND, { columns: { LocationID: 'integer', Borough: 'string' } }))
      .map((z) => ({ key: z.LocationID, value: z.Borough }));
    return pairs(
      pipeline
        .apply(CsvIO.read(INPUT, { columns: { PULocationID: 'integer', total_amount: 'number' } }))
        .map((t) => ({ key: t.PULocationID, value: t.total_amount }))
        .apply(Join.inner(boroughs))
        .map(({ value: [total, borough] }) => ({ key: borough, value: total }))
        .apply(Sum.perKey()),
    );
  },
};

report(await JOBS[JOB]!());
