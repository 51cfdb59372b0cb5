// Calls a row's function outside the chain, and passes on each thing that it emits.

import type { UserFunction, ViewSpec } from '../core/graph.js';
import { isThenable } from '../core/pending.js';
import { toCallable } from '../exec/call.js';
import type { RowFunction } from '../expr/shapes.js';

/** A row with more outputs than this is left to the chain. */
export const MOST_OUTPUTS = 4;

export type Emit = (value: unknown, tag?: string) => void;

/** False if the function did something that only the chain can see to. It may throw. */
export type Invoke = (element: unknown) => boolean;

function ignore(): undefined {}

/** The chain will call it again, and meet any rejection there. */
function isAwaited(result: unknown): boolean {
  if (result instanceof Promise) result.catch(ignore);
  return isThenable(result);
}

export function invoker(
  { usage, isTest }: RowFunction,
  user: UserFunction,
  emit: Emit,
  sideInput: (view: ViewSpec) => unknown,
): Invoke {
  const fn = toCallable(user);
  if (usage === 'value')
    return (element) => {
      const result = fn(element);
      if (isAwaited(result)) return false;
      emit(isTest ? Boolean(result) : result);
      return true;
    };

  let isPlain = true;
  const output = (value: unknown): void => emit(value);
  const outputTo = (tag: { name?: unknown } | undefined, value: unknown, time?: unknown): void => {
    if (typeof tag?.name === 'string' && time === undefined) emit(value, tag.name);
    else isPlain = false;
  };
  return (element) => {
    isPlain = true;
    const result =
      usage === 'process' ? fn(element, { element, output, outputTo, sideInput }) : fn(element);
    if (result === undefined || result === null) return isPlain;
    if (isAwaited(result) || typeof result !== 'object' || !(Symbol.iterator in result))
      return false;
    let count = 0;
    for (const value of result as Iterable<unknown>) {
      if (count++ === MOST_OUTPUTS) return false;
      emit(value);
    }
    return isPlain;
  };
}
