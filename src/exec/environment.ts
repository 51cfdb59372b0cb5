import type { ViewSpec } from '../core/graph.js';
import { RunMetrics } from '../core/metrics.js';
import type { Pacer } from '../core/pacer.js';
import type { ViewTable } from './dofn/views.js';
import { Clock, Cursor } from './time/cursor.js';

/** What the steps of one chain share. */
export class Environment {
  readonly cursor = new Cursor();
  readonly clock = new Clock();
  readonly metrics = new RunMetrics();
  readonly views = new Map<ViewSpec, ViewTable>();
  readonly options: Readonly<Record<string, unknown>>;

  /** Absent on a worker, which has no host to share with. */
  readonly pacer: Pacer | undefined;

  constructor(options: Readonly<Record<string, unknown>> = {}, pacer?: Pacer) {
    this.options = options;
    this.pacer = pacer;
  }
}

/**
 * Thrown through the steps when a `take` has all that it wants and nothing else wants more. The
 * stage then ends as if its input had.
 */
export class StageSatisfied extends Error {}
