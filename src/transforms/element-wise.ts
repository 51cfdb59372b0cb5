import { elementWise } from '../api/pcollection.js';
import { builtFunction } from '../core/built-function.js';
import type { Outputs } from '../core/dofn.js';
import type { UserFunction } from '../core/graph.js';
import type { Stepwise } from './types.js';

/** A function with a name and fields, for `MapElements.via`. */
export abstract class SimpleFunction<In, Out> {
  abstract apply(element: In): Out | PromiseLike<Out>;
}

/** The function itself, or the named method of an object. The step checks what comes of it. */
export function functionOrMethod(given: unknown, method: string): UserFunction {
  if (typeof given !== 'object' || given === null) return { fn: given as UserFunction['fn'] };
  return { fn: Reflect.get(given, method) as UserFunction['fn'], self: given };
}

// Overloads, not a union: every function has an `apply`, from which types would be inferred.

function mapVia<In, Out>(fn: (element: In) => Out): Stepwise<In, Awaited<Out>>;
function mapVia<In, Out>(fn: SimpleFunction<In, Out>): Stepwise<In, Out>;
function mapVia(fn: unknown): Stepwise<unknown, unknown> {
  return elementWise('map', functionOrMethod(fn, 'apply'));
}

function flatMapVia<In, Out>(
  fn: (element: In) => Outputs<Out> | PromiseLike<Outputs<Out>>,
): Stepwise<In, Out>;
function flatMapVia<In, Out>(fn: SimpleFunction<In, Outputs<Out>>): Stepwise<In, Out>;
function flatMapVia(fn: unknown): Stepwise<unknown, unknown> {
  return elementWise('flatMap', functionOrMethod(fn, 'apply'));
}

export const MapElements = { via: mapVia };

export const FlatMapElements = { via: flatMapVia };

function by<T, Kept extends T>(test: (element: T) => element is Kept): Stepwise<T, Kept>;
function by<T>(test: (element: T) => unknown): Stepwise<T, T>;
function by<T>(fn: (element: T) => unknown): Stepwise<T, T> {
  return elementWise('filter', { fn });
}

type Comparable = number | bigint | string | Date;

function comparison(operator: string): <T extends Comparable>(bound: NoInfer<T>) => Stepwise<T, T> {
  return (bound) => {
    // Dates are equal by their time, which === does not look at.
    const isDate = typeof bound === 'object' && operator === '===';
    const test = isDate ? 'x >= bound && x <= bound' : `x ${operator} bound`;
    return elementWise('filter', builtFunction(`(x) => ${test}`, { bound }));
  };
}

export const Filter = {
  by,
  lessThan: comparison('<'),
  lessThanEq: comparison('<='),
  greaterThan: comparison('>'),
  greaterThanEq: comparison('>='),
  equal: comparison('==='),
};
