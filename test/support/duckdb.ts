// DuckDB, as a second opinion. It is large, so only `node scripts/setup.js --bench` installs it.

import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ROOT } from './index.js';

export const HAS_DUCKDB = existsSync(join(ROOT, 'bench/node_modules/@duckdb/node-api'));

/** The rows of the last statement. */
export async function duckdb(sql: string): Promise<Record<string, unknown>[]> {
  const { DuckDBInstance } = createRequire(join(ROOT, 'bench/'))('@duckdb/node-api');
  const instance = await DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
  });
  try {
    return (await (await instance.connect()).runAndReadAll(sql)).getRowObjectsJS();
  } finally {
    instance.closeSync();
  }
}
