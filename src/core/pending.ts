// Work that is synchronous until a user's function returns a promise.

/** Undefined when the work is already done. */
export type Pending = Promise<void> | undefined;

/** Takes one element through everything downstream. Wait for it before the next. */
export type Push = (element: unknown) => Pending;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return (
    ((typeof value === 'object' && value !== null) || typeof value === 'function') &&
    typeof (value as { then?: unknown }).then === 'function'
  );
}

export type Eventually<T> = T | PromiseLike<T>;

/** Like `await`, but with no turn of the microtask queue for a value that is already there. */
export function after<T, Next>(
  value: Eventually<T>,
  next: (value: T) => Eventually<Next>,
): Eventually<Next> {
  return isThenable(value) ? (value as PromiseLike<T>).then(next) : next(value);
}

/** Acts on 0, 1, … count - 1, each once the one before has finished. */
export function inOrder(count: number, act: (index: number) => Pending): Pending {
  for (let index = 0; index < count; index++) {
    const pending = act(index);
    if (pending) return resume(pending, index + 1, count, act);
  }
  return undefined;
}

async function resume(
  first: Promise<void>,
  from: number,
  count: number,
  act: (index: number) => Pending,
): Promise<void> {
  await first;
  for (let index = from; index < count; index++) {
    const pending = act(index);
    if (pending) await pending;
  }
}
