import { closeSync, existsSync, mkdirSync, openSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { groupLines, leftLines, rightLines } from './db-benchmark.js';
import { exportLines, pointLines, reviewLines, wideLines } from './shapes.js';
import { SHOP } from './shop.js';
import { stationLines } from './stations.js';
import { textLines } from './text.js';
import { tripLines } from './trips.js';
import { eventLines, logLines } from './web.js';
import { zoneLines } from './zones.js';

export const GENERATORS = {
  trips: tripLines,
  text: textLines,
  zones: zoneLines,
  stations: stationLines,
  reviews: reviewLines,
  export: exportLines,
  points: pointLines,
  wide: wideLines,
  groups: groupLines,
  'join-left': leftLines,
  'join-right': rightLines,
  log: logLines,
  events: eventLines,
  ...SHOP,
};

export type Kind = keyof typeof GENERATORS;

export const DEFAULT_SEED = 1;

const EXTENSIONS: Partial<Record<Kind, string>> = { text: 'txt', log: 'txt', events: 'jsonl' };

const FLUSH_CHARACTERS = 1 << 16;

/** The file takes its name only when it is whole, so an interrupted one is never reused. */
export function writeLines(path: string, lines: Iterable<string>): void {
  mkdirSync(dirname(path), { recursive: true });
  const partial = `${path}.${process.pid}.partial`;
  const descriptor = openSync(partial, 'w');
  let text = '';
  for (const line of lines) {
    text += `${line}\n`;
    if (text.length < FLUSH_CHARACTERS) continue;
    writeFileSync(descriptor, text);
    text = '';
  }
  writeFileSync(descriptor, text);
  closeSync(descriptor);
  renameSync(partial, path);
}

/** The path of a file in datasets/generated/, which is made on first use. */
export function generated(kind: Kind, count: number, seed = DEFAULT_SEED): string {
  const name = `${kind}-${count}-seed${seed}.${EXTENSIONS[kind] ?? 'csv'}`;
  // This module runs from build/datasets/.
  const path = fileURLToPath(new URL(`../../datasets/generated/${name}`, import.meta.url));
  if (!existsSync(path)) {
    console.error(`Generating datasets/generated/${name}`);
    writeLines(path, GENERATORS[kind](count, seed));
  }
  return path;
}
