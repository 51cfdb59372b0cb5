// The workloads beyond the headline ones. Each family's folder in jobs/ has a file for each engine.

import type { Peer, Workload } from './workloads.js';

const M = 1_000_000;
const ENGINES: Peer[] = ['duckdb', 'polars', 'polars-streaming'];

type Entry = Omit<Workload, 'family' | 'peers'>;

function family(
  name: Workload['family'],
  entries: Record<string, Entry>,
): Record<string, Workload> {
  return Object.fromEntries(
    Object.entries(entries).map(([job, entry]) => [
      job,
      { ...entry, family: name, peers: ENGINES },
    ]),
  );
}

const on = (data: string, millions: number, title: string): Entry => ({
  title,
  data,
  lines: millions * M,
});
const grouping = (title: string): Entry => on('groups', 10, title);
const join = (title: string, lines: (left: number) => number): Entry => ({
  ...on('join-left', 10, title),
  second: { data: 'join-right', lines },
});
/** As datasets/db-benchmark.ts has it. */
const medium = (left: number): number => Math.ceil(left / 1000);

export const DB_BENCHMARK = family('db-benchmark', {
  'sum-by-1': grouping('Sum by a string, 100 keys'),
  'sum-by-2': grouping('Sum by two strings, 10,000 keys'),
  'sum-and-mean': grouping('Sum and mean by a string, 100,000 keys'),
  'three-means': grouping('Three means by an integer, 100 keys'),
  'three-sums': grouping('Three sums by an integer, 100,000 keys'),
  median: grouping('Median and deviation by two integers, with GroupByKey'),
  range: grouping('A maximum less a minimum, 100,000 keys'),
  'top-2': grouping('The two largest for each of 100,000 keys'),
  correlation: grouping('Squared correlation by two keys, with a CombineFn'),
  'sum-by-6': grouping('Sum and count by six columns, 10M keys'),
  'join-small': join('Inner join to 10 rows', () => 10),
  'join-medium': join('Inner join to 10,000 rows', medium),
  'join-left': join('Left join to 10,000 rows', medium),
  'join-string': join('Inner join to 10,000 rows, on a string', medium),
  'join-big': join('Inner join to 10M rows', (left) => left),
});

export const EVERYDAY = family('everyday', {
  'sort-and-write': { ...on('trips', 3, 'Sort 3M whole trips, and write CSV'), output: 'sorted' },
  dearest: on('trips', 10, 'The 100 dearest of 10M trips, by Sort and take'),
  distinct: on('trips', 10, 'Distinct over three columns of 10M trips'),
  'count-distinct': on('trips', 10, 'Distinct pickup times by zone, 10M'),
  'running-total': on('groups', 10, 'A running total in a stateful DoFn, 10M'),
  sessions: on('trips', 3, 'Trips in each 10-minute session by zone, 3M'),
  weekdays: on('trips', 10, 'Mean fare by weekday and hour, with Date, 10M'),
  'side-input': {
    ...on('trips', 10, 'A side input and a dead-letter tag, 10M'),
    second: { data: 'zones', lines: () => 260 },
  },
  'web-log': on('log', 3, 'Bytes by path from 3M log lines, with a regex'),
  'from-parquet': {
    ...on('trips', 10, 'The taxi job on 10M trips in zstd Parquet'),
    stored: 'parquet',
  },
  'to-parquet': { ...on('trips', 3, '3M trips from CSV to Parquet'), output: 'parquet' },
  'nested-json': on('events', 3, 'Filter and sum 3M nested JSON Lines events'),
});

const report = (title: string, ...tables: string[]): Entry => ({
  ...on(tables[0]!, 6, title),
  tables,
});

export const REPORTING = family('reporting', {
  star: report(
    'Revenue by region and category, from five tables',
    'sales',
    'products',
    'orders',
    'customers',
    'countries',
  ),
  'best-orders': report(
    'Two filtered joins, a sum by order, the best ten',
    'sales',
    'orders',
    'customers',
  ),
  'two-column-key': report('A join on a string and a number', 'sales', 'rates'),
  'repeated-keys': report('A join with repeated keys on both sides', 'sales', 'tags'),
  'above-mean': report('Sales joined to their own mean by product', 'sales'),
  'best-margins': report('A join, then the best ten rows', 'sales', 'products'),
  'small-left': report('A left join whose left side is the small one', 'sales', 'products'),
  'co-group': report('Orders and customers, with CoGroupByKey', 'orders', 'customers'),
});
