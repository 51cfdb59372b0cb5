// Rule: where a join's right side is small, read it first and look the left side up in it. The left
// side then stays in its stage, on the workers. Only the order of the keys shows the difference.

import { Inspector } from '../closure/inspect.js';
import { isChangeable } from '../closure/objects.js';
import { inStep } from '../core/errors.js';
import {
  consumersOf,
  isBarrier,
  neededBy,
  plainStep,
  reachedFrom,
  renumber,
  type Graph,
  type GroupOperation,
  type Operation,
  type Step,
} from '../core/graph.js';
import { JoinKeys, hasNull } from '../core/join-keys.js';
import { encodeKey, isCompound } from '../core/keys.js';
import type { KV } from '../core/kv.js';
import { MIB } from '../core/memory.js';
import { isImported } from '../core/modules.js';
import { LookupKeys } from '../exec/lookup-keys.js';
import { LookupTable } from '../exec/lookup-table.js';
import { THREADS, doFnOf, tracePortable } from './functions.js';

/** Every thread holds a copy, at several times this size. */
const MOST_RIGHT_BYTES = 4 * MIB;
const LEAST_RATIO = 4;
/** What an element of an array counts as. */
const ELEMENT_BYTES = 40;

type Kind = Operation['kind'];

/** They emit no more elements than they take. */
const NOT_EXPANDING: readonly Kind[] = [
  'map',
  'filter',
  'keyBy',
  'flatten',
  'take',
  'combine',
  'group',
];
/** What they emit does not depend on the order of the keys, but for its own order. */
const ORDERLESS: readonly Kind[] = [
  ...(['map', 'filter', 'flatMap', 'keyBy', 'flatten'] as const),
  ...(['write', 'parquet', 'deliver', 'combine', 'group'] as const),
];

export interface Size {
  bytes: number;
  /** Or else a guess. */
  isKnown: boolean;
}

export interface Sizes {
  reads: ReadonlyMap<Operation, Size>;
  /** A smaller left side is not worth it. */
  leastLeft: number;
}

interface Join {
  tags: [left: Step, right: Step];
  flatten: Step;
  group: Step;
  pairing: Step;
}

function partsOf(group: Step, graph: Graph): Join {
  const flatten = graph[group.inputs[0]!]!;
  const tags = flatten.inputs.map((id) => graph[id]!) as Join['tags'];
  return { tags, flatten, group, pairing: consumersOf(graph)[group.id]![0]! };
}

function upstreamOf({ inputs }: Step, graph: Graph): Step[] {
  return [...neededBy(inputs, graph)].map((id) => graph[id]!);
}

/** Infinity if it may be large. */
function mostBytes(step: Step, graph: Graph, sizes: Sizes): number {
  const { operation, inputs } = step;
  if (operation.kind === 'create') return (operation.array?.length ?? Infinity) * ELEMENT_BYTES;
  const read = sizes.reads.get(operation);
  if (read) return read.isKnown ? read.bytes : Infinity;
  if (!NOT_EXPANDING.includes(operation.kind)) return Infinity;
  return inputs.reduce((sum, id) => sum + mostBytes(graph[id]!, graph, sizes), 0);
}

function isLopsided({ tags: [left, right] }: Join, graph: Graph, sizes: Sizes): boolean {
  const small = mostBytes(graph[right.inputs[0]!]!, graph, sizes);
  const large = upstreamOf(left, graph).reduce(
    (sum, { operation }) => sum + (sizes.reads.get(operation)?.bytes ?? 0),
    0,
  );
  return small <= MOST_RIGHT_BYTES && large >= small * LEAST_RATIO && large > sizes.leastLeft;
}

/** Whether nothing could tell when it runs: it has no effects, and changes nothing. */
function isQuiet(step: Step, inspector: Inspector): boolean {
  const { operation, functions } = step;
  if (operation.kind === 'create') return operation.array !== undefined;
  if (operation.kind === 'source' || operation.kind === 'sink' || isImported(step)) return false;
  const doFn = doFnOf(step);
  if (doFn?.setup ?? doFn?.startBundle ?? doFn?.finishBundle ?? doFn?.teardown) return false;
  if (functions.every(({ refine }) => refine)) return true;
  const traced = tracePortable(step, inspector, THREADS);
  return typeof traced !== 'string' && ![...traced.reach.exposed].some(isChangeable);
}

/** Whether it is the engine's own last step of a join or a CoGroupByKey. */
function takesSides({ inputs: [input] }: Step, graph: Graph): boolean {
  const operation = graph[input ?? NaN]?.operation;
  return operation?.kind === 'group' && operation.sideNames !== undefined;
}

function mayReorder({ group }: Join, graph: Graph): boolean {
  const following = reachedFrom(group, consumersOf(graph));
  const takesAnyOrder = ({ operation }: Step): boolean =>
    ORDERLESS.includes(operation.kind) && !(operation.kind === 'combine' && operation.isOrdered);
  if (!following.every(takesAnyOrder)) return false;

  // What comes after a later grouping runs when it did.
  const later = new Set(following.filter(isBarrier).map(({ id }) => id));
  const moved = graph.filter((step) => {
    if (step.inputs.length === 0 || !step.inputs.every((id) => later.has(id))) return true;
    return !later.add(step.id);
  });
  const inspector = new Inspector(moved.flatMap(({ functions }) => functions));
  return moved.every(
    (step) =>
      step.windowing.windows.kind === 'global' &&
      !['stamp', 'window'].includes(step.operation.kind) &&
      !step.coder &&
      (takesSides(step, graph) || isQuiet(step, inspector)),
  );
}

function withLookup({ tags: [left, right], flatten, group, pairing }: Join, graph: Graph): Graph {
  const { join, sideNames, nullKeys } = group.operation as GroupOperation;
  const mayCopy = upstreamOf(right, graph).every(({ operation }) => operation.kind !== 'create');
  const table = new LookupTable(join === 'left', mayCopy);
  const joinKeys = new JoinKeys(group.name, sideNames!);
  const keys = new LookupKeys(joinKeys, nullKeys === 'unsaid');
  const name = group.name.replace(/GroupByKey$/, 'Look up');
  const fill = plainStep(group.id, name, [right.id], {
    kind: 'deliver',
    joinKeys,
    accept(element) {
      const { key, value } = element as KV<unknown, { value: unknown }>;
      inStep(name, () => {
        // Encoding refuses what cannot be a key, such as one that holds itself.
        if (isCompound(key)) encodeKey(key);
        keys.addRight(key);
        if (nullKeys !== 'never' || !hasNull(key)) table.add(key, value.value);
      });
      return undefined;
    },
  });
  const lookup = {
    ...pairing,
    name,
    inputs: left.inputs,
    sides: [fill.id],
    functions: [table.finder()],
  };
  // They take the ids of the two steps that go.
  const select = {
    ...lookup,
    id: left.id,
    name: group.name.replace(/GroupByKey$/, 'Check keys'),
    functions: [keys.selector()],
  };
  const note = plainStep(flatten.id, select.name, [select.id], {
    kind: 'deliver',
    accept: (key) => (keys.addLeft(key), undefined),
  });
  return renumber(
    graph
      .filter((step) => step !== left && step !== flatten)
      .flatMap((step) =>
        step === group ? fill : step === pairing ? [lookup, select, note] : step,
      ),
  );
}

export function broadcastJoins(graph: Graph, sizes: Sizes): Graph {
  const join = graph
    .filter(({ operation }) => operation.kind === 'group' && operation.join)
    .map((group) => partsOf(group, graph))
    .find((parts) => isLopsided(parts, graph, sizes) && mayReorder(parts, graph));
  return join ? broadcastJoins(withLookup(join, graph), sizes) : graph;
}
