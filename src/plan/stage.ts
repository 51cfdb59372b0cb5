import type { FunctionSource } from '../closure/revive.js';
import type { ReadFormat } from '../core/formats.js';
import { isRoot, reachedFrom, type Graph, type Primitive, type Step } from '../core/graph.js';
import type { Input } from '../io/inputs.js';
import type { Program } from '../kernel/program.js';

/** Fastest first. */
export const BACKENDS = ['wasm', 'js-worker', 'js-main'] as const;

export type Backend = (typeof BACKENDS)[number];

export interface Placement {
  backend: Backend;
  /** Why it is not on a faster one. */
  reason?: string;
}

export type StageSource =
  | { kind: 'files'; inputs: Input[]; format: ReadFormat }
  /** Values that can be copied to a worker without anyone noticing. */
  | { kind: 'primitives'; values: readonly Primitive[] }
  /** An iterable or a grouping's results, on the main thread. */
  | { kind: 'main' };

/**
 * A source or a grouping, and every step that its elements reach before the next grouping.
 * Only a grouping is a barrier: it can emit nothing until it has seen all of its input. A step
 * after a Flatten is in the stage of each input.
 */
export interface Stage {
  root: Step;
  steps: Step[];
  source: StageSource;
  /** For each step, and for a root that is a source. */
  placements: Map<number, Placement>;
  /** The functions of the steps that may leave the main thread. */
  functions: Map<number, FunctionSource[]>;
  program?: Program;
  /** The declared columns that become vectors; the others are only checked. */
  columnsRead?: string[];
}

/** What running a stage added to its plan. */
export interface StageRecord {
  milliseconds: number;
  partitions: number;
  partitionsOnWorkers: number;
}

/** The stages in the order in which they run, with nothing placed yet. */
export function splitIntoStages(graph: Graph, inputs: ReadonlyMap<number, Input[]>): Stage[] {
  return graph.filter(isRoot).map((root) => ({
    root,
    steps: reachedFrom(root, graph),
    source:
      root.operation.kind === 'read'
        ? { kind: 'files', inputs: inputs.get(root.id)!, format: root.operation.format }
        : { kind: 'main' },
    placements: new Map(),
    functions: new Map(),
  }));
}

/** A step's inputs that get elements in this stage. A grouping inside it emits only later. */
export function inputsWithin(stage: Stage, step: Step): number[] {
  return step.inputs.filter(
    (id) => id === stage.root.id || stage.steps.some((other) => other.id === id && !isRoot(other)),
  );
}
