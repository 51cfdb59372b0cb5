// Rule: a step stays on the main thread if one there may change what it captures. Its copy would
// not see the change.

import type { Effect } from '../closure/certain-effects.js';
import type { Inspector } from '../closure/inspect.js';
import { isChangeable } from '../closure/objects.js';
import { OptimisticCopy } from '../closure/optimistic.js';
import type { Reach, Variable } from '../closure/reach.js';
import { mayBeAssigned } from '../closure/scripts.js';
import { gathersKeys } from '../core/exchanges.js';
import { isBarrier, type Step } from '../core/graph.js';
import { isImported } from '../core/modules.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import {
  assumePortable,
  traceEffects,
  tracePortable,
  whyPinned,
  type Portable,
  type Site,
} from './functions.js';
import { HandedCopies } from './handed.js';
import { whyNoKernel } from './why-no-kernel.js';
import { inputsWithin, type Stage } from './stage.js';

export interface Sharing {
  /** Why each of these steps is on the main thread. */
  onMain: Map<number, string>;
  /** The other steps, but for those that workers import. */
  portable: Map<number, Portable>;
  handed: HandedCopies;
}

/** Scopes have no identity, so variables are told apart by name and value. */
function mayBeSame(read: Variable, assigned: Variable): boolean {
  return (
    Object.is(read.value, assigned.value) &&
    (read.name === assigned.name || read.mayBeImport === true)
  );
}

/** The name of something that the reader captures and the writer may change. */
function conflict(
  reader: Reach,
  writer: Reach,
  isHandedOn: (object: object) => boolean,
): string | undefined {
  for (const [fn, variables] of reader.functions) {
    const variable = variables.find(
      (read) =>
        !read.isFixed &&
        (writer.assigned.some((assigned) => mayBeSame(read, assigned)) ||
          (writer.isPartial && (read.isGlobal || mayBeAssigned(fn, read.name, read.value)))),
    );
    if (variable) return `\`${variable.name}\``;
  }
  for (const [object, keys] of reader.read) {
    const isInReach = writer.isPartial || writer.exposes(object) || isHandedOn(object);
    if (writer.written.has(object) || (isInReach && reader.dependsOn(object)))
      return reader.nameOf(object);
    // A module's namespace shows its variables as properties.
    for (const { name, value } of writer.assigned) {
      const isExport =
        Reflect.getOwnPropertyDescriptor(object, Symbol.toStringTag)?.value === 'Module';
      const shown = isExport ? [...(keys === 'all' ? Object.keys(object) : keys)] : [];
      if (
        shown.some((key) => Object.is(Reflect.getOwnPropertyDescriptor(object, key)?.value, value))
      )
        return `\`${name}\``;
    }
  }
  return undefined;
}

/** `refusal` is the first doubt about a step's code, which may not be what keeps it on the main thread. */
function orElse(assumed: Portable | Effect | undefined, refusal: string): Portable | string {
  if (assumed && 'reach' in assumed) return assumed;
  return assumed?.reason && !refusal.includes(assumed.culprit!) ? assumed.reason : refusal;
}

export function findSharing(stage: Stage, inspector: Inspector, site: Site): Sharing {
  const onMain = new Map<number, string>();
  const portable = new Map<number, Portable>();
  const handed = new HandedCopies(stage, inspector, site.mayWithhold);
  const { root, source } = stage;
  // Tasks that read an exchange finish its barrier too.
  const steps =
    source.kind === 'exchange' && isBarrier(root) ? [root, ...stage.steps] : stage.steps;
  const behindMain = (step: Step): string | undefined => {
    const id = inputsWithin(stage, step).find(
      (input) => onMain.has(input) || (input === root.id && source.kind === 'main'),
    );
    // The root has no line of its own in this stage's plan.
    if (id === root.id && onMain.has(id)) return onMain.get(id);
    const input = stage.emitting.get(id ?? NaN);
    return input && `its input comes from "${input.name}", on the main thread`;
  };
  const hasImports = !site.isCluster && steps.some(isImported);
  // Such a step's task must be one that can be dropped, and its source one that it cannot change.
  const isOptimistic =
    site.isOptimistic &&
    !hasImports &&
    !gathersKeys(root) &&
    !(source.kind === 'table' && root.operation.kind === 'create');
  const assume = (step: Step, why: () => string): Portable | Effect | undefined =>
    isOptimistic && !inspector.isTooLarge ? assumePortable(step, why, inspector) : undefined;
  const examine = (step: Step): Portable | string | undefined => {
    const pinned = whyPinned(step, site, stage);
    if (pinned || isImported(step)) return pinned ?? behindMain(step) ?? handed.add(step, false);
    const shown = tracePortable(step, inspector, site);
    const traced =
      typeof shown === 'string'
        ? orElse(
            assume(step, () => whyNoKernel(step, shown, inspector)),
            shown,
          )
        : shown;
    const reason =
      typeof traced === 'string'
        ? traced
        : (behindMain(step) ?? handed.add(step, traced.readsOptions));
    if (reason || typeof traced === 'string' || !hasImports) return reason ?? traced;
    // Finding a write means running the partition again, which would repeat an imported DoFn's effects.
    const object = [...traced.reach.exposed].find(isChangeable);
    return object
      ? `it may change ${traced.reach.nameOf(object)}, in a stage with a DoFn from a module`
      : traced;
  };
  for (const step of steps) {
    const outcome = examine(step);
    if (typeof outcome === 'string') onMain.set(step.id, outcome);
    else if (outcome) portable.set(step.id, outcome);
  }

  const reaches = [...[...portable.values()].map(({ reach }) => reach), ...handed.reaches.values()];
  const isAssumed = (id: number): boolean => portable.get(id)?.whyOptimistic !== undefined;
  const wholeReaches = new Map<number, Reach | Refusal>();
  const reachOf = ({ id, functions }: Step): Reach | Refusal | undefined => {
    if (!isAssumed(id)) return portable.get(id)?.reach;
    if (!wholeReaches.has(id))
      wholeReaches.set(
        id,
        orRefusal(() => new OptimisticCopy(inspector, functions).reach),
      );
    return wholeReaches.get(id);
  };
  // Each step that joins the writers is then looked at in its turn, and again if it goes on to the main thread.
  const writers = steps.filter(({ id }) => onMain.has(id) || isAssumed(id));
  for (const writer of writers) {
    const isOnMain = onMain.has(writer.id);
    const mayRead = ({ id }: Step): boolean =>
      isAssumed(id)
        ? isOnMain
        : (portable.get(id)?.reach.captures ?? false) || (isOnMain && handed.reaches.has(id));
    const effects = steps.some(mayRead) ? traceEffects(writer, inspector) : undefined;
    const isHandedOn = (object: object): boolean =>
      effects!.changesArguments &&
      [...reaches, ...wholeReaches.values()].some(
        (reach) => !(reach instanceof Refusal) && reach.exposed.has(object),
      );
    for (const step of steps.filter((other) => !onMain.has(other.id))) {
      const readers =
        effects?.mayWrite && mayRead(step)
          ? [reachOf(step), isOnMain && handed.reaches.get(step.id)]
          : [];
      const name = readers
        .map((reader) =>
          reader instanceof Refusal
            ? 'what it reads'
            : reader && conflict(reader, effects!, isHandedOn),
        )
        .find(Boolean);
      // On one thread with the writer, in JavaScript, it sees every change.
      const beside =
        name &&
        !isOnMain &&
        assume(
          step,
          () =>
            `"${writer.name}" may change ${name}; freeze it, or give this step a copy of its own`,
        );
      const reason = name
        ? `"${writer.name}"${isOnMain ? ', on the main thread,' : ''} may change ${name}; give this step a copy of its own`
        : behindMain(step);
      if (beside && 'reach' in beside) portable.set(step.id, beside);
      else if (reason) {
        onMain.set(step.id, reason);
        portable.delete(step.id);
      }
      if (reason) writers.push(step);
    }
  }
  for (const id of onMain.keys()) handed.reaches.delete(id);
  for (const id of portable.keys()) if (isAssumed(id)) handed.optimistic.add(id);
  return { onMain, portable, handed };
}
