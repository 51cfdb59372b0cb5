// What the translator may ask about the values around a function. src/closure answers.

import type { ViewSpec } from '../core/graph.js';
import type { ParsedFunction } from './parse.js';

/** What calling a function object does. */
export type Callee =
  | { kind: 'source'; parsed: ParsedFunction }
  | { kind: 'bound'; target: object; self: unknown; args: unknown[] }
  /** A pure built-in, by its full name. */
  | { kind: 'builtIn'; name: string }
  /** A bundler's helper that gives its first argument a name, and returns it. */
  | { kind: 'namer' };

export interface Member {
  /** The object, or the prototype, that has it. */
  holder: object;
  descriptor: PropertyDescriptor;
}

export interface World {
  /** Throws a refusal for a function that is none of these. */
  callee(fn: object): Callee;
  /** The value of a name that is free in the function; undefined for a global. */
  variable(fn: object, name: string): { value: unknown } | undefined;
  member(object: object, key: PropertyKey): Member | undefined;
  /** Throws a refusal if some step might change the object. */
  checkStable(object: object): void;
  /** What `c.sideInput` gives on every row. It throws a refusal if that is not known, or may change. */
  sideInput(view: ViewSpec): unknown;
}
