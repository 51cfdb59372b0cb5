// Feeds a stage on the main thread, and closes its source however the run ends.

import type { Readable } from 'node:stream';
import type { CustomSource } from '../core/custom.js';
import { InvalidElement, inStep } from '../core/errors.js';
import type { Step } from '../core/graph.js';
import { describe } from '../core/text.js';
import { settle } from '../exec/call.js';
import { StageSatisfied } from '../exec/environment.js';
import { unlessAbandoned } from './abandon.js';
import { feedFromMain } from './feed-main.js';
import type { RunContext } from './runner.js';

type Values = Iterable<unknown> | AsyncIterable<unknown>;

/** Its `return` is made once, and reaches a stream even while a `next` is waiting. */
function stoppable(
  values: AsyncIterable<unknown>,
): Required<Omit<AsyncIterator<unknown>, 'throw'>> {
  const reader = values instanceof ReadableStream ? values.getReader() : undefined;
  const iterator = reader ? undefined : values[Symbol.asyncIterator]();
  let stopping: Promise<IteratorResult<unknown>> | undefined;
  const stop = async (): Promise<IteratorResult<unknown>> => {
    if ('pipe' in values) (values as Partial<Readable>).destroy?.();
    await (reader ? reader.cancel() : iterator!.return?.());
    return { done: true, value: undefined };
  };
  return {
    next: () => (reader ? (reader.read() as Promise<IteratorResult<unknown>>) : iterator!.next()),
    return: () => (stopping ??= stop()),
  };
}

/** Has `close` called if a cancelled run stops waiting for `work`. */
async function closing(
  run: RunContext,
  close: () => unknown,
  work: () => Promise<void>,
): Promise<void> {
  const abandon = async (): Promise<void> => {
    await unlessAbandoned(Promise.resolve(close()), run.pacer);
  };
  run.closings.add(abandon);
  try {
    await work();
    // A source that was stopped may look as if it had ended.
    run.pacer.throwIfCancelled();
  } finally {
    run.closings.delete(abandon);
  }
}

function feedValues(root: Step, values: Values, run: RunContext): Promise<void> {
  const feed = (given: Values): Promise<void> =>
    feedFromMain({ ...root, operation: { kind: 'create', open: () => given } }, run);
  if (Symbol.iterator in values) return feed(values);
  const iterator = inStep(root.name, () => stoppable(values));
  return closing(run, iterator.return, () => feed({ [Symbol.asyncIterator]: () => iterator }));
}

async function valuesOf(source: CustomSource<unknown>, handle: unknown): Promise<Values> {
  const values: unknown = await source.read(handle);
  const isObject = typeof values === 'object' && values !== null;
  if (isObject && (Symbol.iterator in values || Symbol.asyncIterator in values))
    return values as Values;
  throw new InvalidElement(`its read must give an iterable, but gave ${describe(values)}.`);
}

async function feedCustom(
  root: Step,
  source: CustomSource<unknown>,
  run: RunContext,
): Promise<void> {
  const { name } = root;
  const handle = await settle(
    name,
    inStep(name, () => source.open(run.pacer.signal)),
  );
  let closed: Promise<unknown> | undefined;
  const close = (): Promise<unknown> =>
    (closed ??= settle(name, (async () => source.close?.(handle))()));
  await closing(run, close, async () => {
    try {
      run.pacer.throwIfCancelled();
      await feedValues(root, await settle(name, valuesOf(source, handle)), run);
    } catch (error) {
      // The first failure is the one to report.
      await (error instanceof StageSatisfied ? close() : close().catch(() => undefined));
      throw error;
    }
    await close();
  });
}

/** For a stage whose root is an iterable, a custom source or a barrier. */
export async function feedSource(root: Step, run: RunContext): Promise<void> {
  const { operation } = root;
  if (operation.kind === 'source') return feedCustom(root, operation.source, run);
  if (operation.kind === 'create') return feedValues(root, operation.open(), run);
  return feedFromMain(root, run);
}
