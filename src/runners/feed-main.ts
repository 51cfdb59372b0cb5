import type { Step } from '../core/graph.js';
import { pushAll } from '../exec/call.js';
import type { RunContext } from './runner.js';

/** Feeds a stage whose root is an iterable or a barrier. */
export async function feedFromMain({ id, name, operation }: Step, run: RunContext): Promise<void> {
  const { chain, progress } = run;
  const emit = chain.environment.paced(chain.outputs[id]!);
  if (operation.kind === 'create') {
    return pushAll(name, operation.open(), (element) => (progress.advance(0), emit(element)));
  }
  return chain.barriers.get(id)!.drain(emit);
}
