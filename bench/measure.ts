// Times the contenders of a suite. Each is a whole process, and they take turns, so that a slow
// spell of the machine falls on all of them.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Bench } from 'tinybench';
import { checkAgreement } from './agreement.js';
import type { Report } from './jobs/report.js';
import type { Contender } from './suites.js';

export interface Sample extends Report {
  seconds: number;
}

export function node(script: string, args: readonly string[], env: NodeJS.ProcessEnv = {}): string {
  const path = fileURLToPath(new URL(script, import.meta.url));
  return execFileSync(process.execPath, [path, ...args], {
    encoding: 'utf8',
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
}

export async function runRound(
  contenders: readonly Contender[],
  inputs: readonly string[],
): Promise<Sample[]> {
  const bench = new Bench({ iterations: 1, time: 0, warmup: false, throws: true });
  const caches = mkdtempSync(join(tmpdir(), 'beamfuse-bench-'));
  const outputs: string[] = [];
  contenders.forEach(({ name, job, args = [], cache }, index) => {
    const env = { XDG_CACHE_HOME: join(caches, cache ?? String(index)) };
    // Saying that it is synchronous spares tinybench a trial call.
    bench.add(
      name,
      () => void (outputs[index] = node(`jobs/${job}.js`, [inputs[index]!, ...args], env)),
      {
        async: false,
      },
    );
  });
  const tasks = await bench.run().finally(() => rmSync(caches, { recursive: true, force: true }));
  const samples = tasks.map(({ name, result }, index): Sample => {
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

export function toTable(contenders: readonly Contender[], rounds: readonly Sample[][]): string {
  const samplesOf = (index: number): Sample[] => rounds.map((round) => round[index]!);
  const timesOf = (index: number): number[] => samplesOf(index).map(({ seconds }) => seconds);
  const perRow = (index: number): number =>
    median(timesOf(index)) / (contenders[index]!.scale ?? 1);
  const most = (index: number, name: 'peakBytes' | 'spilledBytes'): string =>
    `${Math.round(Math.max(...samplesOf(index).map((sample) => sample[name]!)) / 1e6)} MB`;
  const columns: Record<string, (index: number) => string> = {
    Contender: (index) => contenders[index]!.name,
    Median: (index) => `${median(timesOf(index)).toFixed(2)} s`,
    Range: (index) =>
      `${Math.min(...timesOf(index)).toFixed(2)}–${Math.max(...timesOf(index)).toFixed(2)} s`,
    [`Against ${contenders[0]!.name}${contenders.some(({ scale }) => scale) ? ', per row' : ''}`]: (
      index,
    ) => `${(perRow(index) / perRow(0)).toFixed(2)}×`,
    'Peak memory': (index) => most(index, 'peakBytes'),
  };
  if (rounds[0]![0]!.endedOn)
    columns['Ended on'] = (index) =>
      [...new Set(samplesOf(index).map(({ endedOn }) => endedOn))].join(' or ');
  if (rounds[0]![0]!.spilledBytes !== undefined)
    columns.Spilled = (index) => most(index, 'spilledBytes');
  const header = Object.keys(columns);
  const rows = contenders.map((_, index) => Object.values(columns).map((cell) => cell(index)));
  return [header, header.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}
