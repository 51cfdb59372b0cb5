import type { Step } from '../core/graph.js';
import { isThenable, type Push } from '../core/pending.js';
import { pushAll, settle } from '../exec/call.js';
import type { RunContext } from './runner.js';

/** Reading the clock for every element would cost more than many steps do. */
const ELEMENTS_PER_CHECK = 64;

/** A push that shares the thread, and stops when the run is cancelled. */
export function paced(push: Push, { pacer }: RunContext): Push {
  let count = 0;
  return (element) => {
    const pending = push(element);
    if (pending) return pending.then(() => pacer.pause());
    return ++count % ELEMENTS_PER_CHECK === 0 ? pacer.pause() : undefined;
  };
}

/** Feeds a stage whose root is an iterable or a barrier. */
export async function feedFromMain({ id, name, operation }: Step, run: RunContext): Promise<void> {
  const { chain, progress } = run;
  const emit = paced(chain.outputs[id]!, run);
  if (operation.kind === 'create') {
    return pushAll(name, operation.open(), (element) => (progress.advance(0), emit(element)));
  }
  const results = chain.barriers.get(id)?.results();
  if (!results) return chain.timed.get(id)!.advance(Infinity, chain.environment.clock.now());
  if (operation.kind !== 'combine') return pushAll(name, results, emit);
  return pushAll(name, results, (result) =>
    isThenable(result) ? settle(name, result).then(emit) : emit(result),
  );
}
