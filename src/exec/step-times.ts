// Estimates the time that each step spends in JavaScript, from a sample of its elements.

import type { Pending, Push } from '../core/pending.js';

/** A prime, so that it does not keep step with a pattern in the data. */
const ONE_IN = 127;

export class StepTimes {
  /** By step id. */
  readonly milliseconds: Float64Array;
  /** While an element is being timed: what later steps have taken of that. Otherwise negative. */
  #later = -1;

  constructor(steps: number) {
    this.milliseconds = new Float64Array(steps);
  }

  timed(step: number, push: Push): Push {
    let left = ONE_IN;
    return (element) => {
      if (this.#later >= 0) return this.#measure(step, push, element, 0);
      if (--left > 0) return push(element);
      return this.#measure(step, push, element, (left = ONE_IN));
    };
  }

  /** With a weight of zero, it only keeps the step's time out of an earlier one's. */
  #measure(step: number, push: Push, element: unknown, weight: number): Pending {
    const [outer, started] = [this.#later, performance.now()];
    this.#later = 0;
    try {
      return push(element);
    } finally {
      const took = performance.now() - started;
      this.milliseconds[step]! += (took - this.#later) * weight;
      this.#later = outer < 0 ? outer : outer + took;
    }
  }
}
