// A stage as plain data, so that any thread or process can run its tasks.

import type { ReadFormat } from '../../core/formats.js';
import {
  isBarrier,
  takesBlocks,
  type Operation,
  type Step,
  type ViewSpec,
} from '../../core/graph.js';
import type { Windowing } from '../../core/windowing.js';
import type { Piece } from '../../exchange/route.js';
import type { Writing } from '../../io/write/lines.js';
import type { CompiledProgram, Program } from '../../kernel/program.js';
import { inputsWithin, isBadRowsOf, type Layout, type Stage } from '../../plan/stage.js';

export interface StepSpec {
  id: number;
  name: string;
  inputs: number[];
  /** The name of the step that its elements come from. */
  origin: string;
  /** Absent for a step that stays with the caller, whose elements the task only delivers. */
  operation?: Operation;
  /** Set for a write whose lines the task makes. */
  write?: Writing | undefined;
  takesBlocks: boolean;
  windowing: Windowing;
  /** Whether nothing from here on can see a timestamp or a window. */
  timeless: boolean;
  /** Whether its DoFn keeps state within a bundle, which each task then is. */
  isBundled: boolean;
  /** For a barrier: among how many buckets its keys are shared. */
  buckets: number;
  /** By its number among the known objects. */
  coder?: number | undefined;
}

export interface StageSpec {
  /** Lets an executor keep what it built for the stage's earlier tasks. */
  key: number;
  stepCount: number;
  /** It has an operation if it is a barrier, whose input the tasks read from an exchange. */
  root: StepSpec;
  steps: StepSpec[];
  /** The side inputs that its operations name. They have no content here. */
  views: ViewSpec[];
  format?: ReadFormat;
  program?: Program;
  compiled?: CompiledProgram;
  /** The form for the original functions, if this one is only for a task that can be dropped. */
  forOriginals?: StageSpec | undefined;
  /** By the id of each lookup: its small side. */
  broadcasts?: ReadonlyMap<number, readonly Piece[]> | undefined;
}

export interface Describing {
  stepCount: number;
  bucketsOf: (barrier: Step) => number;
  compiled?: CompiledProgram | undefined;
}

let stagesDescribed = 0;

export function describeStage(
  stage: Stage,
  layout: Layout,
  { stepCount, bucketsOf, compiled }: Describing,
): StageSpec {
  const { root, source } = stage;
  const onMain = (id: number): boolean => layout.placements.get(id)?.backend === 'js-main';
  const views = new Map<ViewSpec, ViewSpec>();
  const plainView = (view: ViewSpec): ViewSpec => {
    const { name, shape, windows, fallback } = view;
    if (!views.has(view))
      views.set(view, {
        name,
        shape,
        windows,
        ...(fallback && { fallback: { value: undefined } }),
      });
    return views.get(view)!;
  };
  const plain = (operation: Operation): Operation =>
    operation.kind === 'parDo'
      ? { ...operation, views: operation.views.map(plainView) }
      : operation;

  const describe = (step: Step, inputs: number[], runs: boolean): StepSpec => {
    const { id, name, operation, windowing } = step;
    return {
      id,
      name,
      inputs,
      origin: stage.emitting.get(inputs[0] ?? NaN)?.name ?? name,
      operation: runs && operation.kind !== 'write' ? plain(operation) : undefined,
      write:
        runs && operation.kind === 'write'
          ? { destination: operation.destination, format: operation.format }
          : undefined,
      takesBlocks: takesBlocks(step),
      windowing,
      timeless: ['deliver', 'write', 'parquet', 'sink'].includes(operation.kind),
      isBundled: stage.portable.get(id)?.isBundled ?? false,
      buckets: isBarrier(step) ? bucketsOf(step) : 1,
    };
  };
  const steps = stage.steps.flatMap((step) => {
    const runs = !onMain(step.id);
    const inputs =
      runs && isBadRowsOf(stage, step)
        ? step.inputs
        : inputsWithin(stage, step).filter((input) => !onMain(input));
    return inputs.length > 0 ? describe(step, inputs, runs) : [];
  });
  return {
    key: stagesDescribed++,
    stepCount,
    root: describe(root, [], source.kind === 'exchange'),
    steps,
    views: [...views.values()],
    format: source.kind === 'files' ? source.reading.format : undefined,
    program: layout.program,
    compiled,
    broadcasts: stage.broadcasts,
  };
}

export function hasEffects({ steps }: Pick<StageSpec, 'steps'>): boolean {
  return steps.some(({ operation }) => operation?.kind === 'parDo' && operation.module);
}
