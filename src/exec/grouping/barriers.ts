import type { Step } from '../../core/graph.js';
import { needsMerging } from '../../core/windowing.js';
import { Environment } from '../environment.js';
import type { Barrier } from './barrier.js';
import { HoldTable } from './hold.js';
import { SessionTable } from './sessions.js';
import { tableOf } from './tables.js';

/** For a step whose input is bounded. */
export function barrierOf(step: Step, environment: Environment): Barrier {
  if (step.operation.kind === 'hold') return new HoldTable(step.name, environment);
  return needsMerging(step.windowing)
    ? new SessionTable(step, environment)
    : tableOf(step, environment);
}
