/** What a job prints as its last act, for the suite to read. */
export interface Report {
  answer: [zone: number, mean: number][];
  peakBytes: number;
  /** The backend of the step under test. */
  endedOn?: string;
  spilledBytes?: number;
}

export const INPUT = process.argv[2]!;

export function report(
  answer: Report['answer'],
  more: Pick<Report, 'endedOn' | 'spilledBytes'> = {},
): void {
  const peakBytes = process.resourceUsage().maxRSS * 1024;
  console.log(JSON.stringify({ answer, peakBytes, ...more } satisfies Report));
}
