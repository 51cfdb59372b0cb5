// What only this process can read must pass through Spark's driver, which holds it until the run ends.

import { BeamfuseError } from '../../../core/errors.js';
import { MIB, showBytes } from '../../../core/memory.js';

/** Under any limit, and whatever the limit. */
const [LEAST_BYTES, MOST_BYTES] = [64 * MIB, 1024 * MIB];

export function checkUpload(step: string, bytes: number, budget: number): void {
  const limit = Math.min(Math.max(budget, LEAST_BYTES), MOST_BYTES);
  if (bytes <= limit) return;
  throw new BeamfuseError(
    'OUT_OF_MEMORY',
    `The input of "${step}" goes to the cluster from this process, so it must fit in memory, and it has passed ${showBytes(limit)}.\n` +
      'Write it to files that the executors can read.',
  );
}
