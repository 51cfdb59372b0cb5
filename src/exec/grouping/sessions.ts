// A grouping of bounded input under sessions: the grouping of a stream, with one watermark at the end.

import type { Step } from '../../core/graph.js';
import type { Pending, Push } from '../../core/pending.js';
import type { TimeWindow } from '../../core/time.js';
import { Environment } from '../environment.js';
import type { Table } from './barrier.js';
import { PaneGrouping } from './panes.js';

export class SessionTable implements Table {
  readonly #grouping: PaneGrouping;
  readonly #environment: Environment;
  #emit!: Push;

  constructor(step: Step, environment: Environment) {
    this.#environment = environment;
    this.#grouping = new PaneGrouping(step, environment, (element) => this.#emit(element));
  }

  input(): Push {
    return this.#grouping.input();
  }

  /** `value` is one input, also of a combine. */
  absorb(key: unknown, window: TimeWindow, value: unknown): Pending {
    return this.#grouping.add({ key, value }, window);
  }

  /** Merged sessions no longer know their elements' own windows. */
  handOver(): boolean {
    return this.#grouping.isEmpty;
  }

  drain(emit: Push): Promise<void> {
    this.#emit = emit;
    return this.#grouping.advance(Infinity, this.#environment.clock.now());
  }
}
