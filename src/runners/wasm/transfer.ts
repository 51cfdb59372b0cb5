// Hands a result's large arrays to the main thread without a copy.

import { require } from '../../core/require.js';
import type { WorkerResult } from './task.js';

/** Below this a copy is as quick, and loading the pool's own module is not worth it. */
const LARGE_BYTES = 128 * 1024;

export function withoutCopies(result: WorkerResult): WorkerResult {
  if ('dropped' in result) return result;
  const arrays = [
    ...result.kernel.blocks.flatMap(([, { keys, slots }]) =>
      'hashes' in keys ? [slots, keys.words, keys.starts, keys.hashes] : [slots],
    ),
    ...result.deliveries.flatMap(({ lines }) => (lines ? [lines.bytes] : [])),
  ];
  const buffers = arrays
    .filter(
      ({ buffer, byteLength }) => byteLength >= LARGE_BYTES && byteLength === buffer.byteLength,
    )
    .map(({ buffer }) => buffer);
  if (buffers.length === 0) return result;
  const { move, transferableSymbol, valueSymbol } = require('piscina') as typeof import('piscina');
  return move({ [transferableSymbol]: buffers, [valueSymbol]: result } as never) as never;
}
