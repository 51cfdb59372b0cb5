import type { Graph, LogicalGraph } from '../core/graph.js';
import type { Settings } from '../core/options.js';
import type { Pacer } from '../core/pacer.js';
import type { Warnings } from '../core/warnings.js';
import type { Chain } from '../exec/chain.js';
import type { Lifecycle } from '../exec/dofn/lifecycle.js';
import type { Resources } from '../exec/environment.js';
import type { Location } from '../io/locations.js';
import type { SkippedRows } from '../io/skipped.js';
import type { Sink } from '../io/write/sink.js';
import type { Stage, StageRecord, StageSource } from '../plan/stage.js';
import type { ProgressMeter } from './progress.js';

/** What the stages of one run share. */
export interface RunContext {
  settings: Settings;
  /** The whole graph, with the original functions. */
  chain: Chain;
  pacer: Pacer;
  skipped: SkippedRows;
  warnings: Warnings;
  /** By step id. */
  sinks: ReadonlyMap<number, Sink>;
  lifecycle: Lifecycle;
  progress: ProgressMeter;
  /** What a stage would do at its end, in case the run stops waiting for it. */
  closings: Set<() => Promise<void>>;
  /** Whether an earlier stage has run. */
  hasFed?: boolean;
  /** Set when an earlier stage has failed, so that the input of this one ends where that did. */
  isFailing?: boolean;
  /** By step id. */
  emittedInWasm: Float64Array;
}

export interface Runner {
  /** Gives the graph that it will run, whose stages are then ordered again. */
  rewrite?(graph: Graph): Graph;
  /** Called for a run, and not for a plan, as soon as a read's files have been found. */
  warmUp?(graph: LogicalGraph, locations: readonly Location[]): void;
  /** The same as `rewrite`, now that the reads are open and before the graph is lowered. It must keep them, and their order. */
  improve?(
    graph: LogicalGraph,
    sources: ReadonlyMap<number, StageSource>,
    settings: Settings,
  ): Promise<LogicalGraph>;
  /** Gives the stages in another order that their inputs allow. */
  arrange?(stages: readonly Stage[]): Stage[];
  divert?: Resources['divert'];
  laneTakerOf?: Resources['laneTakerOf'];
  /** Fills in each stage's placements. */
  place(stages: readonly Stage[], settings: Settings): void | Promise<void>;
  /** Takes all of the root's elements through a stage. */
  feed(stage: Stage, run: RunContext, record: StageRecord): Promise<void>;
}
