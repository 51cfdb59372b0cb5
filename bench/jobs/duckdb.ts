import { DuckDBInstance } from '@duckdb/node-api';
import { INPUT, report } from './report.js';

const connection = await (await DuckDBInstance.create(':memory:')).connect();
const reader = await connection.runAndReadAll(
  `SELECT PULocationID, avg(total_amount / trip_distance)
   FROM read_csv($1, types = { PULocationID: 'INTEGER', trip_distance: 'DOUBLE', total_amount: 'DOUBLE' })
   WHERE trip_distance > 0
   GROUP BY PULocationID`,
  [INPUT],
);

report(reader.getRows().map(([zone, mean]) => [Number(zone), Number(mean)]));
