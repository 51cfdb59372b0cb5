import type { Snapshot } from '../closure/heap.js';
import {
  consumersOf,
  isRoot,
  reachedFrom,
  type Graph,
  type Primitive,
  type Step,
} from '../core/graph.js';
import type { TableColumn } from '../core/tables.js';
import type { Piece } from '../exchange/route.js';
import type { ExchangeShape } from '../exchange/shape.js';
import type { RowFunction } from '../expr/shapes.js';
import type { Reading } from '../io/reading.js';
import type { OpenTable } from '../io/tables/table.js';
import type { Program } from '../kernel/program.js';
import type { Shapes } from './call-in-js.js';
import type { Portable } from './functions.js';
import { HandedCopies, type Handed } from './handed.js';
import type { Backend } from './plan.js';

export interface Placement {
  backend: Backend;
  /** Why it is not on a faster one. */
  reason?: string;
}

export interface TableSource {
  kind: 'table';
  table: OpenTable;
  /** Those that the stage reads. */
  columns: TableColumn[];
  /** Why not all rows came. It is to be thrown once the others have been read. */
  failure?: { error: unknown };
}

export type StageSource =
  | TableSource
  | { kind: 'files'; reading: Reading }
  /** Values that can be copied to a worker without anyone noticing. */
  | { kind: 'primitives'; values: readonly Primitive[] | Float64Array }
  /** An iterable or a barrier's results, on the main thread. */
  | { kind: 'main' }
  /** A barrier's results, which tasks make from an exchange. Its shape is known once it is full. */
  | { kind: 'exchange'; shape?: ExchangeShape | undefined }
  /** All unbounded sources, which run together. The root is the first. */
  | { kind: 'streams'; roots: Step[] };

/** One way to run a stage. */
export interface Layout {
  /** For each step, and for a root that is a source. */
  placements: Map<number, Placement>;
  program?: Program;
  /** The columns that become vectors. Other declared ones are only checked. */
  columnsRead?: string[];
}

/** A layout whose program is for the compiler. */
export type CompiledLayout = Layout & { program: Program };

/** How a stage's program may come to call the functions that have no translation. */
export interface Calling {
  functions: RowFunction[];
  /** Undefined if it would gain nothing. */
  layOut(shapes: Shapes): Layout | undefined;
}

/**
 * A source or a barrier, and every step that its elements reach before the next barrier. A step
 * after a Flatten is in the stage of each input.
 */
export interface Stage extends Layout {
  graph: Graph;
  root: Step;
  steps: Step[];
  /** The steps that emit while it runs, by id: the root, and all the others but barriers. */
  emitting: ReadonlyMap<number, Step>;
  source: StageSource;
  /** The steps whose functions may be copied to other threads. */
  portable: Map<number, Portable>;
  /** Why a barrier at its root cannot be finished by tasks, if it cannot. */
  whyRootOnMain?: string | undefined;
  /** By the id of each join that it looks up: the small side's rows. */
  broadcasts?: Map<number, readonly Piece[]>;
  handed?: Handed;
  handedCopies?: HandedCopies;
  /** Copies those functions, and what they capture, as it is now. Past the deadline it throws a refusal. */
  snapshot?: (deadline?: number) => Snapshot;
  calling?: Calling | undefined;
  /** Plans the stage for the compiler, if it has a program. */
  forCompiler?: () => CompiledLayout;
  /** What a plan shows before a run, if that is not the prebuilt layout. */
  shown?: Layout;
  /** The generated AssemblyScript, if a plan is to show it. */
  generated?: string;
}

/** What running a stage added to its plan. */
export interface StageRecord {
  milliseconds: number;
  /** The milliseconds that its partitions took, on all threads together. */
  work?: number;
  partitions: number;
  partitionsOnWorkers: number;
  /** Where its compiled code came from, and how many partitions ran on it. */
  compiled?: { fromCache: boolean; partitions: number };
  /** By step id: the rows that it took as a JavaScript step, before its stage was compiled. */
  rowsBeforeCompiling?: number[];
}

/** The stages in the order in which they run, with nothing placed yet. */
export function splitIntoStages(
  graph: Graph,
  order: readonly Step[],
  sources: ReadonlyMap<number, StageSource>,
): Stage[] {
  const stage = (root: Step, steps: Step[], source: StageSource): Stage => {
    const emitting = new Map(
      [root, ...steps.filter((step) => !isRoot(step))].map((step) => [step.id, step]),
    );
    return { graph, root, steps, emitting, source, placements: new Map(), portable: new Map() };
  };
  const consumers = consumersOf(graph);
  const stages = order.map((root) =>
    stage(root, reachedFrom(root, consumers), sources.get(root.id) ?? { kind: 'main' }),
  );
  const [first, ...rest] = graph.filter(({ unbounded }) => unbounded);
  if (first)
    stages.push(stage(first, rest, { kind: 'streams', roots: [first, ...rest].filter(isRoot) }));
  return stages;
}

/** Whether some step's effects are found only when they happen. */
export function isOptimistic({ portable }: Stage): boolean {
  return [...portable.values()].some(({ whyOptimistic }) => whyOptimistic);
}

/** Whether it takes the bad rows of the stage's read, and not its rows. */
export function isBadRowsOf({ root }: Stage, { operation, inputs }: Step): boolean {
  return operation.kind === 'tagged' && inputs[0] === root.id;
}

/** A step's inputs that get elements in this stage. A grouping inside it emits only later. */
export function inputsWithin(stage: Stage, step: Step): number[] {
  if (isBadRowsOf(stage, step)) return [];
  return step.inputs.filter((id) => stage.emitting.has(id));
}
