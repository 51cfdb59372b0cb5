import { inStep } from '../core/errors.js';
import { MIB } from '../core/memory.js';
import type { Settings } from '../core/options.js';
import type { Push } from '../core/pending.js';
import { MustFit } from '../spill/must-fit.js';
import { weigh } from '../spill/weigh.js';

/** The arrays are the caller's, so a small limit on the engine does not bind them. */
const LEAST_BYTES = 256 * MIB;

/** A push for each array, and `names` are those of the steps that fill them. */
export function collectors(
  arrays: unknown[][],
  names: readonly string[],
  { memoryLimit = Infinity }: Settings,
): Push[] {
  const watch = new MustFit(
    'the result of toArray or collect',
    'Read it with `for await`, write it to a file, or combine it first',
    Math.max(memoryLimit, LEAST_BYTES),
  );
  return arrays.map((array, i) => (element) => {
    array.push(element);
    inStep(names[i]!, () => watch.add(weigh(element)));
  });
}
