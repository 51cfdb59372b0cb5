// All that a step's functions can get at, and what they may do to it.

import type { Refusal } from '../expr/refusal.js';
import type { Captured } from './inspect.js';
import type { Special } from './kinds.js';
import { bufferOf, isChangeable } from './objects.js';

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
  /** The objects that it plainly writes to. */
  readonly written = new Set<object>();
  /** The memory that it may write to, through any view. */
  readonly buffers = new Set<ArrayBufferLike>();
  /** The objects from which it reads a field that could be set. */
  readonly stateful = new Set<object>();
  /** The captured variables that are assigned to. */
  readonly assigned: Variable[] = [];
  /** The fields of a bundle-aware DoFn that it assigns to. */
  readonly ownFields = new Set<PropertyKey>();
  /** The large collections among what it reads, and the plain records and arrays in them that were not followed by themselves. */
  readonly tables = new Set<object>();
  readonly plain = new Set<object>();
  /** These three are for an optimistic copy: what is not copied as it is, rewritten code, and each weak collection's keys and values in turn. */
  readonly specials = new Map<object, Special>();
  readonly sources = new Map<object, { expression: string; isSloppy: boolean }>();
  readonly weakEntries = new Map<object, unknown[]>();
  /** How users would name each object. */
  readonly names = new Map<object, string>();
  usesMetrics = false;
  /** Whether some code or data could not be followed, so that it may do more than this shows. */
  isPartial = false;
  /** Whether it may change an object that it is handed. */
  changesArguments = false;
  /** The first reason why it cannot be copied. */
  refusal: Refusal | undefined;

  nameOf(object: object): string {
    return `\`${this.names.get(object) ?? 'this'}\``;
  }

  /** Whether other code could change what it reads from this object. */
  dependsOn(object: object): boolean {
    return this.stateful.has(object) || isChangeable(object);
  }

  /** Whether it lets this object, or the memory behind it, get away. */
  exposes(object: object): boolean {
    return this.exposed.has(object) || this.buffers.has(bufferOf(object)!);
  }

  addWrites({ exposed, written, buffers, assigned }: Reach): void {
    for (const object of exposed) this.exposed.add(object);
    for (const object of written) this.written.add(object);
    for (const buffer of buffers) this.buffers.add(buffer);
    this.assigned.push(...assigned);
  }

  /** Whether it may change anything at all. */
  get mayWrite(): boolean {
    const { exposed, written, buffers, assigned } = this;
    return (
      this.isPartial ||
      this.changesArguments ||
      exposed.size + written.size + buffers.size + assigned.length > 0
    );
  }

  /** Whether it is more than source text and the engine's constants. */
  get captures(): boolean {
    const variables = [...this.functions.values()].flat();
    return this.isPartial || this.read.size > 0 || variables.some(({ isFixed }) => !isFixed);
  }
}
