// npm run bench -- [--rows N] [--rounds N] [--without NAME]... [--check]
//
// Filter, cost per mile, mean by pickup zone. Each contender is a whole process, and they take
// turns, so that a slow spell of the machine falls on all of them.

import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { Bench } from 'tinybench';
import { PEER_TOLERANCE, checkAgreement } from './agreement.js';
import type { Report } from './jobs/report.js';

interface Contender {
  name: string;
  job: string;
  mode?: string;
  /** How far its answer may be from beamfuse's. Absent if it gives none. */
  tolerance?: number;
}

interface Sample extends Report {
  seconds: number;
}

const CONTENDERS: Contender[] = [
  { name: 'beamfuse', job: 'beamfuse', tolerance: 0 },
  { name: 'duckdb', job: 'duckdb', tolerance: PEER_TOLERANCE },
  { name: 'polars', job: 'polars', tolerance: PEER_TOLERANCE },
  { name: 'polars-streaming', job: 'polars', mode: 'streaming', tolerance: PEER_TOLERANCE },
  { name: 'direct', job: 'beamfuse', mode: 'direct', tolerance: 0 },
  { name: 'read-only', job: 'read-only' },
];

const { values } = parseArgs({
  options: {
    rows: { type: 'string', default: '10000000' },
    rounds: { type: 'string', default: '5' },
    without: { type: 'string', multiple: true, default: [] },
    check: { type: 'boolean', default: false },
  },
});

function node(script: string, ...args: string[]): string {
  const path = fileURLToPath(new URL(script, import.meta.url));
  return execFileSync(process.execPath, [path, ...args], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  });
}

async function runRound(contenders: readonly Contender[], input: string): Promise<Sample[]> {
  const bench = new Bench({ iterations: 1, time: 0, warmup: false, throws: true });
  const outputs: string[] = [];
  contenders.forEach(({ name, job, mode = '' }, index) => {
    // Saying that it is synchronous spares tinybench a trial call.
    bench.add(name, () => void (outputs[index] = node(`jobs/${job}.js`, input, mode)), {
      async: false,
    });
  });
  const samples = (await bench.run()).map(({ name, result }, index): Sample => {
    if (result.state !== 'completed') throw new Error(`${name} did not finish.`);
    return { ...(JSON.parse(outputs[index]!) as Report), seconds: result.latency.mean / 1000 };
  });
  contenders.forEach(({ name, tolerance }, index) => {
    if (tolerance !== undefined)
      checkAgreement(name, samples[index]!.answer, samples[0]!.answer, tolerance);
  });
  return samples;
}

function median(numbers: readonly number[]): number {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[sorted.length >> 1]! + sorted[(sorted.length - 1) >> 1]!) / 2;
}

function printResults(contenders: readonly Contender[], rounds: readonly Sample[][]): void {
  const timesOf = (index: number): number[] => rounds.map((round) => round[index]!.seconds);
  console.log('| Contender | Median | Range | Against beamfuse | Peak memory |');
  console.log('| --- | --- | --- | --- | --- |');
  contenders.forEach(({ name }, index) => {
    const times = timesOf(index);
    const range = `${Math.min(...times).toFixed(2)}–${Math.max(...times).toFixed(2)} s`;
    const ratio = (median(times) / median(timesOf(0))).toFixed(2);
    const peak = Math.round(Math.max(...rounds.map((round) => round[index]!.peakBytes)) / 1e6);
    console.log(`| ${name} | ${median(times).toFixed(2)} s | ${range} | ${ratio}× | ${peak} MB |`);
  });
}

if (!/^[1-9]\d*$/.test(values.rounds)) throw new Error('--rounds takes a whole number from 1.');
const input = node('../../build/datasets/generate.js', 'trips', values.rows).trim();
const contenders = CONTENDERS.filter(
  ({ name }, index) => index === 0 || !values.without.includes(name),
);

if (values.check) await runRound(contenders, input);
else {
  // Every contender then finds the file in the page cache.
  node('jobs/read-only.js', input);
  const rounds: Sample[][] = [];
  while (rounds.length < Number(values.rounds)) {
    console.error(`Round ${rounds.length + 1} of ${values.rounds}`);
    rounds.push(await runRound(contenders, input));
  }
  console.log(
    `\n${Number(values.rows).toLocaleString('en-US')} trips, ${Math.round(statSync(input).size / 1e6)} MB; ` +
      `Node ${process.versions.node}; ${availableParallelism()} CPUs, ${cpus()[0]?.model}\n`,
  );
  printResults(contenders, rounds);
  console.log();
}
const answering = contenders.filter(({ tolerance }) => tolerance !== undefined);
console.log(`The answers agree: ${answering.map(({ name }) => name).join(', ')}.`);
