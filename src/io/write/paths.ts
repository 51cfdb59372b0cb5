// The names of a write's files.

import { resolve } from 'node:path';
import type { Destination } from '../../core/formats.js';

export const STANDARD_OUTPUT = '-';

export function isRemote(path: string): boolean {
  return path.startsWith('gs://');
}

export function outputPaths({ prefix, suffix, shards, singleFile }: Destination): string[] {
  if (prefix === STANDARD_OUTPUT) return [prefix];
  const pad = (n: number): string => String(n).padStart(5, '0');
  const names = singleFile
    ? [prefix]
    : Array.from({ length: shards }, (_, i) => `${prefix}-${pad(i)}-of-${pad(shards)}${suffix}`);
  return isRemote(prefix) ? names : names.map((name) => resolve(name));
}

/** What all shards of a destination start with, whatever their number. */
export function shardStem(destination: Destination): string {
  return outputPaths(destination)[0]!.slice(0, -`00000-of-00000${destination.suffix}`.length);
}

/** Those of `paths` that an earlier run with another number of shards left. */
export function staleShards(destination: Destination, paths: readonly string[]): string[] {
  const [stem, { suffix }] = [shardStem(destination), destination];
  const current = new Set(outputPaths(destination));
  return paths.filter(
    (path) =>
      path.startsWith(stem) &&
      path.endsWith(suffix) &&
      /^\d{5}-of-\d{5}$/.test(path.slice(stem.length, path.length - suffix.length)) &&
      !current.has(path),
  );
}
