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

/** Feeds a stage whose root is an iterable or a grouping. */
export async function feedFromMain({ id, name, operation }: Step, run: RunContext): Promise<void> {
  const { chain } = run;
  const emit = paced(chain.outputs[id]!, run);
  if (operation.kind === 'create') return pushAll(name, operation.open(), emit);
  if (operation.kind === 'group') return pushAll(name, chain.groups.get(id)!.results(), emit);
  const table = chain.combines.get(id)!;
  return pushAll(name, table.results(), (result) =>
    isThenable(result) ? settle(name, result).then(emit) : emit(result),
  );
}
