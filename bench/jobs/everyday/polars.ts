import pl, { type Expr, type LazyDataFrame } from 'nodejs-polars';
import { reportFrame, totals } from '../frames.js';
import { INPUT, JOB, OUTPUT, SECOND } from '../report.js';

const { col } = pl;
const PICKUP = 'tpep_pickup_datetime';
/** In microseconds: the binding takes no other name for the type, and ignores its unit. */
const pickupTime = (): Expr => col(PICKUP).str.strptime(pl.Datetime('ms'), '%Y-%m-%d %H:%M:%S');
const request = (group: number): Expr =>
  col('line').str.extract('"\\w+ (\\S+) [^"]*" \\d+ (\\d+)', group);

const QUERIES: Record<string, () => LazyDataFrame> = {
  'sort-and-write': () => pl.scanCSV(INPUT).sort(PICKUP).sinkCSV(OUTPUT),
  dearest: () =>
    totals(pl.scanCSV(INPUT).sort('total_amount', true).head(100), col('total_amount')),
  distinct: () =>
    totals(
      pl.scanCSV(INPUT).select('PULocationID', 'DOLocationID', 'fare_amount').unique(),
      col('fare_amount'),
    ),
  'count-distinct': () => pl.scanCSV(INPUT).groupBy('PULocationID').agg(col(PICKUP).nUnique()),
  'running-total': () =>
    totals(pl.scanCSV(INPUT).select(col('v1').cumSum().over('id6')), col('v1')),
  sessions() {
    const [zone, time, n] = [col('PULocationID'), col(PICKUP), col('n')];
    const isStart = time
      .sub(time.shift(1))
      .gtEq(600e6)
      .or(zone.neq(zone.shift(1)))
      .fillNull(1);
    return totals(
      pl
        .scanCSV(INPUT)
        .select(zone, pickupTime().cast(pl.Int64))
        .sort(['PULocationID', PICKUP])
        .groupBy(isStart.cast(pl.Int32).cumSum().alias('session'))
        .agg(pl.len().cast(pl.Int64).alias('n')),
      n.mul(n),
    );
  },
  weekdays: () =>
    pl
      .scanCSV(INPUT)
      .withColumns(pickupTime())
      .groupBy(col(PICKUP).dt.weekday().cast(pl.Int32).modulo(7).mul(24).add(col(PICKUP).dt.hour()))
      .agg(col('fare_amount').mean()),
  'side-input': () =>
    pl
      .scanCSV(INPUT)
      .join(pl.scanCSV(SECOND), { how: 'left', leftOn: 'PULocationID', rightOn: 'LocationID' })
      .groupBy(col('Borough').fillNull(pl.lit('unknown')))
      .agg(col('total_amount').sum()),
  'web-log': () =>
    pl
      .scanCSV(INPUT, { hasHeader: false, sep: '|', quoteChar: '\0', schema: { line: pl.String } })
      .select(request(1).alias('path'), request(2).cast(pl.Int64).alias('bytes'))
      .groupBy('path')
      .agg(col('bytes').sum()),
  'from-parquet': () =>
    pl
      .scanParquet(INPUT)
      .filter(col('trip_distance').gt(0))
      .groupBy('PULocationID')
      .agg(col('total_amount').div(col('trip_distance')).mean()),
  'to-parquet': () => pl.scanCSV(INPUT).sinkParquet(OUTPUT, { compression: 'snappy' }),
  'nested-json': () =>
    pl
      .scanJson(INPUT)
      .filter(col('type').eq(pl.lit('purchase')))
      .groupBy(col('user').struct.field('place').struct.field('country'))
      .agg(col('item').struct.field('price').sum()),
};

await reportFrame(QUERIES[JOB]!());
