import type { Fault } from '../io/faults.js';
import { isBadRowsOf, type Stage } from '../plan/stage.js';
import type { RunContext } from './runner.js';

/** An element of `errors`. */
export function badRowOf({ column, text, reason }: Fault, file: string, line: number): object {
  return { file, line, ...(column !== undefined && { column }), text, reason };
}

/** Passes a bad row to the `errors` of `readWithErrors`, where it waits for a later stage. */
export function routeBadRow(
  stage: Stage,
  { chain, skipped }: RunContext,
  fault: Fault,
  file: string,
  line: number,
): void {
  const step = stage.steps.find((other) => isBadRowsOf(stage, other));
  skipped.badRows++;
  if (step) void chain.inputs[step.id]!(badRowOf(fault, file, line));
}
