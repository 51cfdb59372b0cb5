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

/** Engines may spell a number as 7 or as 7.0. */
function checksum(bytes: Buffer, start: number, end: number, hash = 0): number {
  for (let at = start; at < end; at++) {
    if (bytes[at] === 46 && bytes[at + 1] === 48 && (bytes[at + 2] === 44 || bytes[at + 2] === 10))
      at += 2;
    hash = (Math.imul(hash, 31) + bytes[at]!) | 0;
  }
  return hash;
}

function* linesOf(bytes: Buffer): Generator<[start: number, end: number]> {
  for (let start = 0; start < bytes.length;) {
    const end = bytes.indexOf(10, start) + 1 || bytes.length;
    yield [start, end];
    start = end;
  }
}

/** In halves, which no tolerance can blur. */
const halves = (hash: number): number[] => [hash >>> 16, hash & 0xffff];

/** A checksum of a CSV file's cells, in order. */
export function answerInFile(path: string): Answer {
  const bytes = readFileSync(path);
  return [['file', ...halves(checksum(bytes, 0, bytes.length))]];
}

/** Of a file that is sorted by its second column, with ties in any order. */
export function answerInSortedFile(path: string): Answer {
  const bytes = readFileSync(path);
  let [rows, keys] = [0, 0];
  for (const [start, end] of linesOf(bytes)) {
    const key = bytes.indexOf(44, start) + 1;
    keys = checksum(bytes, key, bytes.indexOf(44, key), keys);
    rows = (rows + checksum(bytes, start, end)) | 0;
  }
  return [['file', ...halves(rows), ...halves(keys)]];
}
