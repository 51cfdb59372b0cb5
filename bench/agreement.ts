import type { Report } from './jobs/report.js';

/** The peers add in plain floating point, in whatever order their threads finish. */
export const PEER_TOLERANCE = 1e-9;

/** Throws unless the answers have the same zones, and means within a relative `tolerance`. */
export function checkAgreement(
  name: string,
  answer: Report['answer'],
  expected: Report['answer'],
  tolerance: number,
): void {
  const means = new Map(answer);
  if (expected.length === 0 || answer.length !== expected.length) {
    throw new Error(
      `${name} found ${answer.length} zones, and the first contender ${expected.length}.`,
    );
  }
  for (const [zone, mean] of expected) {
    const found = means.get(zone) ?? NaN;
    if (Math.abs(found - mean) <= tolerance * Math.abs(mean)) continue;
    throw new Error(`${name} gives ${found} for zone ${zone}, and the first contender ${mean}.`);
  }
}
