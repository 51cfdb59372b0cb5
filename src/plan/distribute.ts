// Rule: on a cluster, a step that cannot be copied runs on the driver, and so does all that follows
// it. Where a task needs more than its own share of the elements, they are gathered first.

import { Inspector } from '../closure/inspect.js';
import { BeamfuseError } from '../core/errors.js';
import {
  isBarrier,
  plainStep,
  renumber,
  type Graph,
  type Operation,
  type Step,
} from '../core/graph.js';
import { isImported } from '../core/modules.js';
import { statefulFields } from '../core/state.js';
import { doFnOf, tracePortable, whyPinned, type Site } from './functions.js';
import { isPrimitive } from './place-root.js';
import type { Stage } from './stage.js';

/** The first step on a path that only the driver can run. */
interface Culprit {
  name: string;
  reason: string;
}

export function refusal({ name, reason }: Culprit, grouping = name): BeamfuseError {
  const problem =
    grouping === name ? 'it is to run on the cluster' : `"${grouping}" follows it on the cluster`;
  return new BeamfuseError(
    'INVALID_PIPELINE',
    `Step "${name}" can run only on the driver, but ${problem}. The reason: ${reason}.\n` +
      'Mend that, move the step after the last grouping, or use ParDo.fromModule, whose DoFn may have effects.',
  );
}

function needsKeys(step: Step): boolean {
  const { kind } = step.operation;
  return kind === 'group' || kind === 'combine' || statefulFields(doFnOf(step)) !== undefined;
}

function withDriverStepsPinned(graph: Graph, site: Site): Graph {
  const inspector = new Inspector(graph.flatMap(({ functions }) => functions));
  const culprits = new Map<number, Culprit>();
  return graph.map((step) => {
    const traced =
      whyPinned(step, site) ?? (isImported(step) || tracePortable(step, inspector, site));
    const earlier = step.inputs.map((id) => culprits.get(id)).find(Boolean);
    if (typeof traced === 'string') {
      culprits.set(step.id, earlier ?? { name: step.name, reason: traced });
      return { ...step, pinned: traced };
    }
    if (!earlier) return step;
    if (needsKeys(step)) throw refusal(earlier, step.name);
    culprits.set(step.id, earlier);
    return { ...step, pinned: `it follows "${earlier.name}", on the driver` };
  });
}

/** Whether its elements exist only as objects in the user's process. */
function isLocalSource({ operation }: Step): boolean {
  return (
    operation.kind === 'source' ||
    (operation.kind === 'create' && !operation.array?.every(isPrimitive))
  );
}

/** What must come before a step on the cluster. */
function gathering(step: Step): [name: string, Operation][] {
  const { operation } = step;
  const all: [string, Operation] = ['Gather', { kind: 'hold', gathers: 'all' }];
  if (operation.kind === 'take') return [['In each task', operation], all];
  // A seeded sample depends on each element's place in the whole input.
  if (operation.kind === 'rank') return typeof operation.by === 'object' ? [all] : [];
  return statefulFields(doFnOf(step)) ? [['Shuffle', { kind: 'hold', gathers: 'key' }]] : [];
}

export function distribute(given: Graph, site: Site): Graph {
  const graph = withDriverStepsPinned(given, site);
  const steps: Step[] = [];
  let nextId = graph.length;
  const insert = (owner: Step, inputs: number[], name: string, operation: Operation): number => {
    steps.push({
      ...plainStep(nextId, `${owner.name}/${name}`, inputs, operation),
      windowing: owner.windowing,
    });
    return nextId++;
  };
  const local = new Set<number>();
  for (const step of graph) {
    // A `take` there stops the source.
    const limitsLocal = step.operation.kind === 'take' && step.inputs.every((id) => local.has(id));
    if (limitsLocal || isLocalSource(step)) local.add(step.id);
  }
  const isOnCluster = ({ id, pinned }: Step): boolean => !pinned && !local.has(id);

  const uploads = new Map<number, number>();
  for (const step of graph) {
    let { inputs } = step;
    // The driver can fill a barrier as any task does.
    if (isOnCluster(step) && !isBarrier(step)) inputs = inputs.map((id) => uploads.get(id) ?? id);
    for (const [name, operation] of isOnCluster(step) ? gathering(step) : [])
      inputs = [insert(step, inputs, name, operation)];

    const takers = graph.filter((other) => isOnCluster(other) && other.inputs.includes(step.id));
    const stays = step.operation.kind === 'create' && takers.length === 0;
    steps.push({ ...step, inputs, ...(stays && { pinned: 'only the driver takes its elements' }) });
    if (local.has(step.id) && !takers.every(isBarrier))
      uploads.set(step.id, insert(step, [step.id], 'Send', { kind: 'hold' }));
  }
  return renumber(steps);
}

/** Whether its elements go through a shuffle. */
export function isExchange(step: Step): boolean {
  return isBarrier(step) && step.pinned === undefined;
}

/** Placing a stage may find more for the driver: a DoFn that its `setup` has changed, say. */
export function checkPlacements({ root, source, steps, placements, whyRootOnMain }: Stage): void {
  if (source.kind === 'main') return;
  if (whyRootOnMain) throw refusal({ name: root.name, reason: whyRootOnMain });
  const onDriver = steps.filter(
    ({ id, pinned }) => !pinned && placements.get(id)!.backend === 'js-main',
  );
  const [first, exchange] = [onDriver[0], onDriver.find(isExchange)];
  if (exchange)
    throw refusal({ name: first!.name, reason: placements.get(first!.id)!.reason! }, exchange.name);
}
