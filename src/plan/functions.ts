// Rule: a step may leave the main thread if a copy of its functions, and of what they capture,
// cannot be told from the original.

import { hasPatchedToJson } from '../closure/built-ins.js';
import { certainEffectOf, type Effect } from '../closure/certain-effects.js';
import { EffectsTracer } from '../closure/effects.js';
import { sourceOf, type Inspector } from '../closure/inspect.js';
import { keepingInspector } from '../closure/internals.js';
import { Reach } from '../closure/reach.js';
import { Tracer } from '../closure/tracer.js';
import type { DoFn } from '../core/dofn.js';
import { isPipelined } from '../core/exchanges.js';
import { isLookup, isRoot, type Step, type UserFunction } from '../core/graph.js';
import { statefulFields } from '../core/state.js';
import { needsMerging } from '../core/windowing.js';
import { slotKindsOf } from '../exec/grouping/slot-block.js';
import { contextRead } from '../expr/context-read.js';
import { isBadRowsOf, type Stage } from './stage.js';

type Reasons = Partial<Record<Step['operation']['kind'], string>>;

/** These end a pipeline, in the user's own process. */
const WITH_CALLER: Reasons = {
  view: 'side inputs are kept on the main thread',
  parquet: 'Parquet is encoded on the main thread',
  sink: 'a custom sink runs on the main thread',
  deliver: 'results are collected on the main thread',
};

/** Where a stage's tasks run. A cluster's can do what threads leave to the main one. */
export interface Site {
  isCluster: boolean;
  /** Whether a copy of `c.options` can stand for it. */
  hasOptions: boolean;
  /** Set to plan as if each step had the exchange that it needs. */
  hasExchanges?: boolean;
  /** Whether a function that cannot be shown to be free of effects may still be copied. */
  isOptimistic?: boolean;
  /** Whether tasks may go without a large table or side input that only their kernels read. */
  mayWithhold?: boolean;
  /** The largest collection that the stage's input is worth copying for. */
  mostItems?: number | undefined;
}

export const THREADS: Site = { isCluster: false, hasOptions: true };

export interface Portable {
  reach: Reach;
  /** Whether each task is a bundle of its own, since the DoFn keeps state within one. */
  isBundled: boolean;
  readsOptions: boolean;
  /** Set if its effects are found only when they happen, to why. `reach` is then empty. */
  whyOptimistic?: string | undefined;
}

export function doFnOf({
  operation,
  functions,
}: Step): Partial<DoFn<unknown, unknown>> | undefined {
  return operation.kind === 'parDo' ? functions[0]!.self : undefined;
}

/** Whether its fields may change between planning and the first element. */
export function needsSetUp(step: Step): boolean {
  const doFn = doFnOf(step);
  return Boolean(doFn?.setup ?? doFn?.startBundle);
}

/** Whether a task can run it only on all of a key, or with each element's place in the whole input. */
export function needsExchange(step: Step): boolean {
  const { operation } = step;
  return operation.kind === 'rank'
    ? typeof operation.by === 'object'
    : statefulFields(doFnOf(step)) !== undefined;
}

/** Why it runs on the main thread, whatever its code is. On threads, that depends on its stage. */
export function whyPinned(
  step: Step,
  { isCluster, hasExchanges }: Site,
  stage?: Stage,
): string | undefined {
  const { operation, pinned, coder, inputs } = step;
  const reason = pinned ?? WITH_CALLER[operation.kind];
  if (!reason && operation.kind === 'write' && hasPatchedToJson())
    return 'a toJSON method has been patched';
  if (reason || isCluster) return reason;
  // A root's coder is needed only where its elements cannot be copied.
  if (coder && !isRoot(step)) return 'its elements have a coder';
  if (operation.kind === 'take') return 'elements are counted in input order';
  if (stage && isBadRowsOf(stage, step)) return 'bad rows are found on the main thread';
  const hasExchange =
    hasExchanges ??
    (stage &&
      isPipelined(stage.root) &&
      stage.root.operation.kind === 'hold' &&
      stage.root.operation.gathers !== 'order' &&
      inputs[0] === stage.root.id);
  if (hasExchange || !needsExchange(step)) return undefined;
  const need =
    operation.kind === 'rank'
      ? 'a seeded sample counts its elements'
      : 'its DoFn has state or timers';
  return `${need}, and its input is small, or cannot be exchanged without a step noticing`;
}

/** Whether it is of a kind that the kernels could do. */
export function mayHaveKernel(step: Step): boolean {
  const { operation, windowing, coder } = step;
  if (coder && !isRoot(step)) return false;
  if (operation.kind === 'combine')
    return (!operation.isOrdered || operation.parts.every(slotKindsOf)) && !needsMerging(windowing);
  if (isLookup(operation)) return true;
  return !['group', 'hold', 'take', 'rank'].includes(operation.kind);
}

function mentionsOptions({ functions }: Reach): boolean {
  return [...functions.keys()].some((fn) => /\boptions\b/.test(sourceOf(fn)));
}

function mayReadOptions(
  { operation, functions }: Step,
  reach: Reach,
  inspector: Inspector,
): boolean {
  if (operation.kind !== 'parDo') return false;
  const parsed = inspector.parsed(functions[0]!.fn);
  // What onTimer reads is not followed.
  const names = parsed && !statefulFields(functions[0]!.self) ? contextRead(parsed) : [undefined];
  if (names.includes('options')) return true;
  return names.includes(undefined) && mentionsOptions(reach);
}

type Method = 'onTimer' | 'startBundle' | 'finishBundle';

/** Follows a step's functions, and those of these methods that its DoFn has. */
function traceWith(step: Step, methods: readonly Method[], tracer: Tracer): Reach {
  const doFn = doFnOf(step);
  const present = methods.filter((name) => doFn?.[name]);
  for (const name of present)
    tracer.later('this', () => tracer.readMember(doFn!, name, () => undefined));
  const roots = present.map((name) => ({ fn: doFn![name], self: doFn }) as UserFunction);
  return tracer.trace([...step.functions, ...roots]);
}

function timerMethods(step: Step): Method[] {
  return statefulFields(doFnOf(step)) ? ['onTimer'] : [];
}

/** A DoFn that knows of bundles may write to its fields. A task then checks that it has reset them. */
function traceBundles(step: Step, inspector: Inspector): Reach | undefined {
  const doFn = doFnOf(step);
  if (!doFn || doFn.teardown) return undefined;
  const hooks = (['startBundle', 'finishBundle'] as const).filter((name) => doFn[name]);
  if (hooks.length === 0) return undefined;
  const reach = traceWith(step, [...hooks, ...timerMethods(step)], new Tracer(inspector, doFn));
  return reach.refusal || reach.usesMetrics ? undefined : reach;
}

/** The user's methods that a step calls for its elements, beside its functions. */
function otherMethods({ operation, coder }: Step): UserFunction[] {
  const methodsOf = (self: object, names: string[]): UserFunction[] =>
    names.map((name) => ({ fn: Reflect.get(self, name) as UserFunction['fn'], self }));
  return [
    // What `open` returns is handed to `write`.
    ...(operation.kind === 'sink' ? methodsOf(operation.sink, ['open', 'write']) : []),
    ...(coder ? methodsOf(coder, ['encode', 'decode']) : []),
  ].filter(({ fn }) => fn);
}

/** What a step may change, if it runs on the main thread. */
export function traceEffects(step: Step, inspector: Inspector): Reach {
  const functions = [...step.functions, ...otherMethods(step)];
  const reach = traceWith({ ...step, functions }, timerMethods(step), new EffectsTracer(inspector));
  // A side input or an option may be any of the program's objects.
  reach.isPartial ||=
    reach.changesArguments &&
    step.functions.length > 0 &&
    (step.sides.length > 0 || mayReadOptions(step, reach, inspector));
  return reach;
}

/** For a step that `tracePortable` refuses. Or else the reason why a copy is sure to be dropped; undefined if it could not be. */
export function assumePortable(
  step: Step,
  why: () => string,
  inspector: Inspector,
): Portable | Effect | undefined {
  const doFn = doFnOf(step);
  if (
    doFn?.finishBundle ||
    needsExchange(step) ||
    inspector.patches.some(({ implicit }) => implicit)
  )
    return undefined;
  const effect = keepingInspector(() =>
    step.functions.map((user) => certainEffectOf(user, inspector)).find(Boolean),
  );
  if (effect) return effect;
  const reach = new Reach();
  reach.isPartial = true;
  const parsed =
    step.operation.kind === 'parDo' ? inspector.parsed(step.functions[0]!.fn) : undefined;
  const names = parsed ? contextRead(parsed) : [];
  // A helper that is given the context may read anything of it.
  const readsOptions =
    step.operation.kind === 'parDo' &&
    (!parsed || names.includes('options') || names.includes(undefined));
  return { reach, isBundled: false, readsOptions, whyOptimistic: why() };
}

/**
 * Or else the reason why not. Unless each task is a bundle, the lifecycle methods need not be
 * portable: they run on the original, and the copies are made after `setup` and `startBundle`.
 */
export function tracePortable(step: Step, inspector: Inspector, site: Site): Portable | string {
  const plain = traceWith(step, timerMethods(step), new Tracer(inspector));
  const reach = plain.refusal ? traceBundles(step, inspector) : plain;
  if (!reach) return plain.refusal!.message;
  const isBundled = reach !== plain;
  const readsOptions =
    mayReadOptions(step, reach, inspector) || (isBundled && mentionsOptions(reach));
  if (readsOptions && !site.hasOptions)
    return 'it reads c.options; pass the value to the DoFn, or capture it';
  return { reach, isBundled, readsOptions };
}
