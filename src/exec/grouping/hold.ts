import { inStep } from '../../core/errors.js';
import type { Push } from '../../core/pending.js';
import { Backlog } from '../../spill/backlog.js';
import type { Environment } from '../environment.js';
import type { Cursor } from '../time/cursor.js';
import { asStep, type Barrier, type Successor } from './barrier.js';

/** Elements as they came. */
export class HoldTable implements Barrier {
  readonly #step: string;
  readonly #cursor: Cursor;
  readonly #backlog: Backlog;

  constructor(step: string, environment: Environment) {
    this.#step = step;
    this.#cursor = environment.cursor;
    this.#backlog = new Backlog(environment.newStore());
  }

  input(): Push {
    return (element) => inStep(this.#step, () => this.#backlog.push(element, this.#cursor.moment));
  }

  handOver({ add }: Successor): boolean {
    for (let waiting; (waiting = this.#backlog.shift());)
      void this.#cursor.pushAt(waiting.moment, add, waiting.element);
    return true;
  }

  drain(emit: Push): Promise<void> {
    return asStep(this.#step, async () => {
      for (let waiting; (waiting = this.#backlog.shift());) {
        this.#cursor.moment = waiting.moment;
        const pending = emit(waiting.element);
        if (pending) await pending;
      }
    });
  }
}
