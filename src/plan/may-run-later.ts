// Whether a stage can be cut in two at a step. One thread takes each element through the whole stage,
// so no step on either side may be able to tell that the second half starts when the first has ended.

import { Inspector } from '../closure/inspect.js';
import { isChangeable } from '../closure/objects.js';
import { LIFECYCLE_METHODS, TupleTag } from '../core/dofn.js';
import { isPipelined } from '../core/exchanges.js';
import type { Step } from '../core/graph.js';
import { isImported } from '../core/modules.js';
import { StateSpec, Timer, statefulFields } from '../core/state.js';
import { THREADS, doFnOf, needsExchange, traceEffects, type Site } from './functions.js';
import { findSharing, type Sharing } from './sharing.js';
import { inputsWithin, isBadRowsOf, type Stage } from './stage.js';

/** It asks where steps could run if their exchanges were there. */
const UNORDERED: Site = { ...THREADS, hasExchanges: true };

/** What they do with an element is seen only after the run, or by nothing else in it. */
const WITHOUT_EFFECTS = ['deliver', 'view', 'parquet', 'write'];

/** Bundles of some keys would show in it. One from a module expects no particular bundles. */
function hasLifecycle(step: Step): boolean {
  return (
    !isImported(step) && LIFECYCLE_METHODS.some((name) => name !== 'setup' && doFnOf(step)?.[name])
  );
}

function isUsersData(object: object): boolean {
  return (
    isChangeable(object) && ![StateSpec, Timer, TupleTag].some((type) => object instanceof type)
  );
}

/** Whether a step may change an object that one in another part reads. Only steps that run together can be watched for that. */
function sharesObjects(
  steps: readonly Step[],
  partOf: (step: Step) => number,
  { portable, onMain }: Sharing,
): boolean {
  return steps.some((writer) => {
    const objects = [...(portable.get(writer.id)?.reach.exposed ?? [])].filter(isUsersData);
    const reads = ({ id, functions }: Step): boolean =>
      objects.some((object) =>
        onMain.has(id) ? functions.length > 0 : portable.get(id)?.reach.read.has(object),
      );
    return steps.some((reader) => partOf(reader) !== partOf(writer) && reads(reader));
  });
}

/** Whether the step, and those after it, can run once the rest of their stage has ended. */
export function mayRunLater(
  step: Step,
  following: readonly Step[],
  stage: Stage,
  inspector: Inspector,
): boolean {
  const moved = new Set([step, ...following].map(({ id }) => id));
  const fields = [...(statefulFields(doFnOf(step))?.keys() ?? [])];
  if (
    fields.some((field) => field instanceof Timer && field.timeDomain !== 'EVENT_TIME') ||
    hasLifecycle(step) ||
    following.some(
      (later) =>
        // A take would have stopped the source.
        later.operation.kind === 'take' || inputsWithin(stage, later).some((id) => !moved.has(id)),
    )
  )
    return false;
  const sharing = findSharing(stage, inspector, UNORDERED);
  const { onMain } = sharing;
  const partOf = ({ id }: Step): number => (id === step.id ? 1 : moved.has(id) ? 2 : 0);
  return (
    !sharesObjects(stage.steps, partOf, sharing) &&
    !mayShareHanded(stage.steps, partOf, sharing, inspector) &&
    !onMain.has(step.id) &&
    stage.steps.every(
      (other) =>
        moved.has(other.id) ||
        (!onMain.has(other.id) && !needsExchange(other)) ||
        (needsExchange(other) && isPipelined(stage.root) && other.inputs[0] === stage.root.id) ||
        WITHOUT_EFFECTS.includes(other.operation.kind) ||
        other.operation.kind === 'hold' ||
        isBadRowsOf(stage, other),
    )
  );
}

/** The same for side inputs and options, which may turn out to be any of the program's objects. */
function mayShareHanded(
  steps: readonly Step[],
  partOf: (step: Step) => number,
  { portable, onMain }: Sharing,
  inspector: Inspector,
): boolean {
  const isHanded = ({ id, sides }: Step): boolean =>
    sides.length > 0 || portable.get(id)?.readsOptions === true;
  const seesObjects = (step: Step): boolean =>
    isHanded(step) ||
    (onMain.has(step.id)
      ? step.functions.length > 0
      : [...(portable.get(step.id)?.reach.read.keys() ?? [])].some(isUsersData));
  return (
    steps.some(
      (step) =>
        isHanded(step) &&
        steps.some((other) => partOf(other) !== partOf(step) && seesObjects(other)),
    ) &&
    steps.some(
      (step) => step.functions.length > 0 && traceEffects(step, inspector).changesArguments,
    )
  );
}
