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
  /** An iterable or a barrier's results, on the main thread. */
  | { kind: 'main' }
  /** All unbounded sources, which run together. The root is the first. */
  | { kind: 'streams'; roots: Step[] };

/**
 * A source or a barrier, and every step that its elements reach before the next barrier. A step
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
export function splitIntoStages(
  graph: Graph,
  order: readonly Step[],
  inputs: ReadonlyMap<number, Input[]>,
): Stage[] {
  const stage = (root: Step, steps: Step[], source: StageSource): Stage => {
    return { root, steps, source, placements: new Map(), functions: new Map() };
  };
  const stages = order.map((root) => {
    const { id, operation } = root;
    const files =
      operation.kind === 'read' &&
      ({ kind: 'files', inputs: inputs.get(id)!, format: operation.format } as const);
    return stage(root, reachedFrom(root, graph), files || { kind: 'main' });
  });
  const [first, ...rest] = graph.filter(({ unbounded }) => unbounded);
  if (first)
    stages.push(stage(first, rest, { kind: 'streams', roots: [first, ...rest].filter(isRoot) }));
  return stages;
}

/** A step's inputs that get elements in this stage. A grouping inside it emits only later. */
export function inputsWithin(stage: Stage, step: Step): number[] {
  return step.inputs.filter(
    (id) => id === stage.root.id || stage.steps.some((other) => other.id === id && !isRoot(other)),
  );
}
