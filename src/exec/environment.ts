import type { Step, ViewSpec } from '../core/graph.js';
import type { LaneTaker } from '../batch/lanes.js';
import { RunMetrics } from '../core/metrics.js';
import type { Pacer } from '../core/pacer.js';
import type { Push } from '../core/pending.js';
import type { Warnings } from '../core/warnings.js';
import { Store, type Spill } from '../spill/store.js';
import type { ViewTable } from './dofn/views.js';
import type { Barrier } from './grouping/barrier.js';
import { Clock, Cursor } from './time/cursor.js';

export interface Resources {
  options?: Readonly<Record<string, unknown>>;
  /** Absent on a worker, which has no host to share with. */
  pacer?: Pacer;
  /** Absent on a worker. */
  warnings?: Warnings | undefined;
  /** Absent where everything stays in memory. */
  spill?: Spill | undefined;
  /** The limit that the user has set, if any. */
  memoryLimit?: number | undefined;
  retries?: number | undefined;
  /** Whether the plan is to show each step's share of the time. */
  isTimed?: boolean;
  /** In a task, hears of the bytes that steps come to hold. It may throw, or empty the combines. */
  gathered?: (bytes: number) => undefined;
  /** Takes a barrier's input in its place. `ownBarrier` makes the one that the chain would have. */
  divert?:
    | ((step: Step, environment: Environment, ownBarrier: () => Barrier) => Push | undefined)
    | undefined;
  /** Where a diverted barrier now takes vectors, if anywhere. */
  laneTakerOf?: ((step: number) => LaneTaker | undefined) | undefined;
}

/** What the steps of one chain share. */
export class Environment {
  readonly cursor = new Cursor();
  readonly clock = new Clock();
  readonly metrics = new RunMetrics();
  readonly views = new Map<ViewSpec, ViewTable>();
  readonly options: Readonly<Record<string, unknown>>;
  readonly pacer: Resources['pacer'];
  readonly warnings: Resources['warnings'];
  readonly spill: Resources['spill'];
  readonly memoryLimit: number;
  readonly retries: number;
  readonly isTimed: boolean;
  readonly gathered: Resources['gathered'];
  readonly divert: Resources['divert'];
  readonly laneTakerOf: Resources['laneTakerOf'];
  /** Set when a cancelled run has stopped waiting for a function, whose results must then go nowhere. */
  isAbandoned = false;

  constructor({
    options = {},
    pacer,
    warnings,
    spill,
    memoryLimit = Infinity,
    retries = 0,
    isTimed = false,
    gathered,
    divert,
    laneTakerOf,
  }: Resources) {
    this.options = options;
    this.pacer = pacer;
    this.warnings = warnings;
    this.spill = spill;
    this.memoryLimit = memoryLimit;
    this.retries = retries;
    this.isTimed = isTimed;
    this.gathered = gathered;
    this.divert = divert;
    this.laneTakerOf = laneTakerOf;
  }

  /** The same, for a table that never spills: it is known to fit, or is emptied when `gathered` says so. */
  inMemory(gathered?: Resources['gathered']): Environment {
    return Object.assign(
      new Environment({}),
      this,
      { gathered },
      !gathered && { spill: undefined },
    );
  }

  newStore(holds?: 'elements' | 'state'): Store | undefined {
    return this.spill && new Store(this.spill, holds);
  }

  /** A push that shares the thread, and stops when the run is cancelled. */
  paced(push: Push): Push {
    const { pacer } = this;
    return pacer ? (element) => pacer.after(push(element)) : push;
  }
}

/**
 * Thrown through the steps when a `take` has all that it wants and nothing else wants more. The
 * stage then ends as if its input had.
 */
export class StageSatisfied extends Error {}
