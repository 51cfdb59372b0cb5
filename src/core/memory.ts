// How much memory a run may use, and how much the process has left.

import { totalmem } from 'node:os';
import type { Rule } from './check.js';
import { builtin, require } from './require.js';

export const KIB = 1024;
export const MIB = 1024 * KIB;

const SIZE = /^\s*(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?b?\s*$/i;

/** Units are powers of 1024. NaN for anything that is no size. */
export function toBytes(size: unknown): number {
  if (typeof size === 'number') return Math.floor(size);
  const [, amount, unit] = (typeof size === 'string' && SIZE.exec(size)) || [];
  return Math.floor(Number(amount) * KIB ** (unit ? 'kmgt'.indexOf(unit.toLowerCase()) + 1 : 0));
}

export const BYTE_SIZE: Rule = [
  "a number of bytes from 1, or text such as '256MB'",
  (value) => toBytes(value) >= 1,
];

export function showBytes(bytes: number): string {
  return bytes < MIB ? `${Math.ceil(bytes / KIB)} KB` : `${Math.round(bytes / MIB)} MB`;
}

/** That of the container, if it has less than the machine. */
function processMemory(): number {
  return Math.min(process.constrainedMemory() || Infinity, totalmem());
}

/** The rest is for Node itself, garbage that it has yet to collect, and the host program. */
export function defaultMemoryLimit(): number {
  return Math.floor(processMemory() / 3);
}

let oldSpaceBytes: number | undefined;

/** What lasting objects may take on this thread before V8 ends the process. */
export function heapCapacity(): number {
  if (oldSpaceBytes) return oldSpaceBytes;
  // V8's own figure includes the space for new objects, which in a small heap is most of it.
  const flags = `${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`;
  const flag = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1];
  const { resourceLimits } = require('node:worker_threads') as typeof import('node:worker_threads');
  const megabytes = Number(flag) || resourceLimits.maxOldGenerationSizeMb || Infinity;
  const whole = builtin('node:v8').getHeapStatistics().heap_size_limit;
  return (oldSpaceBytes = Math.min(megabytes * MIB, whole * 0.9));
}

/** Garbage included. */
export function heapUsed(): number {
  return builtin('node:v8')
    .getHeapSpaceStatistics()
    .reduce(
      (sum, space) => sum + (space.space_name === 'new_space' ? 0 : space.space_used_size),
      0,
    );
}

/** Whether the process is in danger, once it has taken so much more. */
export function isNearlyFull(more = 0): boolean {
  return (
    heapUsed() + more > heapCapacity() * 0.75 ||
    process.memoryUsage.rss() + more > processMemory() * 0.85
  );
}
