// Times the contenders of a suite. Each is a whole process, and they take turns, so that a slow
// spell of the machine falls on all of them.

import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { answerInFile, answerInSortedFile, checkAgreement } from './agreement.js';
import type { Answer, Report } from './jobs/report.js';
import type { Contender, Suite } from './suites.js';

export interface Sample extends Report {
  seconds: number;
}

/** Each contender's samples, by its name. */
export type Results = Map<string, Sample[]>;

export function node(script: string, args: readonly string[], env: NodeJS.ProcessEnv = {}): string {
  const path = fileURLToPath(new URL(script, import.meta.url));
  return execFileSync(process.execPath, [path, ...args], {
    encoding: 'utf8',
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
    maxBuffer: Infinity,
  });
}

function answerIn(output: string, form: Suite['output']): Answer {
  if (form !== 'parquet')
    return form === 'sorted' ? answerInSortedFile(output) : answerInFile(output);
  return (JSON.parse(node('jobs/everyday/duckdb.js', [output, 'check-parquet'])) as Report).answer;
}

/** `inputs` has one for each contender. */
export function runRound(
  contenders: readonly Contender[],
  inputs: readonly string[],
  { second, tables, form }: { second: string; tables: object; form: Suite['output'] },
): Sample[] {
  const scratch = mkdtempSync(join(tmpdir(), 'beamfuse-bench-'));
  const output = join(scratch, `output.${form === 'parquet' ? 'parquet' : 'csv'}`);
  const samples: Sample[] = [];
  try {
    for (const [index, { name, job, args = [], cache, tolerance }] of contenders.entries()) {
      const env = {
        XDG_CACHE_HOME: join(scratch, cache ?? String(index)),
        BENCH_OUTPUT: output,
        BENCH_SECOND: second,
        BENCH_TABLES: JSON.stringify(tables),
      };
      const started = performance.now();
      const printed = node(`jobs/${job}.js`, [inputs[index]!, ...args], env);
      const sample = {
        seconds: (performance.now() - started) / 1000,
        ...(JSON.parse(printed) as Report),
      };
      if (existsSync(output)) sample.answer = answerIn(output, form);
      rmSync(output, { force: true });
      samples.push(sample);
      if (tolerance !== undefined)
        checkAgreement(name, sample.answer, samples[0]!.answer, tolerance);
    }
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return samples;
}

export function median(samples: readonly Sample[]): number {
  const sorted = samples.map(({ seconds }) => seconds).sort((a, b) => a - b);
  return (sorted[sorted.length >> 1]! + sorted[(sorted.length - 1) >> 1]!) / 2;
}

export function spread(samples: readonly Sample[]): string {
  const times = samples.map(({ seconds }) => seconds);
  return `${Math.min(...times).toFixed(2)}–${Math.max(...times).toFixed(2)}`;
}

export function peak(samples: readonly Sample[], name: 'peakBytes' | 'spilledBytes'): string {
  return `${Math.round(Math.max(...samples.map((sample) => sample[name]!)) / 1e6)} MB`;
}

export function markdown(header: readonly string[], rows: readonly string[][]): string {
  return [header, header.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

export function toTable(contenders: readonly Contender[], results: Results): string {
  const first = contenders[0]!;
  const perRow = ({ name, scale = 1 }: Contender): number => median(results.get(name)!) / scale;
  const against = `Against ${first.name}${contenders.some(({ scale }) => scale) ? ', per row' : ''}`;
  const columns: Record<string, (samples: Sample[], contender: Contender) => string> = {
    Contender: (_, { name }) => name,
    Median: (samples) => `${median(samples).toFixed(2)} s`,
    Range: (samples) => `${spread(samples)} s`,
    [against]: (_, contender) => `${(perRow(contender) / perRow(first)).toFixed(2)}×`,
    'Peak memory': (samples) => peak(samples, 'peakBytes'),
  };
  const { endedOn, spilledBytes, mainShare } = results.get(first.name)![0]!;
  if (endedOn)
    columns['Ended on'] = (samples) =>
      [...new Set(samples.map((sample) => sample.endedOn))].join(' or ');
  if (spilledBytes !== undefined) columns.Spilled = (samples) => peak(samples, 'spilledBytes');
  if (mainShare !== undefined) {
    const share = (samples: Sample[]): number =>
      samples.reduce((sum, sample) => sum + sample.mainShare!, 0) / samples.length;
    columns['Main thread'] = (samples) => `${Math.round(share(samples) * 100)}%`;
    // The main thread's work cannot be shared, and the rest is taken to divide evenly.
    columns['Estimated gain on 16 cores'] = (samples) =>
      `${(1 / Math.max(share(samples), 1 / 16)).toFixed(1)}×`;
  }
  return markdown(
    Object.keys(columns),
    contenders.map((contender) =>
      Object.values(columns).map((cell) => cell(results.get(contender.name)!, contender)),
    ),
  );
}
