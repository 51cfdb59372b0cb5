// Rule: a sort is a grouping with an order, whose arrays are then taken apart.

import { builtFunction } from '../core/built-function.js';
import type { LogicalStep, SortOperation, Step } from '../core/graph.js';
import type { Replacement } from './replace-steps.js';

export function lowerSort(
  { name, inputs }: LogicalStep,
  { order }: SortOperation,
  steps: Replacement,
): Step {
  const group = steps.add(name, inputs, { kind: 'group', order, isFlattened: true });
  return steps.add(`${name}/Elements`, [group.id], { kind: 'flatMap' }, [
    builtFunction('(items) => items'),
  ]);
}
