// Which steps may leave the main thread, going by their functions.

import type { FunctionInspector } from '../closure/inspect.js';
import { LIFECYCLE_METHODS } from '../core/dofn.js';
import type { Step } from '../core/graph.js';
import type { ParsedFunction } from '../expr/parse.js';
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

/** The step's functions, parsed. Throws a refusal if it must run on the main thread. */
export function portableFunctions(step: Step, inspector: FunctionInspector): ParsedFunction[] {
  const { kind } = step.operation;
  if (kind === 'group')
    throw new Refusal('values are gathered on the main thread; a combine, where one fits, is not');
  if (kind === 'write') throw new Refusal('files are written on the main thread');
  if (kind === 'deliver') throw new Refusal('results are collected on the main thread');
  const self = kind === 'parDo' ? step.functions[0]!.self : undefined;
  const hook = self && LIFECYCLE_METHODS.find((name) => Reflect.get(self, name) !== undefined);
  if (hook) throw new Refusal(`its DoFn has a ${hook} method`);
  return step.functions.map((user, index) => {
    const { parsed, refusal } = inspector.inspect(user, arityOf(step, index));
    if (refusal) throw refusal;
    return parsed;
  });
}
