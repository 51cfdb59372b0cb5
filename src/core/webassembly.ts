// Whether this process can run WebAssembly. It is asked beforehand, since a stage cannot change runners.

import { readFileSync } from 'node:fs';
import { MIB } from './memory.js';
import { grouped } from './text.js';

/** What V8 reserves for each memory, so that it needs no bounds checks. */
const MEMORY_RESERVATION = 10_240 * MIB;
/** For the heaps, code and stacks of Node's threads. */
const OTHER_RESERVATIONS = 4096 * MIB;
const SMALL_RESERVATIONS_FLAG = '--disable-wasm-trap-handler';

/** undici parses HTTP in WebAssembly, and loading it starts Node's own copy too. */
export const HTTP_MEMORIES = 2;

export interface Obstacle {
  reason: string;
  advice: string;
}

let limit: number | undefined;

/** In bytes. Only Linux enforces one. */
function addressSpaceLimit(): number {
  try {
    const limits = readFileSync('/proc/self/limits', 'latin1');
    return Number(/^Max address space +(\d+)/m.exec(limits)?.[1] ?? Infinity);
  } catch {
    return Infinity;
  }
}

/** Undefined if the process can have so many WebAssembly memories at once. */
export function whyNoWebAssembly(memories: number): Obstacle | undefined {
  if (!('WebAssembly' in globalThis))
    return { reason: 'this Node has no WebAssembly', advice: 'Start it without --jitless.' };
  limit ??= addressSpaceLimit();
  const needed = memories * MEMORY_RESERVATION + OTHER_RESERVATIONS;
  if (limit >= needed) return undefined;
  const flags = [...process.execArgv, process.env.NODE_OPTIONS ?? ''];
  if (flags.some((flag) => flag.includes(SMALL_RESERVATIONS_FLAG))) return undefined;
  const [has, needs] = [limit, needed].map((bytes) => grouped(Math.round(bytes / MIB)));
  return {
    reason: `the address space is limited to ${has} MB (ulimit -v), and WebAssembly may reserve ${needs} MB`,
    advice: `Raise the limit, or set NODE_OPTIONS=${SMALL_RESERVATIONS_FLAG}.`,
  };
}
