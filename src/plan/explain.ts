import type { Graph, Step } from '../core/graph.js';
import { BACKENDS, type Plan, type PlanStep } from './plan.js';
import { ShownPlan } from './shown-plan.js';
import type { Stage, StageRecord } from './stage.js';

export interface RunRecord {
  stages: StageRecord[];
  /** By step id: how many results it emitted in JavaScript, and in WebAssembly. */
  emittedInJs: ArrayLike<number>;
  emittedInWasm: ArrayLike<number>;
}

function countsOf(
  { id, inputs, operation }: Step,
  inWasm: boolean,
  run: RunRecord,
): Partial<PlanStep> {
  const total = (ids: readonly number[], ...counts: ArrayLike<number>[]): number =>
    ids.reduce((sum, of) => counts.reduce((part, count) => part + count[of]!, sum), 0);
  const { emittedInJs, emittedInWasm } = run;
  const before = run.stages.reduce((sum, stage) => sum + (stage.rowsBeforeCompiling?.[id] ?? 0), 0);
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

export function explain(graph: Graph, planned: readonly Stage[], run?: RunRecord): Plan {
  const stages = planned.map((stage) => ({ ...stage, ...stage.shown }));
  const shown = graph.filter(({ operation }) => operation.kind !== 'deliver');
  const steps = shown.map((step) => {
    const { id, name, inputs } = step;
    const stage = stages.findIndex(({ placements }) => placements.has(id)) + 1;
    const slowest = stages
      .flatMap(({ placements }) => placements.get(id) ?? [])
      .reduce((a, b) => (BACKENDS.indexOf(b.backend) > BACKENDS.indexOf(a.backend) ? b : a));
    const counts = run && countsOf(step, slowest.backend.startsWith('wasm'), run);
    const sides = step.sides.flatMap((side) =>
      graph[side]!.operation.kind === 'deliver' ? graph[side]!.inputs : side,
    );
    return [
      id,
      { step: { name, stage, ...slowest, ...counts }, inputs: [...inputs, ...sides] },
    ] as const;
  });
  return new ShownPlan({ stages, records: run?.stages, steps: new Map(steps) });
}
