// The jobs that the engines are compared on. Each engine's file in jobs/ has one function for each.

import { DB_BENCHMARK, EVERYDAY, REPORTING } from './families.js';

export interface Workload {
  title: string;
  /** What the generator calls its input, and how many lines that has at the default --rows. */
  data: string;
  lines: number;
  /** The form that the generated file is turned into. */
  stored?: 'gzip' | 'parquet';
  /** A second input, whose size may depend on the first's. */
  second?: { data: string; lines: (first: number) => number };
  /** All its inputs, if they are of one set of tables. Each generator is given `lines`. */
  tables?: string[];
  /** What it writes, if that is not CSV with one right order. */
  output?: 'sorted' | 'parquet';
  /** Absent for a headline job. */
  family?: 'db-benchmark' | 'everyday' | 'reporting';
  /** Another workload's code serves it. */
  job?: string;
  /** Those of the others that can do it. */
  peers: Peer[];
}

export type Peer = 'duckdb' | 'polars' | 'polars-streaming' | 'udsv';

const ALL: Peer[] = ['duckdb', 'polars', 'polars-streaming', 'udsv'];
const M = 1_000_000;

export const HEADLINE: Record<string, Workload> = {
  taxi: {
    title: '10M trips: filter, cost per mile, mean by zone',
    data: 'trips',
    lines: 10 * M,
    peers: ALL,
  },
  tour: {
    title: '10M trips as lines: split, sum above and below 15',
    data: 'trips',
    lines: 10 * M,
    peers: ALL,
  },
  stations: {
    title: '30M readings, 413 names: min, mean, max',
    data: 'stations',
    lines: 30 * M,
    peers: ALL,
  },
  words: {
    title: 'Word count of 100 MB',
    data: 'text',
    lines: 3 * M,
    peers: ['duckdb', 'polars', 'polars-streaming'],
  },
  pickups: {
    title: '10M trips counted by pickup time, 2.5M keys',
    data: 'trips',
    lines: 10 * M,
    peers: ALL,
  },
  quoted: {
    title: '3M rows of quoted text with line breaks: sum',
    data: 'reviews',
    lines: 3 * M,
    peers: ALL,
  },
  write: {
    title: '10M trips: filter, three columns, write CSV',
    data: 'trips',
    lines: 10 * M,
    peers: ALL,
  },
  regex: {
    title: '10M trips through a regex and a string hash',
    data: 'trips',
    lines: 10 * M,
    peers: ['udsv'],
  },
  tiny: {
    title: '1,000 trips, start to exit',
    data: 'trips',
    lines: 1000,
    job: 'taxi',
    peers: ALL,
  },
  export: {
    title: '5M trips, reversed, semicolons, CRLF, inferred types',
    data: 'export',
    lines: 5 * M,
    peers: ALL,
  },
  digits: {
    title: '5M pairs of signed 17-digit numbers',
    data: 'points',
    lines: 5 * M,
    peers: ALL,
  },
  wide: { title: '500,000 rows of 200 columns', data: 'wide', lines: M / 2, peers: ALL },
  gzip: {
    title: '3M trips, gzipped',
    data: 'trips',
    lines: 3 * M,
    stored: 'gzip',
    job: 'taxi',
    peers: ['duckdb', 'polars'],
  },
  join: {
    title: '3M trips joined to 265 zones, sum by borough',
    data: 'trips',
    second: { data: 'zones', lines: () => 265 },
    lines: 3 * M,
    peers: ['duckdb', 'polars', 'polars-streaming'],
  },
};

export const WORKLOADS: Record<string, Workload> = {
  ...HEADLINE,
  ...DB_BENCHMARK,
  ...EVERYDAY,
  ...REPORTING,
};
