// The `c` that a DoFn's methods get. Methods are getters of closures, so they may be destructured.

import type { OutputContext } from '../../core/dofn.js';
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
import type { Cell } from '../state/cell.js';
import { undeclared, type KeyedState } from '../state/keyed-state.js';
import type { Invocation } from './invocation.js';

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

type Send = (push: Push, element: unknown, timestamp?: number) => void;

function sendTagged({ tagged }: Surroundings, send: Send): OutputContext<unknown>['outputTo'] {
  return (tag, element, timestamp) => {
    const push = tagged.get(tag?.name);
    if (!push)
      throw misused(
        `the tag ${quote(String(tag?.name))} is not declared. Pass it to withOutputTags.`,
      );
    send(push, element, timestamp === undefined ? undefined : toTimestamp(timestamp));
  };
}

/** For `finishBundle`, which belongs to no one window. */
export function bundleContext(surroundings: Surroundings, send: Send): OutputContext<unknown> {
  const { emit, environment } = surroundings;
  return {
    options: environment.options,
    output: (element) => send(emit, element),
    outputWithTimestamp: (element, timestamp) => send(emit, element, toTimestamp(timestamp)),
    outputTo: sendTagged(surroundings, send),
  };
}

/** For `process`, and for `onTimer`, which adds its own properties. One is made per element, so it does little until asked. */
export class WindowContext {
  readonly element: unknown;
  readonly output: (element: unknown) => void;
  readonly #surroundings: Surroundings;
  readonly #invocation: Invocation;
  readonly #moment: Moment;
  readonly #cell: Cell | undefined;

  constructor(
    surroundings: Surroundings,
    invocation: Invocation,
    moment: Moment,
    cell?: Cell,
    element?: unknown,
  ) {
    this.element = element;
    this.output = (result) => invocation.output(surroundings.emit, result, moment);
    this.#surroundings = surroundings;
    this.#invocation = invocation;
    this.#moment = moment;
    this.#cell = cell;
  }

  get #send(): Send {
    return (push, element, timestamp = this.timestamp) =>
      this.#invocation.output(push, element, { ...this.#moment, timestamp });
  }

  get outputWithTimestamp(): (element: unknown, timestamp: unknown) => void {
    return (element, timestamp) =>
      this.#send(this.#surroundings.emit, element, toTimestamp(timestamp));
  }

  get outputTo(): OutputContext<unknown>['outputTo'] {
    return sendTagged(this.#surroundings, this.#send);
  }

  get options(): Environment['options'] {
    return this.#surroundings.environment.options;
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
      // A DoFn from a module has a copy of the view's name.
      const declared = operation.module
        ? operation.views.find(({ name }) => name === view?.name)
        : view;
      if (operation.views.includes(declared!))
        return environment.views.get(declared!)!.read(this.window);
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
