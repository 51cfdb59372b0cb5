// Gives the faults that tasks report, by offset, their lines.

import type { ReadError } from '../../core/errors.js';
import { faultAt } from '../../io/faults.js';
import type { Input } from '../../io/inputs.js';
import { LineCounter } from '../../io/lines.js';
import {
  rangesOf,
  type FaultPlace,
  type FileRange,
  type RecordPlace,
} from '../../kernel/batches.js';

export class FaultLocator {
  #last: { input: Input; counter: LineCounter } | undefined;

  errorAt(partition: FileRange, place: FaultPlace): ReadError {
    const [{ input, line }] = this.locate(partition, [place]) as [{ input: Input; line: number }];
    return faultAt(place.fault, input.file, line);
  }

  /** `places` must be in order. */
  locate(partition: FileRange, places: readonly RecordPlace[]): { input: Input; line: number }[] {
    return rangesOf(partition).flatMap(({ input }, index) => {
      const offsets = places.filter(({ part }) => part === index).map(({ offset }) => offset);
      if (offsets.length === 0) return [];
      if (this.#last?.input !== input)
        this.#last = { input, counter: new LineCounter(input.file, input.data) };
      return this.#last.counter.linesAt(offsets).map((line) => ({ input, line }));
    });
  }
}
