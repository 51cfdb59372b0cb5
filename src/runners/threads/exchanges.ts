// The exchanges of one run on threads, and when each is opened.

import { KnownObjects } from '../../batch/known-objects.js';
import type { Codec } from '../../batch/references.js';
import { isBarrier, type Step } from '../../core/graph.js';
import { MIB } from '../../core/memory.js';
import { isImported } from '../../core/modules.js';
import type { Settings } from '../../core/options.js';
import type { Push } from '../../core/pending.js';
import { routeOf } from '../../exchange/route.js';
import { ExchangeStore } from '../../exchange/store.js';
import { Environment } from '../../exec/environment.js';
import type { Barrier } from '../../exec/grouping/barrier.js';
import { isWindowed } from '../../exec/grouping/groups.js';
import { NEEDS_COMPILER } from '../../expr/loops.js';
import { isOptimistic, type Stage } from '../../plan/stage.js';
import type { RunContext } from '../runner.js';
import { makesUnusual } from '../task/copies.js';
import { BarrierInput } from './barrier-input.js';

/** Less input than this many partitions is done before a pool would be up. */
export const PARTITIONS_WORTH_A_POOL = 4;

/** Up to here such a grouping keeps the direct runner's order of keys, and so takes the same ones. */
const BYTES_BEFORE_TAKE = 32 * MIB;

export interface ThreadsRun extends RunContext {
  exchanges: Exchanges;
}

/** Whether so many bytes are worth an exchange. It never depends on timing, since the order of keys does on it. */
export function isLarge(bytes: number, { partitionBytes = MIB, forcesWorkers }: Settings): boolean {
  return forcesWorkers || bytes > partitionBytes * PARTITIONS_WORTH_A_POOL;
}

/** A combine in the kernels opens its exchange only for many keys, and one that may get there sorts its keys. */
export function gainsFromExchange({ id, operation }: Step, { placements }: Stage): boolean {
  if (placements.get(id)!.backend !== 'js-worker') return false;
  return (
    operation.kind !== 'combine' ||
    ![...placements.values()].some(({ reason }) => reason === NEEDS_COMPILER)
  );
}

export class Exchanges {
  readonly known = new KnownObjects();
  /** The names of the barriers whose windows are put back in order, or need not be. */
  mayReorderWindows: ReadonlySet<string> = new Set();
  /** The groupings of whose keys a `take` keeps only the first. */
  readonly beforeTake = new Set<Step>();
  readonly #inputs = new Map<number, BarrierInput>();
  #codec: Codec | undefined;

  readonly divert = (step: Step, environment: Environment, ownBarrier: () => Barrier): Push => {
    const mayOpen =
      !isWindowed(step) ||
      step.operation.kind === 'hold' ||
      routeOf(step) !== 'hash' ||
      this.mayReorderWindows.has(step.name);
    const input = new BarrierInput(
      step,
      ownBarrier(),
      environment,
      this.codecFor(environment),
      mayOpen,
    );
    this.#inputs.set(step.id, input);
    return input.add;
  };

  /** That of the main thread. */
  codecFor({ spill }: Environment): Codec {
    return (this.#codec ??= this.known.codec(spill!.coders));
  }

  inputOf(step: number): BarrierInput {
    return this.#inputs.get(step)!;
  }

  storeOf({ id }: Step): ExchangeStore | undefined {
    return this.#inputs.get(id)?.store;
  }

  /** Ends what the stage before has put into exchanges. */
  async beginStage(): Promise<void> {
    for (const input of this.#inputs.values()) {
      await input.endSlots();
      input.beginStage();
    }
  }

  /** Opens those that a stage's tasks will feed, if its source is large. */
  openFor(stage: Stage, bytes: number, settings: Settings): void {
    const { steps, source, placements } = stage;
    let trust: Pick<Codec, 'isWary' | 'isKnown'> | undefined;
    for (const step of steps.filter(isBarrier)) {
      const input = this.inputOf(step.id);
      const restoresOrder = step.operation.kind === 'hold' && step.operation.gathers === 'order';
      // A lookup wants its small side as batches.
      const mayBeLookup = step.operation.kind === 'group' && step.operation.mayProbe !== undefined;
      const hasMuch =
        mayBeLookup ||
        (isLarge(bytes, settings) && (bytes > BYTES_BEFORE_TAKE || !this.beforeTake.has(step)));
      if (restoresOrder ? source.kind === 'exchange' : hasMuch && gainsFromExchange(step, stage))
        input.open();
      if (input.store && placements.get(step.id)!.backend !== 'js-main' && !isOptimistic(stage))
        input.beginStage((trust ??= trustIn(stage)));
    }
  }
}

/** The originals of steps that can be copied make only what the copies would. */
function trustIn(stage: Stage): Pick<Codec, 'isWary' | 'isKnown'> {
  const { heap, originals } = stage.snapshot!();
  const known = new Set(heap.watched.map((node) => originals[node]));
  const steps = [stage.root, ...stage.steps];
  return {
    isKnown: known.size > 0 ? (object) => known.has(object) : undefined,
    isWary:
      stage.handed!.hasUnusual ||
      makesUnusual(heap) ||
      steps.some((step) => step.coder ?? isImported(step)),
  };
}
