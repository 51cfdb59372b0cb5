// Rule: where one side of a join may be small, read it first and look the other side up in it. That side
// then stays in its stage, on the workers. Only the order of the keys shows the difference.
//
// The program's own objects are looked up where they are, so that they stay themselves. Any other join is
// only marked here, and the run decides once it has seen the small side.

import { Inspector } from '../closure/inspect.js';
import { isChangeable } from '../closure/objects.js';
import { inStep } from '../core/errors.js';
import {
  consumersOf,
  isBarrier,
  isLowered,
  reachedFrom,
  type JoinOperation,
  type LogicalGraph,
  type LogicalStep,
  type Step,
} from '../core/graph.js';
import { JoinKeys, hasNull } from '../core/join-keys.js';
import { encodeKey, isCompound } from '../core/keys.js';
import type { KV } from '../core/kv.js';
import { MIB } from '../core/memory.js';
import { isImported } from '../core/modules.js';
import { LookupKeys } from '../exec/lookup-keys.js';
import { LookupTable } from '../exec/lookup-table.js';
import { estimateSizes, type Estimate, type Sizes } from './estimate-sizes.js';
import { THREADS, doFnOf, tracePortable } from './functions.js';
import { probingSides, streamedSides, takeAnyOrder } from './join-order.js';
import { SIDE_NAMES, tagSide } from './lower-join.js';
import { replaceSteps, type Replacement } from './replace-steps.js';
import { keepsUnmatched, splitOuterJoin } from './split-outer-join.js';

/** Every thread holds a copy, at several times this size. */
const MOST_SMALL_BYTES = 4 * MIB;
const LEAST_RATIO = 4;
const LEAST_LIKELY_RATIO = 2;
/** A split join costs more than a whole one if its first part turns out to be no lookup. */
const LEAST_SPLIT_RATIO = 8;

function isLopsided({ readBytes }: Estimate, { mostBytes }: Estimate, sizes: Sizes): boolean {
  return (
    mostBytes <= Math.min(MOST_SMALL_BYTES, sizes.mostLookedUp) &&
    readBytes >= mostBytes * LEAST_RATIO &&
    readBytes > sizes.smallBytes
  );
}

/** Whether nothing could tell when it runs: it has no effects, changes nothing and has no times. */
function isQuiet(step: LogicalStep, inspector: Inspector): boolean {
  if (step.windowing.windows.kind !== 'global' || step.coder) return false;
  if (!isLowered(step)) return true;
  const { operation, functions } = step;
  if (operation.kind === 'create') return operation.array !== undefined;
  if (['stamp', 'window', 'source', 'sink'].includes(operation.kind) || isImported(step))
    return false;
  if (functions.length === 0) return true;
  const doFn = doFnOf(step);
  if (doFn?.setup ?? doFn?.startBundle ?? doFn?.finishBundle ?? doFn?.teardown) return false;
  const traced = tracePortable(step, inspector, THREADS);
  return typeof traced !== 'string' && ![...traced.reach.exposed].some(isChangeable);
}

/** The steps whose elements all come by way of these barriers. */
function stepsBehind(barriers: LogicalStep[], consumers: LogicalStep[][]): Set<LogicalStep> {
  const ids = new Set(barriers.map(({ id }) => id));
  const behind = new Set<LogicalStep>();
  for (const id of ids) {
    for (const step of consumers[id]!) {
      if (!step.inputs.every((input) => ids.has(input))) continue;
      ids.add(step.id);
      behind.add(step);
    }
  }
  return behind;
}

/** Gives a test of whether a join may run as its large side is read. It traces no step twice. */
function reorderingTest(
  graph: LogicalGraph,
  consumers: LogicalStep[][],
): (join: LogicalStep) => boolean {
  const inspector = new Inspector(graph.flatMap(({ functions }) => functions));
  const notKnownQuiet = new Set(graph);
  const knownNotQuiet = new Set<LogicalStep>();
  return (join) => {
    const following = reachedFrom(join, consumers);
    // What comes after a later grouping runs when it did.
    const unmoved = stepsBehind(following.filter(isBarrier), consumers);
    for (const step of notKnownQuiet) {
      if (unmoved.has(step)) continue;
      if (knownNotQuiet.has(step) || !isQuiet(step, inspector)) {
        knownNotQuiet.add(step);
        return false;
      }
      notKnownQuiet.delete(step);
    }
    return true;
  };
}

function lookUp(
  join: LogicalStep,
  { type, nullKeys }: JoinOperation,
  small: number,
  steps: Replacement,
): Step {
  const table = new LookupTable(small, type !== 'inner');
  const joinKeys = new JoinKeys(join.name, SIDE_NAMES);
  const keys = new LookupKeys(joinKeys, small, nullKeys === 'unsaid');
  const [name, checkName] = [`${join.name}/Look up`, `${join.name}/Check keys`];
  const large = [join.inputs[1 - small]!];
  const fill = steps.add(name, [tagSide(join, small, steps).id], {
    kind: 'deliver',
    joinKeys,
    accept(element) {
      const { key, value } = element as KV<unknown, { value: unknown }>;
      inStep(name, () => {
        // Encoding refuses what cannot be a key, such as one that holds itself.
        if (isCompound(key)) encodeKey(key);
        keys.addSmall(key);
        if (nullKeys !== 'never' || !hasNull(key)) table.add(key, value.value);
      });
      return undefined;
    },
  });
  const lookup = steps.add(name, large, { kind: 'flatMap' }, [table.finder()], [fill.id]);
  const select = steps.add(checkName, large, { kind: 'flatMap' }, [keys.selector()], [fill.id]);
  steps.add(checkName, [select.id], {
    kind: 'deliver',
    accept: (key) => (keys.addLarge(key), undefined),
  });
  return lookup;
}

function splitOuterJoins(graph: LogicalGraph, sizes: Sizes): LogicalGraph {
  const estimates = estimateSizes(graph, sizes);
  const consumers = consumersOf(graph);
  const mayReorder = reorderingTest(graph, consumers);
  return replaceSteps(graph, (step, steps) => {
    const { operation, inputs } = step;
    if (operation.kind !== 'join') return undefined;
    const small = [0, 1].find((side) => {
      const [own, other] = [estimates[inputs[side]!]!, estimates[inputs[1 - side]!]!];
      return (
        keepsUnmatched(operation, side) &&
        !own.isCreated &&
        own.likelyBytes <= sizes.mostLookedUp &&
        other.readBytes > sizes.smallBytes &&
        other.likelyBytes >= own.likelyBytes * LEAST_SPLIT_RATIO
      );
    });
    return small !== undefined && takeAnyOrder(step, consumers) && mayReorder(step)
      ? splitOuterJoin(step, operation, small, steps)
      : undefined;
  });
}

/** The other joins stay as they are. */
export function lookUpJoins(given: LogicalGraph, sizes: Sizes): LogicalGraph {
  const graph = given.some(
    ({ operation }) => operation.kind === 'join' && operation.type !== 'inner',
  )
    ? splitOuterJoins(given, sizes)
    : given;
  const estimates = estimateSizes(graph, sizes);
  const consumers = consumersOf(graph);
  const mayReorder = reorderingTest(graph, consumers);
  const sidesOf = ({ inputs }: LogicalStep): Estimate[] => inputs.map((id) => estimates[id]!);
  const marked = graph.map((step): LogicalStep => {
    const { operation } = step;
    if (operation.kind !== 'join') return step;
    const sides = sidesOf(step);
    const mayProbe = probingSides(step, operation, consumers).find(({ side }) => {
      const [large, small] = [sides[side]!, sides[1 - side]!];
      return (
        large.readBytes > sizes.smallBytes &&
        large.likelyBytes >= small.likelyBytes * LEAST_LIKELY_RATIO
      );
    });
    return mayProbe && mayReorder(step) ? { ...step, operation: { ...operation, mayProbe } } : step;
  });
  return replaceSteps(marked, ({ id }, steps) => {
    const step = graph[id]!;
    const { operation } = step;
    if (operation.kind !== 'join') return undefined;
    const sides = sidesOf(step);
    const isOwn = (side: number): boolean =>
      sides[side]!.isCreated && isLopsided(sides[1 - side]!, sides[side]!, sizes);
    if (!isOwn(0) && !isOwn(1)) return undefined;
    const large = streamedSides(step, operation, consumers).find((side) => isOwn(1 - side));
    return large === undefined || !mayReorder(step)
      ? undefined
      : lookUp(step, operation, 1 - large, steps);
  });
}
