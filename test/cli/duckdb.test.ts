import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { HAS_DUCKDB, duckdb } from '../support/duckdb.js';
import { TRIPS, file } from '../support/index.js';
import { query } from './support.js';

/** The trips, with an id, and with holes in a number column and a text column. */
function withHoles(): string {
  const [header, ...lines] = readFileSync(TRIPS, 'utf8').split(/\r?\n/).filter(Boolean);
  const rows = lines.map((line, id) => [
    id,
    ...line
      .split(',')
      .map((cell, i) => ((i === 13 && id % 7 === 0) || (i === 6 && id % 11 === 0) ? '' : cell)),
  ]);
  return file(`id,${header}\n${rows.join('\n')}\n`);
}

// Flags are separated by two spaces.
const QUERIES = [
  [
    '--where=fare_amount > 40  --select=id  --select=x=total_amount / 2',
    'select id, total_amount / 2 x from t where fare_amount > 40',
  ],
  ['--select=id  --select=tip_amount  --limit=9', 'select id, tip_amount from t limit 9'],
  [
    '--where=tip_amount === null  --agg=n=count()  --agg=m=mean(tip_amount)  --agg=l=min(tip_amount)',
    'select count(*) n, avg(tip_amount) m, min(tip_amount) l from t where tip_amount is null',
  ],
  [
    '--where=trip_distance > 0  --by=PULocationID  --agg=c=mean(total_amount / trip_distance)  --sort=PULocationID',
    'select PULocationID, avg(total_amount / trip_distance) c from t where trip_distance > 0 group by 1 order by 1',
  ],
  [
    '--by=f=store_and_fwd_flag  --by=v=VendorID  --agg=n=count(tip_amount)  --agg=s=sum(tip_amount)  --agg=h=max(fare_amount)  --sort=f desc  --sort=v',
    'select store_and_fwd_flag f, VendorID v, count(tip_amount) n, sum(tip_amount) s, max(fare_amount) h from t group by 1, 2 order by 1 desc nulls last, 2',
  ],
  [
    '--by=miles=Math.floor(trip_distance)  --agg=d=stddev(tip_amount)  --agg=z=countDistinct(DOLocationID)  --sort=miles',
    'select floor(trip_distance) miles, stddev_samp(tip_amount) d, count(distinct DOLocationID) z from t group by 1 order by 1',
  ],
  [
    '--by=d=tpep_pickup_datetime.slice(0, 10)  --agg=r=sum(tip_amount) / sum(fare_amount)  --agg=l=max(tpep_dropoff_datetime)  --sort=r desc  --limit=5',
    'select tpep_pickup_datetime[:10] d, sum(tip_amount) / sum(fare_amount) r, max(tpep_dropoff_datetime) l from t group by 1 order by r desc limit 5',
  ],
  [
    '--select=id  --sort=tip_amount desc',
    'select id from t order by tip_amount desc nulls last, id',
  ],
  [
    '--select=id  --sort=store_and_fwd_flag desc  --sort=tpep_pickup_datetime  --limit=30',
    'select id from t order by store_and_fwd_flag desc nulls last, tpep_pickup_datetime, id limit 30',
  ],
  [
    '--by=passenger_count  --by=tip_amount  --sort=tip_amount  --sort=passenger_count',
    'select distinct passenger_count, tip_amount from t order by 2 nulls last, 1',
  ],
];

describe.skipIf(!HAS_DUCKDB).each(['--partitionBytes=9000', '--runner=direct'])(
  'with %s',
  (engine) => {
    test.each(QUERIES)('%s agrees with DuckDB', async (flags, sql) => {
      const path = withHoles();
      const table = `read_csv('${path}', auto_type_candidates = ['double', 'varchar'])`;
      const expected = (await duckdb(`create table t as from ${table}; ${sql}`)).map((row) =>
        Object.fromEntries(
          Object.entries(row).map(([name, value]) => [
            name,
            // DuckDB rounds as it adds.
            typeof value === 'number' || typeof value === 'bigint'
              ? expect.closeTo(Number(value), 8)
              : value,
          ]),
        ),
      );
      const lines = await query('', path, engine, '--format=jsonl', ...flags.split('  '));
      expect(expected.length).toBeGreaterThan(0);
      expect(lines.map((line) => JSON.parse(line))).toEqual(expected);
    });
  },
);
