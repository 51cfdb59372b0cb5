// The far side of an exchange: a task's share of the blocks, in order, into the stage's root.

import type { Pending } from '../../../core/pending.js';
import { asStep } from '../../../exec/grouping/barrier.js';
import { BlockReader } from '../blocks.js';
import { isCombinedEarly } from '../outbox.js';
import type { Pipes } from './pipes.js';
import type { TaskSteps } from './steps.js';

function entryTaker({ chain, root }: TaskSteps): (entry: BlockReader) => Pending {
  const { id, operation } = root;
  const { cursor } = chain.environment;
  // Spark has held them already.
  if (operation.kind === 'hold')
    return (entry) => cursor.pushAt(entry.moment, chain.outputs[id]!, entry.value());
  if (operation.kind === 'combine' && isCombinedEarly(root)) {
    const table = chain.combines.get(id)!;
    return (entry) =>
      table.absorb(
        entry.value(),
        entry.moment.window,
        operation.parts.map(() => entry.value()),
      );
  }
  const hasKeys = operation.kind !== 'combine' || operation.key !== 'none';
  return (entry) => {
    const pair = { key: entry.value(), value: entry.value() };
    return cursor.pushAt(entry.moment, chain.inputs[id]!, hasKeys ? pair : pair.value);
  };
}

export async function readShuffle(steps: TaskSteps, pipes: Pipes): Promise<void> {
  const { chain, root, codec } = steps;
  const take = entryTaker(steps);
  await asStep(root.name, async () => {
    for (let piece = pipes.read(); piece; piece = pipes.read()) {
      for (const entry = new BlockReader(piece, codec); entry.next();) {
        const pending = take(entry);
        if (pending) await pending;
      }
    }
  });
  await (chain.barriers.get(root.id)?.drain(chain.outputs[root.id]!) ??
    chain.timed.get(root.id)!.advance(Infinity, Date.now()));
}
