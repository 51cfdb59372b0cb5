import { BeamfuseError, stepFailure } from '../../core/errors.js';
import type { Pending, Push } from '../../core/pending.js';
import type { TimeWindow } from '../../core/time.js';
import { StageSatisfied } from '../environment.js';

/** What takes over a barrier's content: each kind uses one of the methods. */
export interface Successor {
  add: Push;
  addValue(key: unknown, window: TimeWindow | undefined, value: unknown): void;
  addStates(table: PartialTable): void;
}

/** A combine's content, with one array of states per part. */
export interface PartialTable {
  keys: unknown[];
  /** Empty in the global window. */
  windows: TimeWindow[];
  states: unknown[][];
}

/** A step that keeps bounded input until a later stage. */
export interface Barrier {
  input(): Push;
  /** Emits the results, each with the cursor set for it. */
  drain(emit: Push): Promise<void>;
  /** Gives up all that it has, for an exchange to go on from. False, with nothing done, if it cannot. */
  handOver(taker: Successor): boolean;
}

export interface Table extends Barrier {
  /** Takes what another grouping of the same step had for a key: one value, or a combine's states. */
  absorb(key: unknown, window: TimeWindow, piece: unknown): Pending;
}

/** Names the step in its own failures, and lets those of the steps after it pass. */
export async function asStep(step: string, work: () => Pending): Promise<void> {
  try {
    await work();
  } catch (error) {
    throw error instanceof BeamfuseError || error instanceof StageSatisfied
      ? error
      : stepFailure(step, error);
  }
}
