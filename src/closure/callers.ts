// The calls that were running when an arrow function that mentions `this` was first given to a step.

import { runningCalls, type RunningCall } from './internals.js';

const callers = new WeakMap<object, RunningCall[]>();

/** A method starts with its name, and any other function with a keyword. */
const MAY_BE_ARROW = /^(?:async\s*)?(?:\(|[\w$]+\s*=>)/;

export function noteCallers(fn: unknown): void {
  if (typeof fn !== 'function' || callers.has(fn)) return;
  const source = Function.prototype.toString.call(fn);
  if (MAY_BE_ARROW.test(source) && /\bthis\b/.test(source)) callers.set(fn, runningCalls(fn));
}

export function callersOf(fn: object): readonly RunningCall[] {
  return callers.get(fn) ?? [];
}
