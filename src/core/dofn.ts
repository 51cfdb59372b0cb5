import { TEXT, check } from './check.js';
import type { StateSpec, TimeDomain, Timer, TimerHandle } from './state.js';
import type { Pane, TimeWindow } from './time.js';

declare const carries: unique symbol;

/** Names a further output of a DoFn. Tags with one name are the same tag. */
export class TupleTag<T> {
  declare readonly [carries]?: T;
  readonly name: string;

  constructor(name: string) {
    check("A tag's name", name, TEXT);
    this.name = name;
  }
}

/** A collection as one value, which `c.sideInput` gives. */
export interface PCollectionView<T> {
  readonly [carries]?: T;
  readonly name: string;
}

/** What `finishBundle` gets. */
export interface OutputContext<Out> {
  /** What `Pipeline.create` was given, the program's own options included. */
  readonly options: Readonly<Record<string, unknown>>;
  output(this: void, element: Out): void;
  outputWithTimestamp(this: void, element: Out, timestamp: number | Date): void;
  outputTo<T>(this: void, tag: TupleTag<T>, element: NoInfer<T>, timestamp?: number | Date): void;
}

interface WindowedContext<Out> extends OutputContext<Out> {
  readonly timestamp: number;
  readonly window: TimeWindow;
  sideInput<T>(this: void, view: PCollectionView<T>): T;
  state<Handle>(this: void, field: StateSpec<Handle>): Handle;
  timer(this: void, field: Timer): TimerHandle;
}

/** Valid until the `process` call that received it has finished. */
export interface ProcessContext<Out, In = unknown> extends WindowedContext<Out> {
  readonly element: In;
  readonly pane: Pane;
}

/** `timestamp` is the timer's in event time; in processing time, that of the call that set it. */
export interface TimerContext<Out, Key = unknown> extends WindowedContext<Out> {
  /** The name of the timer's field. */
  readonly timerId: string;
  readonly key: Key;
  readonly timeDomain: TimeDomain;
  /** The time that the timer was set to. */
  readonly fireTimestamp: number;
}

/** Further outputs. A string is refused at run time, although it is iterable. */
export type Outputs<Out> = Iterable<Out> | AsyncIterable<Out> | null | undefined | void;

export type ProcessResult<Out> = Outputs<Out> | PromiseLike<Outputs<Out>>;

/**
 * Turns each element into any number of others. An instance may be copied, and each copy sees
 * some of the bundles (runs of consecutive elements).
 */
export abstract class DoFn<In, Out> {
  /** The kind of window that it needs, `'interval'` or `'global'`. Any other input is refused. */
  declare readonly windowType?: string;

  /** Emits by `c.output`, by `yield`, or by returning an iterable. */
  abstract process(element: In, c: ProcessContext<Out, NoInfer<In>>): ProcessResult<Out>;

  onTimer?(c: TimerContext<Out>): ProcessResult<Out>;
  setup?(): void | PromiseLike<void>;
  startBundle?(): void | PromiseLike<void>;
  finishBundle?(c: OutputContext<Out>): ProcessResult<Out>;
  /** Called after `setup` has succeeded, whether or not the run does. */
  teardown?(): void | PromiseLike<void>;
}

export const LIFECYCLE_METHODS = ['setup', 'startBundle', 'finishBundle', 'teardown'] as const;
