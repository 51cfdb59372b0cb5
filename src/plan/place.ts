// Rule: put each step on the fastest backend that gives JavaScript's answer. Elements only move
// toward the main thread, so a step is never on a faster backend than its inputs.

import { FunctionInspector } from '../closure/inspect.js';
import type { Column } from '../core/formats.js';
import { isBarrier, type Primitive, type Step } from '../core/graph.js';
import type { Ir } from '../expr/ir.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import { NULL, type Scalar, type Value } from '../expr/values.js';
import { portableFunctions } from './functions.js';
import { Fusion } from './fuse.js';
import { findNeeds, prune } from './prune-columns.js';
import { inputsWithin, type Placement, type Stage } from './stage.js';

function isPrimitive(value: unknown): value is Primitive {
  return value === null || !['object', 'function', 'symbol'].includes(typeof value);
}

function vector(ir: Ir, type: Scalar['type'], column: number): Value {
  return { type, ref: ir.add({ code: 'column', column }) };
}

function rowValue(ir: Ir, columns: readonly Column[]): Value {
  const fields = columns.map(({ name, type, nullable }, column): [string, Value] => {
    const value = vector(ir, type === 'integer' || type === 'timestamp' ? 'number' : type, column);
    if (!nullable) return [name, value];
    return [
      name,
      { type: 'either', test: ir.add({ code: 'nulls', column }), yes: NULL, no: value },
    ];
  });
  return { type: 'record', fields: new Map(fields) };
}

/** Decides where the root's elements are, and starts a program if they come as vectors. */
function placeRoot(stage: Stage): [Placement, Fusion?] {
  const { root, source } = stage;
  if (source.kind === 'files') {
    const { format } = source;
    const element = (ir: Ir): Value =>
      format.kind === 'csv' ? rowValue(ir, format.columns) : vector(ir, 'string', 0);
    return [{ backend: 'wasm' }, new Fusion(root.id, element, true)];
  }
  if (root.operation.kind !== 'create') {
    return [{ backend: 'js-main', reason: 'its results are gathered on the main thread' }];
  }
  const values = root.operation.array && Array.from(root.operation.array);
  if (!values?.every(isPrimitive)) {
    return [{ backend: 'js-main', reason: 'only an array of primitives is shared out to workers' }];
  }
  stage.source = { kind: 'primitives', values };
  if (!values.every((value) => typeof value === 'number')) {
    return [{ backend: 'js-worker', reason: 'only an array of numbers becomes a vector' }];
  }
  return [{ backend: 'wasm' }, new Fusion(root.id, (ir) => vector(ir, 'number', 0), false)];
}

function placeStep(
  stage: Stage,
  step: Step,
  inspector: FunctionInspector,
  fusion?: Fusion,
): Placement {
  const functions = orRefusal(() => portableFunctions(step, inspector));
  if (functions instanceof Refusal) return { backend: 'js-main', reason: functions.message };

  const inputs = inputsWithin(stage, step);
  const behind = (backend: Placement['backend'], where: string): Placement | undefined => {
    const id = inputs.find((input) => stage.placements.get(input)!.backend === backend);
    const input = [stage.root, ...stage.steps].find((other) => other.id === id);
    return input && { backend, reason: `its input comes from "${input.name}", ${where}` };
  };
  const onMain = behind('js-main', 'on the main thread');
  if (onMain) return onMain;

  stage.functions.set(
    step.id,
    functions.map(({ expression }, i) => ({ expression, constants: step.functions[i]!.constants })),
  );
  const onWorkers = behind('js-worker', 'which runs as JavaScript');
  if (onWorkers) return onWorkers;
  const refusal = orRefusal(() => fusion!.add(step, inputs, functions));
  return refusal ? { backend: 'js-worker', reason: refusal.message } : { backend: 'wasm' };
}

function placeStage(stage: Stage, inspector: FunctionInspector): void {
  const { root, steps, placements } = stage;
  const [placement, fusion] = placeRoot(stage);
  placements.set(root.id, placement);
  for (const step of steps) placements.set(step.id, placeStep(stage, step, inspector, fusion));
  // A grouping is shown where its input is consumed.
  if (isBarrier(root)) placements.delete(root.id);
  if (!fusion) return;

  const needs = findNeeds(steps, inspector);
  const consumers = (id: number): number[] =>
    steps.flatMap((step) => step.inputs.filter((input) => input === id).map(() => step.id));
  const program = fusion.finish(consumers, (step, value) => prune(value, needs.get(step)));
  stage.program = program;
  if (stage.source.kind !== 'files' || stage.source.format.kind !== 'csv') return;
  const read = new Set(
    program.instructions.map((entry) => entry && 'column' in entry && entry.column),
  );
  stage.columnsRead = stage.source.format.columns
    .filter((_, i) => read.has(i))
    .map(({ name }) => name);
}

export function place(stages: readonly Stage[]): void {
  const inspector = new FunctionInspector();
  for (const stage of stages) placeStage(stage, inspector);
}
