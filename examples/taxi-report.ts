// What taxi trips cost: overall, above and below $15, and per mile in the busiest pickup zones.

import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { Aggregate, CsvIO, Filter, Pipeline, type PipelineOptions } from 'beamfuse';
import { generated } from '../datasets/files.js';
import './support.js';

const DEFAULT_TRIPS = 1_000_000;
const ZONES_SHOWN = 10;

const whole = (n: number): string => Math.round(n).toLocaleString('en-US');
const money = (n: number): string =>
  Number.isFinite(n)
    ? n.toLocaleString('en-US', { minimumFractionDigits: 2, maximumFractionDigits: 2 })
    : '-';

function printTable(title: string, rows: string[][]): void {
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  const lines = rows.map((row) =>
    row
      .map((cell, i) => (i === 0 ? cell.padEnd(widths[i]!) : cell.padStart(widths[i]!)))
      .join('   '),
  );
  console.log(`${title}\n${lines.map((line) => `  ${line}`).join('\n')}\n`);
}

async function report(files: string[], options: PipelineOptions): Promise<void> {
  const source = files.length > 0 ? files : generated('trips', DEFAULT_TRIPS);
  const pipeline = Pipeline.create(options);
  const trips = pipeline.apply(
    'Read trips',
    CsvIO.read(source, {
      columns: { PULocationID: 'integer', trip_distance: 'number', total_amount: 'number' },
    }),
  );
  const costs = {
    trips: Aggregate.count(),
    total: Aggregate.sum((trip: { total_amount: number }) => trip.total_amount),
    mean: Aggregate.mean((trip: { total_amount: number }) => trip.total_amount),
    least: Aggregate.min((trip: { total_amount: number }) => trip.total_amount),
    most: Aggregate.max((trip: { total_amount: number }) => trip.total_amount),
  };
  const overall = trips.apply('All trips', Aggregate.globally(costs));
  const bands = trips.apply(
    'By cost',
    Aggregate.by((trip) => (trip.total_amount >= 15 ? '$15 or more' : 'Under $15'), costs),
  );
  const zones = trips
    .apply(
      'Moving trips',
      Filter.by((trip) => trip.trip_distance > 0),
    )
    .apply(
      'By zone',
      Aggregate.by((trip) => trip.PULocationID, {
        trips: Aggregate.count(),
        perMile: Aggregate.mean((trip) => trip.total_amount / trip.trip_distance),
      }),
    );

  const started = performance.now();
  const { elements, result } = await pipeline.collectWithResult(overall, bands, zones);
  const seconds = (performance.now() - started) / 1000;

  const [[all], byCost, byZone] = elements;
  byCost.sort((a, b) => a.value.mean - b.value.mean);
  printTable('Taxi costs, in dollars', [
    ['', 'trips', 'total', 'mean', 'least', 'most'],
    ...[...byCost, { key: 'All trips', value: all! }].map(({ key, value }) => [
      key,
      whole(value.trips),
      ...[value.total, value.mean, value.least, value.most].map(money),
    ]),
  ]);
  byZone.sort((a, b) => b.value.trips - a.value.trips || a.key - b.key);
  printTable('Busiest pickup zones', [
    ['zone', 'trips', 'mean cost per mile'],
    ...byZone
      .slice(0, ZONES_SHOWN)
      .map(({ key, value }) => [String(key), whole(value.trips), money(value.perMile)]),
  ]);
  console.log(`${result.plan.toString()}\n`);
  console.log(
    `${whole(all!.trips)} rows in ${seconds.toFixed(2)} s: ${whole(all!.trips / seconds)} rows per second`,
  );
}

const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: { runner: { type: 'string' }, workers: { type: 'string' }, help: { type: 'boolean' } },
});
if (values.help) console.log('Usage: npm start -- [FILE...] [--runner wasm|direct] [--workers N]');
else {
  // npm runs scripts in the project's folder, and notes where it was called.
  const files = positionals.map((file) => resolve(process.env.INIT_CWD ?? '.', file));
  const workers = values.workers === undefined ? undefined : Number(values.workers);
  await report(files, { runner: values.runner as PipelineOptions['runner'], workers });
}
