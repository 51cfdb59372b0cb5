// Which steps may leave the main thread, going by their functions.

import type { FunctionInspector } from '../closure/inspect.js';
import { LIFECYCLE_METHODS } from '../core/dofn.js';
import type { Step } from '../core/graph.js';
import { statefulFields } from '../core/state.js';
import { needsMerging } from '../core/windowing.js';
import type { ParsedFunction } from '../expr/parse.js';
import { contextRead } from '../expr/properties-read.js';
import { Refusal } from '../expr/refusal.js';

/** How many arguments the engine passes to one of a step's functions. */
export function arityOf({ operation }: Step, index: number): number {
  if (operation.kind !== 'combine') return operation.kind === 'parDo' ? 2 : 1;
  for (const part of operation.parts) {
    if (part.kind === 'reduce' && part.reduce === index) return 2;
    if (part.kind === 'custom' && index - part.methods < 2) return index === part.methods ? 0 : 2;
  }
  return 1;
}

const ON_MAIN: Partial<Record<Step['operation']['kind'], string>> = {
  group: 'values are gathered on the main thread; a combine, where one fits, is not',
  hold: 'elements wait on the main thread',
  view: 'side inputs are kept on the main thread',
  tagged: 'it is a tagged output',
  take: 'elements are counted in input order',
  write: 'files are written on the main thread',
  deliver: 'results are collected on the main thread',
};

/** What `c` has on a worker too. */
const PORTABLE_CONTEXT = new Set<unknown>([
  'element',
  'output',
  'outputWithTimestamp',
  'timestamp',
  'window',
  'pane',
]);

function whyPinned({ operation, functions, windowing, pinned }: Step): string | undefined {
  if (pinned) return pinned;
  if (operation.kind === 'combine' && needsMerging(windowing))
    return 'sessions are merged on the main thread';
  if (operation.kind !== 'parDo') return ON_MAIN[operation.kind];
  if (operation.views.length + operation.tags.length > 0)
    return 'it has side inputs or tagged outputs';
  const { self } = functions[0]!;
  if (statefulFields(self)) return 'its DoFn has state or timers';
  const hook = self && LIFECYCLE_METHODS.find((name) => Reflect.get(self, name) !== undefined);
  return hook && `its DoFn has a ${hook} method`;
}

/** The step's functions, parsed. Throws a refusal if it must run on the main thread. */
export function portableFunctions(step: Step, inspector: FunctionInspector): ParsedFunction[] {
  const pinned = whyPinned(step);
  if (pinned) throw new Refusal(pinned);
  return step.functions.map((user, index) => {
    const { parsed, refusal } = inspector.inspect(user, arityOf(step, index));
    if (refusal) throw refusal;
    if (
      step.operation.kind === 'parDo' &&
      !contextRead(parsed).every((name) => PORTABLE_CONTEXT.has(name))
    ) {
      throw new Refusal('it reads c.options, or passes its context on');
    }
    return parsed;
  });
}
