// The plan as users see it.

/** Fastest first. */
export const BACKENDS = ['wasm-compiled', 'wasm', 'js-worker', 'js-main'] as const;

export type Backend = (typeof BACKENDS)[number];

/** One primitive step. The counts are there after a run. None of it is promised across releases. */
export interface PlanStep {
  name: string;
  /** Counted from 1. A step after a Flatten may run in several stages; this is the first. */
  stage: number;
  backend: Backend;
  /** Why the step is not on a faster backend. */
  reason?: string;
  rowsIn?: number;
  rowsOut?: number;
  /** Rows that a WebAssembly step handed back to the original function. */
  rowsInJs?: number;
  /** For a step in JavaScript, on the default runner: an estimate of its share of all threads' time, from 0 to 1. */
  share?: number;
}

export interface Plan {
  readonly steps: readonly PlanStep[];
  /** With `explain({ source: true })`, the AssemblyScript of each stage that can be compiled. */
  readonly sources: readonly { stage: number; source: string }[];
  toString(): string;
  /** The source of a Mermaid flowchart. */
  toMermaid(): string;
}
