import { FUNCTION, check, wholeNumber } from '../core/check.js';
import type { Columns } from '../core/columns.js';
import type { Outputs } from '../core/dofn.js';
import {
  BUILDS_GRAPH,
  type Coder,
  type LogicalOperation,
  type UserFunction,
} from '../core/graph.js';
import { describe } from '../core/text.js';
import type { Plan } from '../plan/plan.js';
import type { PipelineResult } from '../runners/execute.js';
import { misuse, type ApplyArguments, type NewStep } from './builder.js';
import { checkGrouping } from './misuse.js';
import type { Pipeline } from './pipeline.js';
import { explainGraph, iterateRun, startRun, type ExplainOptions } from './run.js';
import { Composite, type PTransform, type Transform } from './transform.js';

/**
 * A transform that keeps the type of any input. It is typed apart from PTransform because, at the
 * end of a chain such as `Window.into(…).triggering(…)`, there is no context to infer that type from.
 */
export interface Passthrough {
  expand<T>(input: PCollection<T>): PCollection<T>;
}

/** The elements that a step gives. It holds none: each way of getting them starts a new run. */
export class PCollection<out T> implements AsyncIterable<T> {
  readonly pipeline: Pipeline;
  /** @internal */
  readonly id: number;
  /** @internal */
  readonly [BUILDS_GRAPH] = true;

  /** @internal */
  constructor(pipeline: Pipeline, id: number) {
    this.pipeline = pipeline;
    this.id = id;
  }

  apply<Out>(transform: Transform<PCollection<T>, Out>): Out;
  apply<Out>(name: string, transform: Transform<PCollection<T>, Out>): Out;
  apply(...args: [transform: Passthrough] | [name: string, transform: Passthrough]): PCollection<T>;
  apply(...args: unknown[]): unknown {
    return this.pipeline.builder.apply(this, args as ApplyArguments<PCollection<T>, unknown>);
  }

  map<Out>(fn: (element: T) => Out): PCollection<Awaited<Out>> {
    return this.apply(elementWise('map', { fn }));
  }

  filter<Kept extends T>(test: (element: T) => element is Kept): PCollection<Kept>;
  filter(test: (element: T) => unknown): PCollection<T>;
  filter(fn: (element: T) => unknown): PCollection<T> {
    return this.apply(elementWise('filter', { fn }));
  }

  flatMap<Out>(fn: (element: T) => Outputs<Out> | PromiseLike<Outputs<Out>>): PCollection<Out> {
    return this.apply(elementWise('flatMap', { fn }));
  }

  /** The first `count` elements. Reading stops once nothing wants more. */
  take(count: number): PCollection<T> {
    check('The count given to take', count, wholeNumber(0));
    return this.apply(new StepTransform<T, T>('Take', { kind: 'take', count }));
  }

  /**
   * Says how to spill elements that a copy would damage, such as those with #private fields.
   * `encode` may give bytes, text or any plain data. Returns this collection.
   */
  withCoder<Encoded>(coder: Coder<T, Encoded>): PCollection<T> {
    for (const name of ['encode', 'decode'] as const)
      check(`The ${name} given to withCoder`, Reflect.get(Object(coder) as object, name), FUNCTION);
    this.pipeline.builder.setCoder(this.id, coder);
    return this;
  }

  /** Runs only what this collection needs, its assertions included, and no sink. */
  async toArray(): Promise<T[]> {
    return (await this.toArrayWithResult()).elements;
  }

  async toArrayWithResult(): Promise<{ elements: T[]; result: PipelineResult }> {
    const { elements, result } = await this.pipeline.collectWithResult<[PCollection<T>]>(this);
    return { elements: elements[0], result };
  }

  /** The rows as Arrow IPC stream bytes. Their types come from the values, unless `columns` declares them. */
  async toArrow(options: { columns?: Columns } = {}): Promise<Uint8Array> {
    const { toArrow } = await import('./to-arrow.js');
    return toArrow(this.pipeline.builder, this.id, options);
  }

  /** The run waits for a slow loop, and `break` cancels it. */
  [Symbol.asyncIterator](): AsyncIterator<T> {
    const { builder } = this.pipeline;
    return iterateRun((accept) =>
      startRun(builder.delivering([[this.id, accept]]), builder.settings),
    ) as AsyncIterator<T>;
  }

  /** The plan of what this collection needs. */
  explain(options: ExplainOptions = {}): Promise<Plan> {
    const { builder } = this.pipeline;
    return explainGraph(
      builder.delivering([[this.id, () => undefined]]),
      builder.settings,
      options,
    );
  }
}

/** @internal A transform of one input and one step. */
export class StepTransform<In, Out> extends Composite<PCollection<In>, PCollection<Out>> {
  constructor(
    name: string,
    operation: LogicalOperation,
    functions: UserFunction[] = [],
    pinned?: string,
  ) {
    super(name, (input) => addStep(name, input, { operation, functions, pinned }));
    for (const { fn } of functions) check(`The function given to ${name}`, fn, FUNCTION);
  }
}

/** @internal */
export function checkCollection(taker: string, input: unknown): void {
  if (input instanceof PCollection) return;
  throw misuse(
    `${taker} applies to a PCollection, not to ${describe(input)}. Apply a source first.`,
  );
}

/** @internal Adds a step with one input. */
export function addStep<Out>(
  name: string,
  input: PCollection<unknown>,
  step: NewStep,
): PCollection<Out> {
  checkCollection(name, input);
  const { builder } = input.pipeline;
  checkGrouping(name, step.operation, builder.windowingOf(input.id));
  return new PCollection(input.pipeline, builder.add(name, { ...step, inputs: [input.id] }));
}

const ELEMENT_WISE_NAMES = {
  map: 'Map',
  filter: 'Filter',
  flatMap: 'FlatMap',
  keyBy: 'WithKeys',
  stamp: 'WithTimestamps',
};

/** @internal */
export function elementWise<In, Out>(
  kind: keyof typeof ELEMENT_WISE_NAMES,
  fn: UserFunction,
): PTransform<PCollection<In>, PCollection<Out>> {
  return new StepTransform(ELEMENT_WISE_NAMES[kind], { kind }, [fn]);
}
