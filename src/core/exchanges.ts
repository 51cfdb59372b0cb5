// The steps that the planner adds to share work among threads.

import type { LogicalStep, Step } from './graph.js';

/** Whether it is a hold whose stage must seem to run together with the one that feeds it. */
export function isPipelined({ operation }: LogicalStep): boolean {
  return operation.kind === 'hold' && operation.isPipelined === true;
}

/** Whether it is a hold that gives a task all of some keys, for a DoFn with state. */
export function gathersKeys({ operation }: Pick<Step, 'operation'>): boolean {
  return operation.kind === 'hold' && operation.gathers === 'key';
}
