/** What a job prints as its last act, for the suite to read. */
export interface Report {
  answer: [zone: number, costPerMile: number][];
  peakBytes: number;
}

export const INPUT = process.argv[2]!;

export function report(answer: Report['answer']): void {
  const peakBytes = process.resourceUsage().maxRSS * 1024;
  console.log(JSON.stringify({ answer, peakBytes } satisfies Report));
}
