import type { Push } from '../../core/pending.js';
import { Cursor } from '../time/cursor.js';
import type { Barrier } from './barrier.js';

/** A pipelined hold whose exchange is not open. It holds nothing, so the steps run as if it were not there. */
export function passThrough(cursor: Cursor, emit: Push): Barrier {
  return {
    input: () => (element) => {
      cursor.position = undefined;
      return emit(element);
    },
    drain: () => Promise.resolve(),
    handOver: () => true,
  };
}
