// The graph behind a pipeline, as `apply` builds it.

import { noteCallers } from '../closure/callers.js';
import { BeamfuseError, invalidArgument } from '../core/errors.js';
import {
  neededBy,
  outputWindowing,
  plainStep,
  renumber,
  type Coder,
  type LogicalGraph,
  type LogicalStep,
} from '../core/graph.js';
import type { Settings } from '../core/options.js';
import type { Push } from '../core/pending.js';
import type { BlockTaker } from '../core/tables.js';
import { describe } from '../core/text.js';
import { DEFAULT_WINDOWING, type Windowing } from '../core/windowing.js';
import { PTransform, type Transform } from './transform.js';

export type ApplyArguments<In, Out> = [Transform<In, Out>] | [string, Transform<In, Out>];

export type NewStep = Pick<LogicalStep, 'operation'> &
  Partial<Pick<LogicalStep, 'inputs' | 'sides' | 'functions' | 'pinned'>>;

export class GraphBuilder {
  readonly settings: Settings;
  readonly #steps: LogicalStep[] = [];
  /** Each name that is taken, and the last number that was put after it. */
  readonly #names = new Map<string, number>();
  readonly #stepNames = new Set<string>();
  /** The last step of each assertion, and the step that it is about. */
  readonly #assertions = new Map<number, number>();
  /** The full name of the transform that is being expanded. */
  #current = '';

  constructor(settings: Settings) {
    this.settings = settings;
  }

  apply<In, Out>(input: In, args: ApplyArguments<In, Out>): Out {
    const [given, transform] = args.length === 2 ? args : [undefined, args[0]];
    const isTransform = transform instanceof PTransform;
    if (
      !isTransform &&
      (typeof transform !== 'function' || transform.prototype instanceof PTransform)
    ) {
      throw invalidArgument(
        `apply takes a transform, but got ${describe(transform)}. Call the method that makes one, ` +
          'as in Count.globally(); create a composite with new; wrap a DoFn in ParDo.of.',
      );
    }
    if (given !== undefined && (typeof given !== 'string' || given === '')) {
      throw invalidArgument(
        `A step's name must be a string that is not empty, but is ${describe(given)}.`,
      );
    }
    const outer = this.#current;
    const name = given ?? (isTransform ? transform.defaultName : transform.name || 'Transform');
    this.#current = this.#unique(outer ? `${outer}/${name}` : name);
    try {
      return isTransform ? transform.expand(input) : transform(input);
    } finally {
      this.#current = outer;
    }
  }

  /** Adds the step of the transform that is being expanded, and returns its id. */
  add(kindName: string, { inputs = [], sides = [], ...given }: NewStep): number {
    // A composite may call several primitives' `expand` under its one name.
    const isFree = this.#current !== '' && !this.#stepNames.has(this.#current);
    const name = isFree
      ? this.#current
      : this.#unique(this.#current ? `${this.#current}/${kindName}` : kindName);
    this.#stepNames.add(name);
    for (const { fn } of given.functions ?? []) noteCallers(fn);
    const id = this.#steps.length;
    this.#steps.push({
      id,
      name,
      inputs,
      functions: [],
      ...given,
      sides,
      windowing: inputs.length > 0 ? this.windowingOf(inputs[0]!) : DEFAULT_WINDOWING,
      unbounded:
        given.operation.kind === 'stream' ||
        [...inputs, ...sides].some((input) => this.step(input).unbounded),
    });
    return id;
  }

  step(id: number): LogicalStep {
    return this.#steps[id]!;
  }

  setCoder(id: number, coder: Coder<unknown>): void {
    this.#steps[id] = { ...this.step(id), coder };
  }

  /** That of the step's output. */
  windowingOf(id: number): Windowing {
    return outputWindowing(this.step(id));
  }

  /** Makes the step `last` part of every run that needs `subject`. */
  addAssertion(subject: number, last: number): void {
    this.#assertions.set(last, subject);
  }

  whole(): LogicalGraph {
    return [...this.#steps];
  }

  /** Only what these steps need, with each one's elements delivered to its push. */
  delivering(
    targets: readonly (readonly [id: number, accept: Push, blocks?: BlockTaker])[],
  ): LogicalGraph {
    const deliveries = targets.map(([input, accept, blocks], index): LogicalStep => {
      const step = plainStep(this.#steps.length + index, 'Collect', [input], {
        kind: 'deliver',
        accept,
        blocks,
      });
      return { ...step, unbounded: this.step(input).unbounded };
    });
    const graph = [...this.#steps, ...deliveries];
    const ends = deliveries.map(({ id }) => id);
    const subjects = neededBy(ends, graph);
    for (const [last, subject] of this.#assertions) if (subjects.has(subject)) ends.push(last);
    const needed = neededBy(ends, graph);
    return renumber(graph.filter(({ id }) => needed.has(id)));
  }

  #unique(base: string): string {
    let name = base;
    let count = this.#names.get(base) ?? 1;
    while (this.#names.has(name)) name = `${base}_${++count}`;
    this.#names.set(name, 1).set(base, count);
    return name;
  }
}

export function misuse(message: string): BeamfuseError {
  return new BeamfuseError('INVALID_PIPELINE', message);
}
