// Rule: put each step on the fastest backend that gives JavaScript's answer. Elements never move
// away from the main thread, so a step whose input is there stays there.

import { weightOf } from '../closure/copy-budget.js';
import { Snapshot, type Moved } from '../closure/heap.js';
import { Inspector } from '../closure/inspect.js';
import { OptimisticCopy } from '../closure/optimistic.js';
import type { Step } from '../core/graph.js';
import { needsTask, rowFunctionsOf } from './call-in-js.js';
import { THREADS, mayHaveKernel, needsSetUp, type Site } from './functions.js';
import { LEAST_WITHHELD } from './handed.js';
import { layOut, type Basis } from './lay-out.js';
import { placeRoot } from './place-root.js';
import { checkObjects } from './share-objects.js';
import { findSharing } from './sharing.js';
import type { Calling, CompiledLayout, Layout, Placement, Stage } from './stage.js';

function inspectorFor({ root, steps }: Stage): Inspector {
  return new Inspector([root, ...steps].flatMap(({ functions }) => functions));
}

function basisOf(stage: Stage, isSetUp: boolean, site: Site): Basis {
  const inspector = inspectorFor(stage);
  inspector.mostItems = site.mostItems ?? Infinity;
  const root = placeRoot(stage, inspector, site);
  const sharing = findSharing(stage, inspector, site);
  const takenBack = checkObjects(stage, sharing, inspector);
  if (!takenBack) return { stage, inspector, sharing, root, isSetUp };
  return {
    stage,
    inspector,
    sharing: findSharing(stage, inspector, site),
    root: takenBack,
    isSetUp,
  };
}

/** By name: the large tables that only kernels read. A task needs one just for a row that it hands back. */
function tablesInKernels(
  { sharing: { portable, handed } }: Basis,
  { placements }: Layout,
): Map<object, string> {
  const isInKernels = (id: number): boolean => placements.get(id)?.backend === 'wasm';
  const tables = new Map<object, string>();
  for (const [id, { reach }] of portable) {
    for (const table of isInKernels(id) ? reach.tables : []) {
      const isNeeded =
        [...portable].some(
          ([
            other,
            {
              reach: { names, exposed },
              whyOptimistic,
            },
          ]) => whyOptimistic || exposed.has(table) || (!isInKernels(other) && names.has(table)),
        ) || [...handed.reaches.values()].some(({ names }) => names.has(table));
      if (!isNeeded && weightOf(table) >= LEAST_WITHHELD)
        tables.set(table, `${reach.nameOf(table)} outside the kernels`);
    }
  }
  return tables;
}

function snapshotOf(
  { stage, inspector, sharing }: Basis,
  withheld: Map<object, string>,
  deadline: number,
): Snapshot {
  const { portable, handed } = sharing;
  const steps = [stage.root, ...stage.steps].filter(({ id }) => portable.has(id));
  const optimistic = steps.filter(({ id }) => portable.get(id)!.whyOptimistic);
  // What such steps capture may have changed since they were planned.
  const now = optimistic.length > 0 ? inspectorFor(stage) : inspector;
  const copy =
    optimistic.length > 0
      ? new OptimisticCopy(
          now,
          optimistic.flatMap(({ functions }) => functions),
          deadline,
          [...steps.map(({ id }) => portable.get(id)!.reach), ...handed.reaches.values()],
        )
      : undefined;
  const moved = steps.map((step): [number, Moved] => [
    step.id,
    {
      functions: step.functions,
      reach: optimistic.includes(step) ? copy!.reach : portable.get(step.id)!.reach,
    },
  ]);
  // No step has a negative id.
  const copied = [...handed.reaches].map(([id, reach]): [number, Moved] => [
    ~id,
    { functions: [], reach },
  ]);
  return new Snapshot(now, new Map([...moved, ...copied]), { optimistic: copy, withheld });
}

/** Not knowing the captured numbers may cost a step its translation. They are then taken as fixed. */
function forCompiler(basis: Basis, prebuilt: Layout): CompiledLayout {
  const own = layOut(basis, true);
  const losesStep = [...prebuilt.placements].some(
    ([id, { backend }]) => backend === 'wasm' && own.placements.get(id)!.backend !== 'wasm',
  );
  const { placements, ...layout } = losesStep ? prebuilt : own;
  const upgraded = [...placements].map(([id, placement]): [number, Placement] => [
    id,
    placement.backend === 'wasm' ? { backend: 'wasm-compiled' } : placement,
  ]);
  return { ...layout, program: layout.program!, placements: new Map(upgraded) };
}

/** Undefined unless a step that could have a kernel is in JavaScript, and another may follow it. */
function callingOf(basis: Basis, { placements }: Layout): Calling | undefined {
  const { stage, sharing, inspector } = basis;
  const inJs = stage.steps.filter(
    (step) =>
      placements.get(step.id)!.backend === 'js-worker' &&
      mayHaveKernel(step) &&
      step.operation.kind !== 'write',
  );
  const isFollowed = (step: Step): boolean =>
    step.operation.kind === 'combine' ||
    stage.steps.some(
      ({ id, inputs, operation }) =>
        inputs.includes(step.id) &&
        placements.get(id)!.backend === 'js-worker' &&
        operation.kind !== 'write',
    );
  const functionsOf = (step: Step): Calling['functions'] =>
    rowFunctionsOf(step, sharing.portable.get(step.id), inspector);
  if (
    basis.root.backend !== 'wasm' ||
    !inJs.some((step) => isFollowed(step) && functionsOf(step).length > 0)
  )
    return undefined;
  const mayKeepState = stage.steps.filter((step) => {
    const portable = sharing.portable.get(step.id);
    return (
      portable && placements.get(step.id)!.backend === 'js-worker' && needsTask(portable, step)
    );
  });
  // Two such steps could share their state, and would see each other's rows out of turn.
  const callable = inJs.filter((step) => mayKeepState.length === 1 || !mayKeepState.includes(step));
  return {
    functions: callable.flatMap(functionsOf),
    layOut(shapes) {
      const layout = layOut(basis, false, shapes);
      const called = layout.program!.instructions.flatMap((entry) =>
        entry?.code === 'call' ? entry.fn.step : [],
      );
      layout.program!.mustCallOnce = mayKeepState.some(({ id }) => called.includes(id));
      return called.length > 0 ? layout : undefined;
    },
  };
}

/** Whether to plan it again when its turn comes: users' code may have changed what its steps capture. */
export function mayBeOutdated({ steps, portable }: Stage, hasFed = false): boolean {
  const captures = ({ id, functions }: Step): boolean =>
    functions.length > 0 && (portable.get(id)?.reach.captures ?? true);
  // A custom sink is opened after planning.
  const hasRun = hasFed || steps.some(({ operation }) => operation.kind === 'sink');
  return steps.some(needsSetUp) || (hasRun && steps.some(captures));
}

/** `isSetUp` says that the stage's DoFns have had `setup` and `startBundle` called. */
export function place(stage: Stage, isSetUp: boolean, site = THREADS): void {
  let basis = basisOf(stage, isSetUp, site);
  let prebuilt = layOut(basis, false);
  const isInKernels = ({ id, operation, functions }: Step): boolean =>
    prebuilt.placements.get(id)!.backend === 'wasm' ||
    (!basis.sharing.handed.withholds(id) &&
      (!basis.sharing.onMain.has(id) || (functions.length === 0 && operation.kind !== 'sink')));
  if (basis.sharing.handed.withheld.size > 0 && !stage.steps.every(isInKernels))
    prebuilt = layOut((basis = basisOf(stage, isSetUp, { ...site, mayWithhold: false })), false);
  const { portable, handed, onMain } = basis.sharing;
  let compiled: CompiledLayout | undefined;
  Object.assign(stage, prebuilt, {
    portable,
    handedCopies: handed,
    whyRootOnMain: onMain.get(stage.root.id),
    snapshot: (deadline = Infinity) =>
      snapshotOf(basis, site.mayWithhold ? tablesInKernels(basis, prebuilt) : new Map(), deadline),
    calling: callingOf(basis, prebuilt),
    forCompiler:
      basis.root.backend === 'wasm' || (prebuilt.program?.input && !prebuilt.program.recurrence)
        ? () => (compiled ??= forCompiler(basis, prebuilt))
        : undefined,
  });
}
