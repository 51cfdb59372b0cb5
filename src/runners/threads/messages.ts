// What the main thread and a worker tell each other.

import type { KernelOutcome } from '../../kernel/executor.js';
import type { CompiledProgram, Program } from '../../kernel/program.js';
import type { StageData } from '../task/copies.js';
import type { Failure } from '../task/failure.js';
import type { Counts, TaskOutput } from '../task/output.js';
import type { StageSpec } from '../task/spec.js';
import type { Split } from '../task/split-reader.js';

/** What tasks need besides their stage. */
export interface TaskSettings extends StageData {
  /** The bytes that a task may gather for the main thread, however small its input. */
  allowance: number;
  /** For tasks with effects, which must see to their own troubles. */
  own?: { retries: number | undefined; spillFolder: string };
}

/** Captured tables may be large, so they are serialised once, into memory that threads share. */
export interface SerializedStage {
  /** Lets a thread keep what it built for earlier tasks. */
  key: number;
  stage: SharedArrayBuffer;
  settings: SharedArrayBuffer;
  module: CompiledProgram['module'] | undefined;
  /** Their bytes are shared already. */
  broadcasts: StageSpec['broadcasts'];
  sharedLists: Program['sharedLists'];
  /** Set to 1 when the run has failed, so that tasks with effects stop and their DoFns can be torn down. */
  stop: Int32Array;
}

/** `open` and `close` are for the workers of a stage with imported DoFns. */
export type Message =
  { run: Split; stage: SerializedStage } | { open: SerializedStage } | { close: true } | null;

export interface Finished extends TaskOutput, Counts {
  kernel: KernelOutcome;
  /** A task with effects cannot be run again, so it reports what ended it. Its output came before that. */
  failure?: Failure;
  /** The files that have what it put out before this, in order. */
  spilled?: string[];
  spilledBytes?: number;
}

/**
 * A task has no effects, so one that goes wrong is simply dropped. The main thread then runs the
 * split with the original functions, which yields the true error at its true place.
 */
export interface Dropped {
  dropped: true;
  /** Set if later tasks would fare no better, to the reason. */
  lasting?: string | undefined;
  /** What it changed, as `Copies.changed` gives it. */
  changed?: number | undefined;
  /** What it reached for, of all that only the main thread has. */
  touched?: string | undefined;
}

export type TaskResult = Finished | Dropped;
