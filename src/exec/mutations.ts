// The direct runner's `checkMutations`: compares a print of each element before and after.

import { inspect } from 'node:util';
import { StepError } from '../core/errors.js';
import type { Step } from '../core/graph.js';
import type { Pending, Push } from '../core/pending.js';

/** An emitted element is watched until its step has emitted this many more. */
const WATCHED = 1000;

const WHOLE = { depth: null, maxArrayLength: null, maxStringLength: null, customInspect: false };

interface Snapshot {
  element: unknown;
  print: string;
}

function snapshot(element: unknown): Snapshot {
  return { element, print: inspect(element, WHOLE) };
}

function verify(step: Step, { element, print }: Snapshot, which: string): undefined {
  if (inspect(element, WHOLE) === print) return;
  const problem = `it changed an element ${which}. Make a copy, as in { ...element }, and change that.`;
  throw new StepError('ELEMENT_MUTATED', step.name, problem);
}

export class MutationCheck {
  readonly #emitted = new Map<Step, Snapshot[]>();

  /** Later steps are checked first, so the step that is named is the one that made the change. */
  input(step: Step, push: Push): Push {
    return (element): Pending => {
      const before = snapshot(element);
      const check = (): undefined => verify(step, before, 'that it received');
      const pending = push(element);
      return pending ? pending.then(check) : check();
    };
  }

  output(step: Step, push: Push): Push {
    // The others emit what they got, or what no function of theirs can reach again.
    if (!['map', 'flatMap', 'parDo', 'tagged'].includes(step.operation.kind)) return push;
    const watched: Snapshot[] = [];
    this.#emitted.set(step, watched);
    return (element) => {
      if (watched.push(snapshot(element)) > WATCHED)
        verify(step, watched.shift()!, 'after emitting it');
      return push(element);
    };
  }

  endStage(): void {
    for (const [step, watched] of this.#emitted) {
      for (const before of watched.splice(0)) verify(step, before, 'after emitting it');
    }
  }
}
