// What the files of DuckDB's queries share.

import { DuckDBInstance } from '@duckdb/node-api';
import { report, toAnswer } from './report.js';

export const text = (path: string): string => `'${path.replaceAll("'", "''")}'`;

/** How many rows a query gives, and the sums of some expressions over them. */
export const totals = (query: string, ...measures: string[]): string =>
  `SELECT 'all', count(*), ${measures.map((measure) => `sum(${measure})`).join(', ')} FROM (${query})`;

export async function reportQuery(query: string): Promise<void> {
  const connection = await (await DuckDBInstance.create(':memory:')).connect();
  report(toAnswer((await connection.runAndReadAll(query)).getRows()));
}
