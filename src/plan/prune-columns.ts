// Rule: make only the properties that later steps can see, in this stage or another. What no step
// needs is then never turned into a vector.

import { Inspector } from '../closure/inspect.js';
import { isBarrier, type CombineOperation, type Graph, type Step } from '../core/graph.js';
import {
  ITEMS,
  NOTHING,
  WHOLE,
  bounded,
  namesOf,
  needing,
  needingPair,
  needingSides,
  ofField,
  ofItem,
  ofSide,
  union,
  type Needs,
} from '../core/needs.js';
import { statefulFields } from '../core/state.js';
import { isWindowed } from '../exec/grouping/groups.js';
import { comparisonNeeds, elementNeeds, type Readable } from '../expr/element-needs.js';
import type { Ir } from '../expr/ir.js';
import { orRefusal } from '../expr/refusal.js';
import type { Value } from '../expr/values.js';
import type { Exit } from '../kernel/program.js';
import type { Stage } from './stage.js';

/** What one of a step's functions sees of its argument. */
type Reader = (index: number, result: Needs) => Needs;

const PASS_ON = ['filter', 'stamp', 'flatten', 'window', 'take'];
const ANY_PAIR = needingPair(WHOLE, NOTHING);

function readable(fn: object, inspector: Inspector): Readable | undefined {
  const parsed = inspector.parsed(fn);
  const helper = (name: string): Readable | undefined => {
    const found = orRefusal(() => inspector.variable(fn, name));
    const isFixed = found && 'isFixed' in found && found.isFixed;
    return isFixed && typeof found.value === 'function'
      ? readable(found.value, inspector)
      : undefined;
  };
  return parsed && { parsed, helper };
}

/** What the order of a combine that keeps the first values reads of them. */
function comparedIn({ operation, functions }: Step, inspector: Inspector): Needs {
  const order = readable(
    functions[(operation as CombineOperation).keepsFirst!.order]!.fn,
    inspector,
  );
  return order && comparisonNeeds(order);
}

function ofKeptFirst(step: Step, emitted: Needs, inspector: Inspector): Needs {
  const { key, isTopN } = step.operation as CombineOperation;
  if (isTopN) return needingPair(WHOLE, ofItem(ofField(emitted, 'first')));
  const kept = ofItem(key === 'pair' ? ofField(emitted, 'value') : emitted);
  const value = union([kept, comparedIn(step, inspector)]);
  return key === 'pair' ? needingPair(WHOLE, value) : value;
}

function keepsFirst({ operation }: Step): boolean {
  return operation.kind === 'combine' && operation.keepsFirst !== undefined;
}

function ofCombine({ key, parts }: CombineOperation, readBy: Reader): Needs {
  if (key === 'element') return WHOLE;
  const value = union(
    parts.map((part) => {
      if (part.kind === 'corr')
        return union([readBy(part.select, WHOLE), readBy(part.other, WHOLE)]);
      if ('select' in part && part.select !== undefined) return readBy(part.select, WHOLE);
      return part.kind === 'count' ? NOTHING : WHOLE;
    }),
  );
  if (key === 'pair') return needingPair(WHOLE, value);
  return key === 'none' ? value : union([value, readBy(key, WHOLE)]);
}

/** `emitted` is what is seen of its results. */
function ofInput({ operation, functions }: Step, emitted: Needs, readBy: Reader): Needs {
  switch (operation.kind) {
    case 'map':
      return readBy(0, emitted);
    case 'flatMap':
    case 'parDo': {
      const read = readBy(0, needing(ITEMS, emitted));
      // State is found by the element's key, whether or not the DoFn reads it.
      return statefulFields(functions[0]!.self) ? union([read, ANY_PAIR]) : read;
    }
    case 'filter':
    case 'stamp':
      return union([readBy(0, WHOLE), emitted]);
    case 'keyBy':
      return union([readBy(0, WHOLE), ofField(emitted, 'value')]);
    case 'flatten':
    case 'window':
    case 'take':
      return emitted;
    case 'hold':
      return operation.gathers === 'key' ? union([emitted, ANY_PAIR]) : emitted;
    case 'combine':
      return ofCombine(operation, readBy);
    case 'group': {
      const values = operation.order ? emitted : ofField(emitted, 'value');
      if (!operation.sideNames) return needingPair(WHOLE, ofItem(values));
      return needingSides(operation.sideNames.map((_, side) => ofItem(ofItem(values, side))));
    }
    default:
      return WHOLE;
  }
}

interface Found {
  /** By step id: what it and the steps after it see of its input, and what those see of its results. */
  inputs: Map<number, Needs>;
  results: Map<number, Needs>;
}

/** `seenOf` may correct what the given steps show of a step's results. */
function findNeeds(
  steps: readonly Step[],
  inspector: Inspector,
  seenOf: (step: Step, emitted: Needs) => Needs = (_, emitted) => emitted,
): Found {
  const found: Found = { inputs: new Map(), results: new Map() };
  /** By step id: the needs of the steps that it feeds. */
  const wanted = new Map<number, Needs[]>();
  for (const step of steps.toReversed()) {
    const readBy: Reader = (index, result) => {
      const user = step.functions[index];
      if (user?.needs) return user.needs(result);
      const fn = user && readable(user.fn, inspector);
      return fn && elementNeeds(fn, step.operation.kind === 'parDo', result);
    };
    const emitted = step.coder ? WHOLE : seenOf(step, union(wanted.get(step.id) ?? []));
    const needs = bounded(
      keepsFirst(step) ? ofKeptFirst(step, emitted, inspector) : ofInput(step, emitted, readBy),
    );
    found.results.set(step.id, emitted);
    found.inputs.set(step.id, needs);
    for (const input of step.inputs) {
      if (!wanted.has(input)) wanted.set(input, []);
      wanted.get(input)!.push(needs);
    }
  }
  return found;
}

const graphNeeds = new WeakMap<Graph, Found>();

/** The later stages are looked at only if a barrier passes its elements on to them, and then only once. */
export function needsIn({ steps, graph }: Stage, inspector: Inspector): Found {
  return findNeeds(steps, inspector, (step, emitted) => {
    if (!isBarrier(step) || (step.operation.kind === 'combine' && !keepsFirst(step)))
      return emitted;
    if (!graphNeeds.has(graph))
      graphNeeds.set(
        graph,
        findNeeds(graph, new Inspector(graph.flatMap(({ functions }) => functions))),
      );
    return graphNeeds.get(graph)!.results.get(step.id);
  });
}

function namesReadOfRoot(
  { root, steps }: Stage,
  { inputs: needs }: Found,
): ReadonlySet<string> | undefined {
  const readers = steps.filter(({ inputs }) => inputs.includes(root.id));
  const names = namesOf(union(readers.map(({ id }) => needs.get(id))));
  return names && new Set(names);
}

/** The properties that are read of a stage's root's elements. Undefined if those may be seen whole. */
export function needsOfRoot(stage: Stage, inspector: Inspector): ReadonlySet<string> | undefined {
  return namesReadOfRoot(stage, needsIn(stage, inspector));
}

/** The same for the program's own objects, which may have getters and may change. One that is put into a result counts as seen. */
export function needsOfObjects(
  stage: Stage,
  inspector: Inspector,
): ReadonlySet<string> | undefined {
  const passesOn = ({ operation }: Step): boolean => PASS_ON.includes(operation.kind);
  return namesReadOfRoot(
    stage,
    findNeeds(stage.steps, inspector, (step, emitted) => (passesOn(step) ? emitted : WHOLE)),
  );
}

/** The objects that stand in several places. Pruning each place would make two of one. */
function sharedParts(value: Value, seen = new Set<Value>(), shared = new Set<Value>()): Set<Value> {
  if (seen.has(value)) return shared.add(value);
  seen.add(value);
  if (value.type === 'either')
    for (const part of [value.yes, value.no]) sharedParts(part, seen, shared);
  if (value.type === 'record')
    for (const part of value.fields.values()) sharedParts(part, seen, shared);
  if (value.type === 'array') for (const part of value.items) sharedParts(part, seen, shared);
  return shared;
}

export function prune(whole: Value, wanted: Needs): Value {
  const shared = sharedParts(whole);
  const pruned = (value: Value, needs: Needs): Value => {
    if (!needs || shared.has(value)) return value;
    if (value.type === 'either')
      return { ...value, yes: pruned(value.yes, needs), no: pruned(value.no, needs) };
    if (value.type === 'array')
      return { type: 'array', items: value.items.map((item, i) => pruned(item, ofItem(needs, i))) };
    if (value.type !== 'record' || needs.has(ITEMS)) return value;
    const { fields } = value;
    // The message for an element that is no pair describes it.
    if (needs.has('key') && needs.has('value') && !(fields.has('key') && fields.has('value')))
      return value;
    const kept = [...fields].filter(([name]) => needs.has(name));
    return {
      type: 'record',
      fields: new Map(kept.map(([name, field]) => [name, pruned(field, needs.get(name))])),
    };
  };
  return pruned(whole, wanted);
}

/** What a step takes from a value in vectors. */
export function narrowed(
  ir: Ir,
  { operation }: Step,
  value: Value,
  needs: Needs,
): Pick<Exit, 'value' | 'side'> {
  const isJoin = operation.kind === 'group' && operation.sideNames !== undefined;
  const tagged = isJoin && value.type === 'record' ? value.fields.get('value') : undefined;
  const tag = tagged?.type === 'record' ? tagged.fields.get('side') : undefined;
  const known = tag?.type === 'number' ? ir.instructions[tag.ref] : undefined;
  const side = known && 'value' in known ? (known.value as number) : undefined;
  return { value: prune(value, side === undefined ? needs : ofSide(needs, side)), side };
}

/** An exit's `compared`. */
export function comparedOf(step: Step, value: Value, inspector: Inspector): Value | undefined {
  const { operation } = step;
  if (operation.kind !== 'combine' || !operation.keepsFirst?.count || isWindowed(step))
    return undefined;
  const own =
    operation.key !== 'pair' ? value : value.type === 'record' && value.fields.get('value');
  return own ? prune(own, comparedIn(step, inspector)) : undefined;
}
