import { readFileSync } from 'node:fs';
import type { Answer } from './jobs/report.js';

/** The peers add in plain floating point, in whatever order their threads finish. */
export const PEER_TOLERANCE = 1e-9;

/** Throws unless the answers have the same keys, and values within a relative `tolerance`. */
export function checkAgreement(
  name: string,
  answer: Answer,
  expected: Answer,
  tolerance: number,
): void {
  const byKey = new Map(answer.map(([key, ...values]) => [String(key), values]));
  if (expected.length === 0 || answer.length !== expected.length)
    throw new Error(
      `${name} found ${answer.length} keys, and the first contender ${expected.length}.`,
    );
  for (const [key, ...values] of expected) {
    const found = byKey.get(String(key)) ?? [];
    if (values.every((value, i) => Math.abs(found[i]! - value) <= tolerance * Math.abs(value)))
      continue;
    throw new Error(
      `${name} gives [${found.join(', ')}] for ${key}, and the first contender [${values.join(', ')}].`,
    );
  }
}

/** A checksum of a CSV file's cells, in order. Engines may spell a number as 7 or as 7.0. */
export function answerInFile(path: string): Answer {
  const bytes = readFileSync(path);
  let [lines, hash] = [0, 0];
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] === 46 && bytes[at + 1] === 48 && (bytes[at + 2] === 44 || bytes[at + 2] === 10))
      at += 2;
    if (bytes[at] === 10) lines++;
    hash = (Math.imul(hash, 31) + bytes[at]!) | 0;
  }
  return [['file', lines, hash >>> 16, hash & 0xffff]];
}
