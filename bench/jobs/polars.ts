import pl, { type LazyDataFrame } from 'nodejs-polars';
import { reportFrame } from './frames.js';
import { INPUT, JOB, OUTPUT, SECOND } from './report.js';

const { col } = pl;
const ALL = pl.lit('all');

const QUERIES: Record<string, () => LazyDataFrame> = {
  taxi: () =>
    pl
      .scanCSV(INPUT)
      .filter(col('trip_distance').gt(0))
      .groupBy('PULocationID')
      .agg(col('total_amount').div(col('trip_distance')).mean()),
  tour: () =>
    pl
      .scanCSV(INPUT)
      .groupBy(col('total_amount').gtEq(15).alias('above'))
      .agg(col('total_amount').sum()),
  stations: () =>
    pl
      .scanCSV(INPUT, {
        hasHeader: false,
        sep: ';',
        schema: { name: pl.String, degrees: pl.Float64 },
      })
      .groupBy('name')
      .agg(
        col('degrees').min().alias('min'),
        col('degrees').mean().alias('mean'),
        col('degrees').max().alias('max'),
      ),
  // This binding has no way to extract all matches.
  words: () =>
    pl
      .scanCSV(INPUT, { hasHeader: false, sep: '|', schema: { word: pl.String } })
      .select(col('word').str.replaceAll('[^\\p{L} ]+', ' ').str.split(' '))
      .explode('word')
      .filter(col('word').neq(pl.lit('')))
      .groupBy('word')
      .agg(pl.len()),
  pickups: () =>
    pl
      .scanCSV(INPUT)
      .groupBy('tpep_pickup_datetime')
      .agg(pl.len().alias('n'))
      .select(ALL, pl.len(), col('n').mul(col('n')).sum()),
  quoted: () => pl.scanCSV(INPUT).select(ALL, col('price').sum()),
  write: () =>
    pl
      .scanCSV(INPUT)
      .filter(col('trip_distance').gt(1))
      .select(
        col('tpep_pickup_datetime').alias('pickup'),
        col('trip_distance').alias('miles'),
        col('total_amount').alias('total'),
      )
      .sinkCSV(OUTPUT),
  export: () =>
    pl
      .scanCSV(INPUT, { sep: ';' })
      .filter(col('fare_amount').gt(0))
      .groupBy('DOLocationID')
      .agg(col('tip_amount').div(col('fare_amount')).mean()),
  digits: () =>
    pl
      .scanCSV(INPUT)
      .groupBy('cell')
      .agg(col('x').sub(col('y')).abs().mean()),
  wide: () =>
    pl
      .scanCSV(INPUT)
      .groupBy('c10')
      .agg(col('c101').mul(col('c199')).sum()),
  join: () =>
    pl
      .scanCSV(INPUT)
      .join(pl.scanCSV(SECOND), { leftOn: 'PULocationID', rightOn: 'LocationID' })
      .groupBy('Borough')
      .agg(col('total_amount').sum()),
};

await reportFrame(QUERIES[JOB]!());
