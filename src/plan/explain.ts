import { isPipelined } from '../core/exchanges.js';
import { isLookup, type Graph, type Step } from '../core/graph.js';
import { findCostliest } from './costliest.js';
import { BACKENDS, type Plan, type PlanStep } from './plan.js';
import { ShownPlan } from './shown-plan.js';
import type { Placement, Stage, StageRecord } from './stage.js';

export interface RunRecord {
  stages: StageRecord[];
  /** By step id: how many results it emitted in JavaScript, and in WebAssembly. */
  emittedInJs: ArrayLike<number>;
  emittedInWasm: ArrayLike<number>;
  /** By step id: its time in JavaScript. */
  milliseconds?: Float64Array | undefined;
}

function countsOf(
  { id, inputs, operation }: Step,
  inWasm: boolean,
  run: RunRecord,
  before: number,
): Partial<PlanStep> {
  const total = (ids: readonly number[], ...counts: ArrayLike<number>[]): number =>
    ids.reduce((sum, of) => counts.reduce((part, count) => part + count[of]!, sum), 0);
  const { emittedInJs, emittedInWasm } = run;
  return {
    ...(inputs.length > 0 && {
      rowsIn: total(operation.kind === 'tagged' ? [id] : inputs, emittedInJs, emittedInWasm),
    }),
    ...(!['write', 'parquet', 'sink', 'view'].includes(operation.kind) && {
      rowsOut: total([id], emittedInJs, emittedInWasm),
    }),
    ...(inWasm && { rowsInJs: total(inputs.length > 0 ? inputs : [id], emittedInJs) - before }),
  };
}

/** By step id. */
function sharesOf({ stages, milliseconds }: RunRecord): Float64Array | undefined {
  const ofStages = stages.reduce(
    (sum, stage) => sum + Math.max(stage.milliseconds, stage.work ?? 0),
    0,
  );
  const total = Math.max(ofStages, milliseconds?.reduce((a, b) => a + b, 0) ?? 0);
  return milliseconds?.map((took) => Math.max(0, took / total));
}

/** By step id, over all stages. */
function rowsBeforeCompiling(graph: Graph, run: RunRecord | undefined): number[] {
  const totals = graph.map(() => 0);
  for (const stage of run?.stages ?? [])
    stage.rowsBeforeCompiling?.forEach((rows, id) => (totals[id]! += rows));
  return totals;
}

/** For each step, the number of its first stage, and its slowest placement in any. */
function placesOf(stages: readonly Stage[]): Map<number, { stage: number; slowest: Placement }> {
  const places = new Map<number, { stage: number; slowest: Placement }>();
  const rank = ({ backend }: Placement): number => BACKENDS.indexOf(backend);
  stages.forEach(({ placements }, index) => {
    for (const [id, placement] of placements) {
      const known = places.get(id);
      if (!known) places.set(id, { stage: index + 1, slowest: placement });
      else if (rank(placement) > rank(known.slowest)) known.slowest = placement;
    }
  });
  return places;
}

export function explain(graph: Graph, planned: readonly Stage[], run?: RunRecord): Plan {
  // A join that was looked up has left its own stage empty.
  const isShown = (_: unknown, i: number): boolean =>
    planned[i]!.placements.size > 0 || planned[i]!.steps.length === 0;
  const stages = planned.filter(isShown).map((stage) => ({ ...stage, ...stage.shown }));
  const names = new Map(
    stages.flatMap(({ steps }) =>
      steps.filter(({ operation }) => isLookup(operation)).map(({ id, name }) => [id, name]),
    ),
  );
  const places = placesOf(stages);
  const before = rowsBeforeCompiling(graph, run);
  const shown = graph.filter((step) => step.operation.kind !== 'deliver' && !isPipelined(step));
  const shares = run && sharesOf(run);
  const shownInputs = (id: number): number[] =>
    isPipelined(graph[id]!) ? graph[id]!.inputs.flatMap(shownInputs) : [id];
  const steps = shown.map((step) => {
    const { id, inputs } = step;
    const name = names.get(id) ?? step.name;
    const { stage, slowest } = places.get(id)!;
    const counts = run && countsOf(step, slowest.backend.startsWith('wasm'), run, before[id]!);
    const sides = step.sides.flatMap((side) =>
      graph[side]!.operation.kind === 'deliver' ? graph[side]!.inputs : side,
    );
    return [
      id,
      {
        step: {
          name,
          stage,
          ...slowest,
          ...counts,
          ...(shares?.[id] && slowest.backend.startsWith('js') ? { share: shares[id] } : {}),
        },
        inputs: [...inputs.flatMap(shownInputs), ...sides],
      },
    ] as const;
  });
  const functionOf = (shownStep: PlanStep): object | undefined =>
    graph[steps.find(([, { step }]) => step === shownStep)![0]]!.functions.find(
      ({ constants }) => !constants,
    )?.fn;
  const costliest = findCostliest(
    steps.map(([, { step }]) => step),
    functionOf,
  );
  return new ShownPlan({
    costliest,
    stages,
    records: run?.stages.filter(isShown),
    steps: new Map(steps),
  });
}
