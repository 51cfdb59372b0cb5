// The taxi job on the direct runner of Apache Beam's TypeScript SDK. Its own file reader needs Python.

import { createRequire } from 'node:module';
import { INPUT, report, type Answer } from './report.js';

/** It is installed only for a timed run, so its own types are not at hand. */
interface Collection<T> {
  map<U>(fn: (element: T) => U): Collection<U>;
  flatMap<U>(fn: (element: T) => Iterable<U>): Collection<U>;
  apply<U>(transform: unknown): Collection<U>;
}

const require = createRequire(import.meta.url);
const beam = require('apache-beam') as {
  create(values: string[]): unknown;
  groupBy(key: string): { combining(value: string, combiner: unknown, name: string): unknown };
};
const { mean } = require('apache-beam/transforms/combiners') as { mean: unknown };
const { directRunner } = require('apache-beam/runners/direct_runner') as {
  directRunner: () => { run(build: (root: Collection<never>) => void): Promise<unknown> };
};

const answer: Answer = [];
Object.assign(globalThis, { answer });
// It logs to standard output, where the report goes.
const { log } = console;
console.log = console.info = console.debug = () => undefined;

// It names each step after its function, and runs a copy of that which sees only globals.
function readLines(path: string): string[] {
  const text = process.getBuiltinModule('node:fs').readFileSync(path, 'utf8');
  return text.trimEnd().split('\n').slice(1);
}

function keep(row: { zone: number; mean: number }): number {
  return (Reflect.get(globalThis, 'answer') as Answer).push([row.zone, row.mean]);
}

function costPerMile(line: string): { zone: number; cost: number }[] {
  const fields = line.split(',');
  const miles = Number(fields[4]);
  return miles > 0 ? [{ zone: Number(fields[7]), cost: Number(fields[16]) / miles }] : [];
}

await directRunner().run((root) => {
  root
    .apply<string>(beam.create([INPUT]))
    .flatMap(readLines)
    .flatMap(costPerMile)
    .apply<{ zone: number; mean: number }>(beam.groupBy('zone').combining('cost', mean, 'mean'))
    .map(keep);
});
console.log = log;
report(answer);
