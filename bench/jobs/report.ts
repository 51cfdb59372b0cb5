import type { KV, PCollection } from 'beamfuse';

export type Answer = [key: string | number, ...values: number[]][];

/** What a job prints as its last act, for the suite to read. */
export interface Report {
  answer: Answer;
  peakBytes: number;
  /** The backend of the step under test. */
  endedOn?: string;
  spilledBytes?: number;
  /** The main thread's part of the process's CPU time. */
  mainShare?: number;
}

export const INPUT = process.argv[2]!;
export const JOB = process.argv[3]!;
export const FLAGS = process.argv.slice(4);

/** Where a job writes. The suite makes that job's answer from the file, outside the timing. */
export const OUTPUT = process.env.BENCH_OUTPUT ?? '';
/** The input of a job that has two. */
export const SECOND = process.env.BENCH_SECOND ?? '';
/** The paths of a job's inputs, by their generators' names. */
export const TABLES = JSON.parse(process.env.BENCH_TABLES ?? '{}') as Record<string, string>;

export function report(
  answer: Answer,
  more: Pick<Report, 'endedOn' | 'spilledBytes' | 'mainShare'> = {},
): void {
  const peakBytes = process.resourceUsage().maxRSS * 1024;
  console.log(JSON.stringify({ answer, peakBytes, ...more } satisfies Report));
}

export function toAnswer(rows: readonly (readonly unknown[])[]): Answer {
  return rows.map(([key, ...values]) => [String(key), ...values.map(Number)]);
}

export async function pairs(results: PCollection<KV<string | number, number>>): Promise<Answer> {
  return (await results.toArray()).map(({ key, value }) => [key, value]);
}
