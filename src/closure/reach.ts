// All that a step's functions can get at, and what they may do to it.

import type { Refusal } from '../expr/refusal.js';
import type { Captured } from './inspect.js';

export interface Variable extends Captured {
  name: string;
}

export class Reach {
  /** The functions that may be called, with the variables that each captures. */
  readonly functions = new Map<object, Variable[]>();
  /** For a method that uses `super`, the object that it was declared on. */
  readonly homes = new Map<object, object>();
  /** The objects that are looked into, with the own properties that are read. */
  readonly read = new Map<object, Set<PropertyKey> | 'all'>();
  /** The objects that get away from the analysis or are written to. Any of them may change. */
  readonly exposed = new Set<object>();
  /** The captured variables that are assigned to. */
  readonly assigned: Variable[] = [];
  /** The fields of a bundle-aware DoFn that it assigns to. */
  readonly ownFields = new Set<PropertyKey>();
  /** How users would name each object. */
  readonly names = new Map<object, string>();
  usesMetrics = false;
  /** Whether some code or data could not be followed, so that it may do more than this shows. */
  isPartial = false;
  /** The first reason why it cannot be copied. */
  refusal: Refusal | undefined;

  nameOf(object: object): string {
    return `\`${this.names.get(object) ?? 'this'}\``;
  }

  /** Whether it is more than source text and the engine's constants. */
  get captures(): boolean {
    const variables = [...this.functions.values()].flat();
    return this.read.size > 0 || variables.some(({ isFixed }) => !isFixed);
  }
}
