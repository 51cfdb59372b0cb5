import type { Pacer } from '../core/pacer.js';

/** How long a cancelled run waits for a function's promise, and then again for teardown. */
const GRACE_MS = 200;

/** Waits for `work`, which may hang on a user's promise, but not for long once the run is cancelled. */
export async function unlessAbandoned<T>(work: Promise<T>, pacer: Pacer): Promise<T> {
  const { signal } = pacer;
  let timer: NodeJS.Timeout | undefined;
  let start = (): void => undefined;
  const givenUp = new Promise<void>(
    (resolve) => (start = () => void (timer = setTimeout(resolve, GRACE_MS))),
  );
  if (signal.aborted) start();
  signal.addEventListener('abort', start);
  try {
    return await Promise.race([work, givenUp.then(() => pacer.throwIfCancelled() as never)]);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', start);
  }
}
