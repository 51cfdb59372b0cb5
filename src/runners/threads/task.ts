// A task is a stage and one partition, both as plain data, so that any thread can run it.

import type { Heap } from '../../closure/heap.js';
import type { Packed } from '../../closure/pack.js';
import type { Sequence } from '../../closure/unpack.js';
import type { ReadFormat } from '../../core/formats.js';
import { takesBlocks, type Operation } from '../../core/graph.js';
import type { MetricUpdates } from '../../core/metrics.js';
import type { Block } from '../../core/tables.js';
import type { Windowing } from '../../core/windowing.js';
import type { Lines, Writing } from '../../io/write/lines.js';
import type { Partition } from '../../kernel/batches.js';
import type { KernelOutcome } from '../../kernel/executor.js';
import type { CompiledProgram, Program } from '../../kernel/program.js';
import { inputsWithin, type Layout, type Stage } from '../../plan/stage.js';
import type { Failure } from './failure.js';

export interface StepSpec {
  id: number;
  name: string;
  inputs: number[];
  /** Absent for a step on the main thread, whose elements the task only passes on. */
  operation?: Operation;
  /** Set for a write whose lines the task makes. */
  write?: Writing | undefined;
  takesBlocks: boolean;
  windowing: Windowing;
  /** Whether nothing from here on can see a timestamp or a window. */
  timeless: boolean;
  /** Whether its DoFn keeps state within a bundle, which each task then is. */
  isBundled: boolean;
}

export interface StageSpec {
  /** Lets a thread keep what it built for the stage's earlier tasks. */
  key: number;
  stepCount: number;
  root: number;
  steps: StepSpec[];
  format?: ReadFormat;
  program?: Program;
  compiled?: CompiledProgram;
}

/** What tasks need besides their stage: the functions, and for imported DoFns `c.options`. */
export interface Belongings {
  heap: Heap;
  options: Record<string, unknown>;
  /** The bytes that a task may gather for the main thread, however small its input. */
  allowance: number;
  /** For tasks with effects, which must see to their own troubles. */
  own?: { retries: number | undefined; spillFolder: string };
}

/** Captured tables may be large, so they are serialised once, into memory that threads share. */
export interface Parcel {
  key: number;
  stage: SharedArrayBuffer;
  belongings: SharedArrayBuffer;
  module: CompiledProgram['module'] | undefined;
  /** Set to 1 when the run has failed, so that tasks with effects stop and their DoFns can be torn down. */
  stop: Int32Array;
}

/** `open` and `close` are for the workers of a stage with imported DoFns. */
export type Message =
  { run: Partition; parcel: Parcel } | { open: Parcel } | { close: true } | null;

/** `Values` are an array in the task, packed on the way between threads, and a sequence after that. */
export interface TaskOutput<Values = Sequence> {
  kernel: KernelOutcome;
  emittedInJs: number[];
  /** The combines that were lifted into JavaScript, with an entry of `states` per part. */
  tables: { step: number; keys: Values; windows: Values; states: Values[] }[];
  /** The elements for each step on the main thread, and their moments unless all are the source's; or a write's lines. */
  deliveries: {
    step: number;
    elements: Values;
    moments: Values;
    lines?: Lines;
    /** Each stands in place of the element with its number. */
    blocks?: Map<number, Block> | undefined;
  }[];
  /** Whose turn each element is, as places in `deliveries`; empty if there is only one. */
  turns: Uint32Array;
  metrics: MetricUpdates;
  /** A task with effects cannot be run again, so it reports what ended it. The deliveries came before that. */
  failure?: Failure;
  /** The files that have what it put out before this, in order. */
  pieces?: string[];
  spilledBytes?: number;
}

/**
 * A task has no effects, so one that goes wrong is simply dropped. The main thread then runs the
 * partition with the original functions, which yields the true error at its true place.
 */
export interface Dropped {
  dropped: true;
  /** Set if later tasks would fare no better, to the reason. */
  lasting?: string;
  /** The captured object that it changed, by its place in the heap. */
  changed?: number;
}

export type TaskResult<Values = Sequence> = TaskOutput<Values> | Dropped;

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
    deliveries: output.deliveries.map(({ elements, moments, ...rest }) => ({
      ...rest,
      elements: convert(elements),
      moments: convert(moments),
    })),
  };
}

let stagesDescribed = 0;

export function describeStage(
  stage: Stage,
  layout: Layout,
  stepCount: number,
  compiled?: CompiledProgram,
): StageSpec {
  const onMain = (id: number): boolean => layout.placements.get(id)!.backend === 'js-main';
  const steps = stage.steps
    .map((step): StepSpec => ({
      id: step.id,
      name: step.name,
      inputs: inputsWithin(stage, step).filter((input) => !onMain(input)),
      operation: onMain(step.id) || step.operation.kind === 'write' ? undefined : step.operation,
      write:
        !onMain(step.id) && step.operation.kind === 'write'
          ? { destination: step.operation.destination, format: step.operation.format }
          : undefined,
      takesBlocks: takesBlocks(step),
      windowing: step.windowing,
      timeless: ['deliver', 'write', 'parquet', 'sink'].includes(step.operation.kind),
      isBundled: stage.portable.get(step.id)?.isBundled ?? false,
    }))
    .filter(({ inputs }) => inputs.length > 0);
  const format = stage.source.kind === 'files' ? stage.source.reading.format : undefined;
  return {
    key: stagesDescribed++,
    stepCount,
    root: stage.root.id,
    steps,
    format,
    program: layout.program,
    compiled,
  };
}

export function hasEffects({ steps }: StageSpec): boolean {
  return steps.some(({ operation }) => operation?.kind === 'parDo' && operation.module);
}
