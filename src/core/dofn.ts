/** Where a DoFn sends its results. */
export interface OutputContext<Out> {
  output(this: void, element: Out): void;
}

/** Valid until the `process` call that received it has finished. */
export interface ProcessContext<Out, In = unknown> extends OutputContext<Out> {
  readonly element: In;
}

/** Further outputs. A string is refused at run time, although it is iterable. */
export type Outputs<Out> = Iterable<Out> | AsyncIterable<Out> | null | undefined | void;

export type ProcessResult<Out> = Outputs<Out> | PromiseLike<Outputs<Out>>;

/**
 * Turns each element into any number of others. An instance may be copied, and each copy sees
 * some of the bundles (runs of consecutive elements).
 */
export abstract class DoFn<In, Out> {
  /** Emits by `c.output`, by `yield`, or by returning an iterable. */
  abstract process(element: In, c: ProcessContext<Out, NoInfer<In>>): ProcessResult<Out>;

  setup?(): void | PromiseLike<void>;
  startBundle?(): void | PromiseLike<void>;
  finishBundle?(c: OutputContext<Out>): ProcessResult<Out>;
  /** Called after `setup` has succeeded, whether or not the run does. */
  teardown?(): void | PromiseLike<void>;
}

export const LIFECYCLE_METHODS = ['setup', 'startBundle', 'finishBundle', 'teardown'] as const;
