// The graph behind a pipeline, as `apply` builds it.

import { BeamfuseError, invalidArgument } from '../core/errors.js';
import {
  upstreamOf,
  type Graph,
  type Operation,
  type Step,
  type UserFunction,
} from '../core/graph.js';
import type { Settings } from '../core/options.js';
import type { Push } from '../core/pending.js';
import { describe } from '../core/text.js';
import { PTransform, type Transform } from './transform.js';

export type ApplyArguments<In, Out> = [Transform<In, Out>] | [string, Transform<In, Out>];

export class GraphBuilder {
  readonly settings: Settings;
  readonly #steps: Step[] = [];
  readonly #names = new Set<string>();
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

  /** Adds the primitive step of the transform that is being expanded, and returns its id. */
  add(operation: Operation, inputs: number[], functions: UserFunction[], kindName: string): number {
    // A primitive whose `expand` is called by hand has not been given a name of its own.
    const isNamed = this.#current !== '' && !this.#steps.some(({ name }) => name === this.#current);
    const name = isNamed
      ? this.#current
      : this.#unique(this.#current ? `${this.#current}/${kindName}` : kindName);
    return this.#steps.push({ id: this.#steps.length, name, inputs, operation, functions }) - 1;
  }

  whole(): Graph {
    return [...this.#steps];
  }

  /** Only what these steps need, with each one's elements delivered to its push. */
  delivering(targets: readonly (readonly [id: number, accept: Push])[]): Graph {
    const deliveries = targets.map(([input, accept], index): Step => {
      const id = this.#steps.length + index;
      return {
        id,
        name: 'Collect',
        inputs: [input],
        operation: { kind: 'deliver', accept },
        functions: [],
      };
    });
    return upstreamOf(
      deliveries.map(({ id }) => id),
      [...this.#steps, ...deliveries],
    );
  }

  #unique(base: string): string {
    let name = base;
    for (let count = 2; this.#names.has(name); count++) name = `${base}_${count}`;
    this.#names.add(name);
    return name;
  }
}

export function misuse(message: string): BeamfuseError {
  return new BeamfuseError('INVALID_PIPELINE', message);
}
