// npm run bench -- [--suite NAME]... [--rows N] [--rounds N] [--without NAME]... [--chart FILE] [--check]

import { execSync } from 'node:child_process';
import { existsSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { gzipSync } from 'node:zlib';
import { headlineChart, headlineTable, type Comparison } from './headline.js';
import { node, runRound, toTable, type Results } from './measure.js';
import { FAMILIES, SUITES, type Suite } from './suites.js';
import { WORKLOADS } from './workloads.js';

const DEFAULT_ROWS = 10_000_000;

const { values } = parseArgs({
  options: {
    suite: { type: 'string', multiple: true },
    rows: { type: 'string', default: String(DEFAULT_ROWS) },
    rounds: { type: 'string', default: '5' },
    without: { type: 'string', multiple: true, default: [] },
    chart: { type: 'string' },
    check: { type: 'boolean', default: false },
  },
});

for (const name of ['rows', 'rounds'] as const)
  if (!/^[1-9]\d*$/.test(values[name])) throw new Error(`--${name} takes a whole number from 1.`);
const chosen =
  values.suite ??
  (values.check ? Object.keys(SUITES).filter((name) => !SUITES[name]!.installs) : ['headline']);
const names = chosen.flatMap((name) => (Object.hasOwn(FAMILIES, name) ? FAMILIES[name]! : name));
if (!names.every((name) => Object.hasOwn(SUITES, name)))
  throw new Error(`--suite takes one of ${Object.keys({ ...FAMILIES, ...SUITES }).join(', ')}.`);
if (!values.check)
  console.log(`Node ${process.versions.node}; ${availableParallelism()} CPUs, ${cpus()[0]?.model}`);

function generated(data: string, lines: number): string {
  return node('../../build/datasets/generate.js', [data, String(lines)]).trim();
}

function linesOf({ lines }: Suite): number {
  return Math.max(1000, Math.ceil((lines * Number(values.rows)) / DEFAULT_ROWS));
}

function inputOf(suite: Suite, scale: number): string {
  const plain = generated(suite.data, linesOf(suite) * scale);
  if (!suite.stored) return plain;
  const path = `${plain}.${suite.stored === 'gzip' ? 'gz' : 'parquet'}`;
  if (existsSync(path)) return path;
  if (suite.stored === 'gzip') writeFileSync(`${path}.partial`, gzipSync(readFileSync(plain)));
  else
    node('jobs/everyday/duckdb.js', [plain, 'make-parquet'], { BENCH_OUTPUT: `${path}.partial` });
  renameSync(`${path}.partial`, path);
  return path;
}

const comparisons: Comparison[] = [];
for (const name of names) {
  const suite = SUITES[name]!;
  // Beside the jobs, since a later install in the benchmark's own package would remove it.
  if (suite.installs)
    execSync(
      `npm install --prefix . --no-save --ignore-scripts --no-audit --no-fund --silent ${suite.installs}`,
      {
        cwd: fileURLToPath(new URL('jobs', import.meta.url)),
      },
    );
  const contenders = suite.contenders.filter(
    (contender, index) => index === 0 || !values.without.includes(contender.name),
  );
  const inputs = contenders.map(({ scale = 1 }) => inputOf(suite, scale));
  const second = suite.second
    ? generated(suite.second.data, suite.second.lines(linesOf(suite)))
    : '';
  const tables = Object.fromEntries(
    (suite.tables ?? []).map((data) => [data, generated(data, linesOf(suite))]),
  );
  // Every contender then finds the file in the page cache.
  if (!values.check)
    for (const input of new Set([...inputs, second, ...Object.values(tables)].filter(Boolean)))
      node('jobs/read-only.js', [input]);
  const results: Results = new Map(contenders.map((contender) => [contender.name, []]));
  for (let round = 0; round < (values.check ? 1 : Number(values.rounds)); round++) {
    const racing = contenders.filter(({ isSlow }) => round === 0 || !isSlow);
    const samples = runRound(
      racing,
      racing.map((contender) => inputs[contenders.indexOf(contender)]!),
      { second, tables, form: suite.output },
    );
    racing.forEach((contender, index) => results.get(contender.name)!.push(samples[index]!));
  }
  if (!values.check)
    console.log(
      `\n${name}: ${Math.round(statSync(inputs[0]!).size / 1e6)} MB\n\n${toTable(contenders, results)}\n`,
    );
  const answering = contenders.filter(({ tolerance }) => tolerance !== undefined);
  if (answering.length > 0)
    console.log(
      `${name}: the answers agree (${answering.map((contender) => contender.name).join('; ')}).`,
    );
  if (!values.check && Object.hasOwn(WORKLOADS, name)) comparisons.push({ suite: name, results });
}
if (comparisons.length > 0) console.log(`\n${headlineTable(comparisons)}`);
if (values.chart) writeFileSync(values.chart, headlineChart(comparisons));
