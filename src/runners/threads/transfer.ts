// Hands a result's large arrays to the main thread without a copy.

import { require } from '../../core/require.js';
import type { TaskResult } from './messages.js';

/** Below this a copy is as quick, and loading the pool's own module is not worth it. */
const LARGE_BYTES = 128 * 1024;

export function withoutCopies(result: TaskResult): TaskResult {
  if ('dropped' in result) return result;
  const buffers = [
    ...result.kernel.blocks.map(
      ([, block]) => ('header' in block ? block.bytes : block.slots).buffer,
    ),
    ...[
      ...result.batches.map(([, batch]) => batch),
      ...result.deliveries.flatMap(({ lines, elements }) => [lines ?? [], elements ?? []].flat()),
    ].flatMap(({ bytes }) => (bytes.byteLength === bytes.buffer.byteLength ? [bytes.buffer] : [])),
  ].filter(({ byteLength }) => byteLength >= LARGE_BYTES);
  if (buffers.length === 0) return result;
  const { move, transferableSymbol, valueSymbol } = require('piscina') as typeof import('piscina');
  return move({ [transferableSymbol]: buffers, [valueSymbol]: result } as never) as never;
}
