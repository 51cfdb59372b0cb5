// A task is a stage and one partition, both as plain data, so that any thread can run it.

import type { Packed } from '../../closure/pack.js';
import type { FunctionSource } from '../../closure/revive.js';
import type { ReadFormat } from '../../core/formats.js';
import type { Operation } from '../../core/graph.js';
import type { Windowing } from '../../core/windowing.js';
import type { Partition } from '../../kernel/batches.js';
import type { KernelOutcome } from '../../kernel/executor.js';
import type { Program } from '../../kernel/program.js';
import { inputsWithin, type Stage } from '../../plan/stage.js';

export interface StepSpec {
  id: number;
  name: string;
  inputs: number[];
  /** Absent for a step on the main thread, whose elements the task only passes on. */
  operation?: Operation;
  windowing: Windowing;
  /** Whether nothing from here on can see a timestamp or a window. */
  timeless: boolean;
  functions: FunctionSource[];
}

export interface StageSpec {
  /** Lets a thread keep what it built for the stage's earlier tasks. */
  key: number;
  stepCount: number;
  root: number;
  steps: StepSpec[];
  format?: ReadFormat;
  program?: Program;
}

export interface Task {
  stage: StageSpec;
  partition: Partition;
}

/** `Values` is an array, or its packed form on the way between threads. */
export interface TaskOutput<Values = unknown[]> {
  kernel: KernelOutcome;
  emittedInJs: number[];
  /** The combines that were lifted into JavaScript, with an entry of `states` per part. */
  tables: { step: number; keys: Values; windows: Values; states: Values[] }[];
  /** The elements for each step on the main thread, and their moments unless all are the source's. */
  deliveries: { step: number; elements: Values; moments: Values }[];
  /** Whose turn each element is, as places in `deliveries`; empty if there is only one. */
  turns: Uint32Array;
}

/**
 * A task has no effects, so one that goes wrong is simply dropped. The main thread then runs the
 * partition with the original functions, which yields the true error at its true place.
 */
export interface Dropped {
  dropped: true;
  /** Set if later tasks would fare no better, to the reason. */
  lasting?: string;
}

export type TaskResult<Values = unknown[]> = TaskOutput<Values> | Dropped;

export type WorkerResult = TaskResult<Packed>;

export function mapValues<From, To>(
  output: TaskOutput<From>,
  convert: (values: From) => To,
): TaskOutput<To> {
  return {
    ...output,
    tables: output.tables.map(({ step, keys, windows, states }) => ({
      step,
      keys: convert(keys),
      windows: convert(windows),
      states: states.map((part) => convert(part)),
    })),
    deliveries: output.deliveries.map(({ step, elements, moments }) => ({
      step,
      elements: convert(elements),
      moments: convert(moments),
    })),
  };
}

let stagesDescribed = 0;

export function describeStage(stage: Stage, stepCount: number): StageSpec {
  const onMain = (id: number): boolean => stage.placements.get(id)!.backend === 'js-main';
  const steps = stage.steps
    .map((step): StepSpec => ({
      id: step.id,
      name: step.name,
      inputs: inputsWithin(stage, step).filter((input) => !onMain(input)),
      operation: onMain(step.id) ? undefined : step.operation,
      windowing: step.windowing,
      timeless: ['deliver', 'write'].includes(step.operation.kind),
      functions: stage.functions.get(step.id) ?? [],
    }))
    .filter(({ inputs }) => inputs.length > 0);
  const format = stage.source.kind === 'files' ? stage.source.format : undefined;
  return {
    key: stagesDescribed++,
    stepCount,
    root: stage.root.id,
    steps,
    format,
    program: stage.program,
  };
}
