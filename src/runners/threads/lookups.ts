// Chooses, once a join's small side is complete and its size is known, whether the other side is looked up in
// it. If so, the stage that feeds that other side takes over the join's own stage.

import { isRoot, type GroupOperation, type Step } from '../../core/graph.js';
import { MIB } from '../../core/memory.js';
import type { Settings } from '../../core/options.js';
import type { Size } from '../../exchange/store.js';
import { tagOfSide } from '../../plan/order-joins.js';
import type { Stage } from '../../plan/stage.js';
import type { ThreadsRun } from './exchanges.js';

/** What a byte and a row of the small side take in each thread's table, and the most that a table may. */
const TABLE = { byte: 2, row: 48, mostBytes: 384 * MIB };
/** Building a table takes as long for a row as an exchange does for so many bytes of the other side's input. */
const ROW_COST_BYTES = 50;
/** So few rows cost nothing. Past so many threads, memory and not the building holds each back. */
const FEW_ROWS = 20_000;
const MOST_THREADS = 8;
/** With more, a batch's matches would not fit its vectors. */
const MOST_ROWS_PER_KEY = 16;
/** With more, JavaScript's index of them would cost more than the exchange. */
const MOST_ROWS_IN_JS = 100_000;

function isWorthIt(
  { bytes, rows }: Size,
  inputBytes: number,
  { budget, workers }: Settings,
): boolean {
  const each = bytes * TABLE.byte + rows * TABLE.row;
  // A table cannot spill.
  if (each > TABLE.mostBytes || each * (workers + 1) > budget / 2) return false;
  return rows <= FEW_ROWS || rows * Math.min(workers, MOST_THREADS) * ROW_COST_BYTES <= inputBytes;
}

function setSteps(stage: Stage, steps: Step[]): void {
  stage.steps = steps;
  stage.emitting = new Map(
    [stage.root, ...steps.filter((step) => !isRoot(step))].map((step) => [step.id, step]),
  );
}

export class Lookups {
  readonly #stages: readonly Stage[];
  /** The stages that have run or are running, and those that were taken over. */
  readonly #begun = new Set<Stage>();
  /** By the id of a join's grouping: that step as a lookup. */
  readonly #chosen = new Map<number, Step>();

  constructor(stages: readonly Stage[]) {
    this.#stages = stages;
  }

  /** Returns whether other stages have done its work. */
  begin(stage: Stage): boolean {
    this.#begun.add(stage);
    return this.#chosen.has(stage.root.id);
  }

  /**
   * Adds to a stage each join that it can look up, and the steps after it. `place` plans the stage as it then
   * is, and is called last if there was any such join.
   */
  async extend(
    stage: Stage,
    run: ThreadsRun,
    inputBytes: number,
    place: () => Promise<void>,
  ): Promise<boolean> {
    const own = stage.steps;
    const refused = new Set<number>();
    for (;;) {
      const added = this.#addAll(stage, run, inputBytes, refused);
      if (added.length === 0 && refused.size === 0) return false;
      await place();
      const poor = added.find((step) => this.#isBetterExchanged(stage, step, run));
      if (!poor) {
        for (const step of added) this.#choose(stage, step, run);
        return true;
      }
      refused.add(poor.id);
      setSteps(stage, own);
    }
  }

  #addAll(stage: Stage, run: ThreadsRun, inputBytes: number, refused: ReadonlySet<number>): Step[] {
    const added: Step[] = [];
    const tried = new Set(refused);
    for (let group; (group = stage.steps.find((step) => isRoot(step) && !tried.has(step.id)));) {
      tried.add(group.id);
      const lookup = this.#chosen.get(group.id) ?? this.#asLookup(stage, group, run, inputBytes);
      if (!lookup) continue;
      added.push(lookup);
      const steps = [...stage.steps, ...this.#stageOf(group).steps, ...added];
      setSteps(
        stage,
        [...new Map(steps.map((step) => [step.id, step])).values()].sort((a, b) => a.id - b.id),
      );
    }
    return added;
  }

  #stageOf({ id }: Step): Stage {
    return this.#stages.find(({ root }) => root.id === id)!;
  }

  /** Whether all the stages that feed a step have ended before this one. */
  #isComplete(id: number, running: Stage): boolean {
    const feeds = ({ steps }: Stage): boolean => steps.some((step) => step.id === id);
    return (
      !feeds(running) && this.#stages.every((stage) => !feeds(stage) || this.#begun.has(stage))
    );
  }

  #asLookup(
    stage: Stage,
    group: Step,
    { exchanges, settings }: ThreadsRun,
    inputBytes: number,
  ): Step | undefined {
    const operation = group.operation as GroupOperation;
    if (!operation.mayProbe) return undefined;
    const { side, needsUniqueKeys } = operation.mayProbe;
    const awaited = [
      tagOfSide(stage, group, 1 - side),
      ...this.#stageOf(group).steps.flatMap(({ sides }) => sides),
    ];
    if (!awaited.every((id) => this.#isComplete(id, stage))) return undefined;
    const input = exchanges.inputOf(group.id);
    const size = input.sizeIfOnly(1 - side);
    const small = size && isWorthIt(size, inputBytes, settings) && input.examine(needsUniqueKeys);
    if (!small || small.rowsPerKey > (needsUniqueKeys ? 1 : MOST_ROWS_PER_KEY)) return undefined;
    const name = group.name.replace(/GroupByKey$/, 'Look up');
    return { ...group, name, operation: { ...operation, probing: { side, small } } };
  }

  /** After an exchange the steps would be in the kernels again. */
  #isBetterExchanged(
    { placements }: Stage,
    { id, inputs }: Step,
    { exchanges }: ThreadsRun,
  ): boolean {
    const isInKernels = (step: number): boolean => placements.get(step)!.backend === 'wasm';
    if (this.#chosen.has(id) || isInKernels(id)) return false;
    return isInKernels(inputs[0]!) || exchanges.inputOf(id).store!.size.rows > MOST_ROWS_IN_JS;
  }

  #choose(stage: Stage, lookup: Step, { chain, exchanges }: ThreadsRun): void {
    const { id } = lookup;
    const pieces = exchanges.inputOf(id).broadcast(chain.joins.get(id)!, chain.outputs[id]!);
    (stage.broadcasts ??= new Map()).set(id, pieces);
    if (this.#chosen.has(id)) return;
    this.#chosen.set(id, lookup);
    // A plan shows the join where it was done.
    this.#stageOf(lookup).placements.clear();
    for (const other of this.#begun) if (other !== stage) other.placements.delete(id);
  }
}
