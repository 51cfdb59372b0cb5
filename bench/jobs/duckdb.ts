import { INPUT, JOB, OUTPUT, SECOND } from './report.js';
import { reportQuery, text } from './sql.js';

const csv = (options: string): string => `read_csv(${text(INPUT)}, ${options})`;
const TRIPS = csv(
  "types = { PULocationID: 'INTEGER', trip_distance: 'DOUBLE', total_amount: 'DOUBLE', tpep_pickup_datetime: 'VARCHAR' }",
);

const QUERIES: Record<string, string> = {
  taxi: `SELECT PULocationID, avg(total_amount / trip_distance) FROM ${TRIPS} WHERE trip_distance > 0 GROUP BY 1`,
  tour: `SELECT total_amount >= 15, sum(total_amount) FROM ${TRIPS} GROUP BY 1`,
  stations: `SELECT name, min(degrees), avg(degrees), max(degrees)
    FROM ${csv("header = false, delim = ';', columns = { name: 'VARCHAR', degrees: 'DOUBLE' }")} GROUP BY 1`,
  words: `SELECT word, count(*) FROM (
      SELECT unnest(regexp_extract_all(line, '\\p{L}+')) AS word
      FROM ${csv("header = false, delim = '|', quote = '', auto_detect = false, columns = { line: 'VARCHAR' }")}
    ) GROUP BY 1`,
  pickups: `SELECT 'all', count(*), sum(n * n) FROM (SELECT count(*) AS n FROM ${TRIPS} GROUP BY tpep_pickup_datetime)`,
  // Its parallel reader gives up on this file, and its message advises this option.
  quoted: `SELECT 'all', sum(price) FROM ${csv("parallel = false, types = { price: 'DOUBLE' }")}`,
  write: `COPY (SELECT tpep_pickup_datetime AS pickup, trip_distance AS miles, total_amount AS total
    FROM ${TRIPS} WHERE trip_distance > 1) TO ${text(OUTPUT)}`,
  export: `SELECT DOLocationID, avg(tip_amount / fare_amount) FROM ${csv('header = true')} WHERE fare_amount > 0 GROUP BY 1`,
  digits: `SELECT cell, avg(abs(x - y)) FROM ${csv("types = { x: 'DOUBLE', y: 'DOUBLE' }")} GROUP BY 1`,
  wide: `SELECT c10, sum(c101 * c199) FROM ${csv("types = { c101: 'DOUBLE', c199: 'DOUBLE' }")} GROUP BY 1`,
  join: `SELECT Borough, sum(total_amount) FROM ${TRIPS} JOIN read_csv(${text(SECOND)}) ON PULocationID = LocationID GROUP BY 1`,
};

await reportQuery(QUERIES[JOB]!);
