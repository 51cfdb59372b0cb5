// Calling users' functions, and telling their failures from those of later steps.

import { InvalidElement, stepFailure } from '../core/errors.js';
import type { UserFunction } from '../core/graph.js';
import { isThenable, type Pending, type Push } from '../core/pending.js';
import { describe } from '../core/text.js';

export type Callable = (...args: unknown[]) => unknown;

export function toCallable({ fn, self }: UserFunction): Callable {
  return (self ? fn.bind(self) : fn) as Callable;
}

/** Awaits what a step's function returned. */
export async function settle<T>(step: string, result: T | PromiseLike<T>): Promise<T> {
  try {
    return await result;
  } catch (error) {
    throw stepFailure(step, error);
  }
}

/** A push that calls `fn` on each element, and hands its awaited result to `use`. */
export function callThen(
  step: string,
  fn: Callable,
  use: (result: unknown, element: unknown) => Pending,
): Push {
  return (element) => {
    let result: unknown;
    try {
      result = fn(element);
    } catch (error) {
      throw stepFailure(step, error);
    }
    if (!isThenable(result)) return use(result, element);
    return settle(step, result).then((value) => use(value, element));
  };
}

function iteratorOf(outputs: unknown): Iterator<unknown> | AsyncIterator<unknown> {
  if (typeof outputs === 'object' && outputs !== null) {
    if (Symbol.iterator in outputs) return (outputs as Iterable<unknown>)[Symbol.iterator]();
    if (Symbol.asyncIterator in outputs) {
      return (outputs as AsyncIterable<unknown>)[Symbol.asyncIterator]();
    }
  }
  throw new InvalidElement(
    `its function returned ${describe(outputs)}, but may return only an iterable other than a ` +
      'string, null or undefined. For one result per element, use map.',
  );
}

/** Pushes the items of what a flatMap or a DoFn returned, taking each only when it is due. */
export function pushAll(step: string, outputs: unknown, push: Push): Pending {
  if (outputs === null || outputs === undefined) return undefined;
  let iterator: Iterator<unknown> | AsyncIterator<unknown>;
  try {
    iterator = iteratorOf(outputs);
  } catch (error) {
    throw stepFailure(step, error);
  }
  for (;;) {
    const item = advance(step, iterator);
    if (isThenable(item)) return pushRest(step, iterator, push, undefined, item);
    if (item.done) return undefined;
    try {
      const pending = push(item.value);
      if (pending) return pushRest(step, iterator, push, pending);
    } catch (error) {
      void abandon(iterator);
      throw error;
    }
  }
}

type Item = IteratorResult<unknown> | Promise<IteratorResult<unknown>>;

function advance(step: string, iterator: Iterator<unknown> | AsyncIterator<unknown>): Item {
  try {
    return iterator.next();
  } catch (error) {
    throw stepFailure(step, error);
  }
}

/** Lets a generator run its `finally`. As in `for…of`, the earlier error is the one that counts. */
async function abandon(iterator: Iterator<unknown> | AsyncIterator<unknown>): Promise<void> {
  try {
    await iterator.return?.();
  } catch {
    // See above.
  }
}

async function pushRest(
  step: string,
  iterator: Iterator<unknown> | AsyncIterator<unknown>,
  push: Push,
  pending: Pending,
  taken?: Item,
): Promise<void> {
  try {
    for (; ; taken = undefined) {
      if (pending) await pending;
      taken ??= advance(step, iterator);
      const item = isThenable(taken) ? await settle(step, taken) : taken;
      if (item.done) return;
      pending = push(item.value);
    }
  } catch (error) {
    await abandon(iterator);
    throw error;
  }
}
