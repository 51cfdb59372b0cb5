// Trying again a function whose only output is its result.

import { InvalidElement } from '../../core/errors.js';
import { hasUsersReducer, type Step } from '../../core/graph.js';
import { RunMetrics } from '../../core/metrics.js';
import { isThenable } from '../../core/pending.js';
import { toCallable, type Callable } from '../call.js';
import type { Environment } from '../environment.js';
import { Cloner, MOST_COPIED_BYTES } from './cloner.js';

/** `backUp` gives the arguments for a further try, or undefined if there can be none. */
export function retried(
  fn: Callable,
  { retries, metrics, pacer }: Environment,
  backUp: (args: unknown[]) => unknown[] | undefined = (args) => args,
): Callable {
  if (retries === 0) return fn;
  const trial = new RunMetrics();
  const succeed = (result: unknown): unknown => (metrics.endTrial(true), result);
  const attempt = (args: unknown[], left: number): unknown => {
    const again = left > 0 ? backUp(args) : undefined;
    const fail = (error: unknown): unknown => {
      metrics.endTrial(false);
      if (!again || error instanceof InvalidElement) throw error;
      return Promise.resolve(pacer?.pause()).then(() => attempt(again, left - 1));
    };
    metrics.beginTrial(trial);
    try {
      const result = fn(...args);
      return isThenable(result) ? Promise.resolve(result).then(succeed, fail) : succeed(result);
    } catch (error) {
      return fail(error);
    }
  };
  return (...args) => attempt(args, retries);
}

export function combiningFunctions(
  { functions, operation }: Step,
  environment: Environment,
): Callable[] {
  const callables = functions.map(toCallable);
  if (environment.retries === 0) return callables;
  // Only a user's own combine has functions that may change what they get.
  if (!hasUsersReducer(operation)) return callables.map((fn) => retried(fn, environment));
  const cloner = new Cloner();
  const backUp = ([first, ...rest]: unknown[]): unknown[] | undefined => {
    const copy = cloner.copy(first, MOST_COPIED_BYTES);
    return cloner.wasWhole ? [copy, ...rest] : undefined;
  };
  return callables.map((fn) => retried(fn, environment, backUp));
}
