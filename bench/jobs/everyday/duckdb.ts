import { INPUT, JOB, OUTPUT, SECOND } from '../report.js';
import { reportQuery, text, totals } from '../sql.js';

const TRIPS = `read_csv(${text(INPUT)})`;
const LINES = `read_csv(${text(INPUT)}, header = false, delim = '|', quote = '', auto_detect = false, columns = { line: 'VARCHAR' })`;

const QUERIES: Record<string, string> = {
  'sort-and-write': `COPY (FROM ${TRIPS} ORDER BY tpep_pickup_datetime) TO ${text(OUTPUT)}`,
  dearest: totals(`FROM ${TRIPS} ORDER BY total_amount DESC LIMIT 100`, 'total_amount'),
  distinct: totals(
    `SELECT DISTINCT PULocationID, DOLocationID, fare_amount FROM ${TRIPS}`,
    'fare_amount',
  ),
  'count-distinct': `SELECT PULocationID, count(DISTINCT tpep_pickup_datetime) FROM ${TRIPS} GROUP BY 1`,
  'running-total': totals(
    `SELECT sum(v1) OVER (PARTITION BY id6 ORDER BY line ROWS UNBOUNDED PRECEDING) AS total
    FROM (SELECT id6, v1, row_number() OVER () AS line FROM read_csv(${text(INPUT)}))`,
    'total',
  ),
  sessions: totals(
    `WITH trips AS (SELECT PULocationID AS zone, tpep_pickup_datetime AS pickup FROM ${TRIPS}),
      starts AS (SELECT *, coalesce(pickup - lag(pickup) OVER (PARTITION BY zone ORDER BY pickup) >= INTERVAL 10 MINUTE, true) AS is_start FROM trips),
      numbered AS (SELECT zone, sum(is_start::INTEGER) OVER (PARTITION BY zone ORDER BY pickup) AS session FROM starts)
    SELECT count(*) AS n FROM numbered GROUP BY zone, session`,
    'n * n',
  ),
  weekdays: `SELECT dayofweek(tpep_pickup_datetime) * 24 + hour(tpep_pickup_datetime), avg(fare_amount) FROM ${TRIPS} GROUP BY 1`,
  'side-input': `SELECT coalesce(Borough, 'unknown'), sum(total_amount)
    FROM ${TRIPS} LEFT JOIN read_csv(${text(SECOND)}) ON PULocationID = LocationID GROUP BY 1`,
  'web-log': `SELECT request.path, sum(request.bytes::INTEGER) FROM (
      SELECT regexp_extract(line, '"\\w+ (\\S+) [^"]*" \\d+ (\\d+)', ['path', 'bytes']) AS request FROM ${LINES}
    ) GROUP BY 1`,
  'from-parquet': `SELECT PULocationID, avg(total_amount / trip_distance) FROM read_parquet(${text(INPUT)}) WHERE trip_distance > 0 GROUP BY 1`,
  'to-parquet': `COPY (FROM ${TRIPS}) TO ${text(OUTPUT)} (FORMAT parquet)`,
  'nested-json': `SELECT "user".place.country, sum(item.price) FROM read_ndjson(${text(INPUT)}) WHERE type = 'purchase' GROUP BY 1`,
  // These two are not timed: one makes an input, and one gives the answer in an output.
  // A sum of the amounts themselves would round by the file's row groups.
  'make-parquet': `COPY (FROM ${TRIPS}) TO ${text(OUTPUT)} (FORMAT parquet, COMPRESSION zstd)`,
  'check-parquet': `SELECT PULocationID::INTEGER, count(*), sum(hash(total_amount::DOUBLE) % 1009)::DOUBLE, count(DISTINCT tpep_pickup_datetime) FROM read_parquet(${text(INPUT)}) GROUP BY 1`,
};

await reportQuery(QUERIES[JOB]!);
