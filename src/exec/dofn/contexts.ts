// The `c` that a DoFn's methods get. Methods are getters of closures, so they may be destructured.

import type { TupleTag } from '../../core/dofn.js';
import { InvalidElement } from '../../core/errors.js';
import type { ParDoOperation, ViewSpec } from '../../core/graph.js';
import type { Push } from '../../core/pending.js';
import type { TimerHandle } from '../../core/state.js';
import { quote } from '../../core/text.js';
import {
  UNKNOWN_PANE,
  toTimestamp,
  type Moment,
  type Pane,
  type TimeWindow,
} from '../../core/time.js';
import type { Environment } from '../environment.js';
import type { Invocation } from './invocation.js';
import { undeclared, type Cell, type KeyedState } from './keyed-state.js';

/** What stays the same for all calls of one step. */
export interface Surroundings {
  environment: Environment;
  operation: ParDoOperation;
  emit: Push;
  tagged: ReadonlyMap<string, Push>;
  state?: KeyedState;
}

function misused(message: string): InvalidElement {
  return new InvalidElement(message, 'USER_CODE');
}

abstract class Context {
  readonly #surroundings: Surroundings;
  readonly #invocation: Invocation;

  constructor(surroundings: Surroundings, invocation: Invocation) {
    this.#surroundings = surroundings;
    this.#invocation = invocation;
  }

  /** The moments at which an output goes on. */
  protected abstract momentsAt(timestamp: number | undefined): Moment[];

  get options(): Environment['options'] {
    return this.#surroundings.environment.options;
  }

  get output(): (element: unknown) => void {
    return (element) => this.#send(this.#surroundings.emit, element);
  }

  get outputWithTimestamp(): (element: unknown, timestamp: unknown) => void {
    return (element, timestamp) =>
      this.#send(this.#surroundings.emit, element, toTimestamp(timestamp));
  }

  get outputTo(): (tag: TupleTag<unknown>, element: unknown, timestamp?: unknown) => void {
    return (tag, element, timestamp) => {
      const push = this.#surroundings.tagged.get(tag?.name);
      if (!push)
        throw misused(
          `the tag ${quote(String(tag?.name))} is not declared. Pass it to withOutputTags.`,
        );
      this.#send(push, element, timestamp === undefined ? undefined : toTimestamp(timestamp));
    };
  }

  #send(push: Push, element: unknown, timestamp?: number): void {
    for (const moment of this.momentsAt(timestamp)) this.#invocation.output(push, element, moment);
  }
}

/** For `finishBundle`, which belongs to no one window. */
export class BundleContext extends Context {
  readonly #momentsAt: (timestamp: number | undefined) => Moment[];

  constructor(
    surroundings: Surroundings,
    invocation: Invocation,
    momentsAt: (timestamp: number | undefined) => Moment[],
  ) {
    super(surroundings, invocation);
    this.#momentsAt = momentsAt;
  }

  protected momentsAt(timestamp: number | undefined): Moment[] {
    return this.#momentsAt(timestamp);
  }
}

/** For `onTimer`, which adds its own properties, and for `process`. */
export class WindowContext extends Context {
  readonly element: unknown;
  readonly #surroundings: Surroundings;
  readonly #moment: Moment;
  readonly #cell: Cell | undefined;

  constructor(
    surroundings: Surroundings,
    invocation: Invocation,
    moment: Moment,
    cell?: Cell,
    element?: unknown,
  ) {
    super(surroundings, invocation);
    this.element = element;
    this.#surroundings = surroundings;
    this.#moment = moment;
    this.#cell = cell;
  }

  protected momentsAt(timestamp: number | undefined): Moment[] {
    return [timestamp === undefined ? this.#moment : { ...this.#moment, timestamp }];
  }

  get timestamp(): number {
    return this.#moment.timestamp;
  }

  get window(): TimeWindow {
    return this.#moment.window;
  }

  get pane(): Pane {
    return this.#moment.pane ?? UNKNOWN_PANE;
  }

  get sideInput(): (view: ViewSpec) => unknown {
    const { operation, environment } = this.#surroundings;
    return (view) => {
      if (operation.views.includes(view)) return environment.views.get(view)!.read(this.window);
      throw misused('c.sideInput got a view that is not declared. Pass it to withSideInputs.');
    };
  }

  get state(): (field: unknown) => unknown {
    return (field) => {
      if (!this.#cell) throw undeclared('state', field);
      return this.#surroundings.state!.state(this.#cell, field);
    };
  }

  get timer(): (field: unknown) => TimerHandle {
    return (field) => {
      if (!this.#cell) throw undeclared('timer', field);
      return this.#surroundings.state!.timer(this.#cell, field, this.timestamp, 'timerId' in this);
    };
  }
}
