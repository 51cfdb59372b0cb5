import pl from 'nodejs-polars';
import { INPUT, report } from './report.js';

const frame = await pl
  .scanCSV(INPUT)
  .filter(pl.col('trip_distance').gt(0))
  .groupBy('PULocationID')
  .agg(pl.col('total_amount').div(pl.col('trip_distance')).mean())
  .collect({ streaming: process.argv[3] === 'streaming' });

report(frame.rows().map(([zone, mean]) => [Number(zone), Number(mean)]));
