// Rule: a step may leave the main thread if a copy of its functions, and of what they capture,
// cannot be told from the original.

import { sourceOf, type Inspector } from '../closure/inspect.js';
import type { Reach } from '../closure/reach.js';
import { Tracer } from '../closure/tracer.js';
import type { DoFn } from '../core/dofn.js';
import type { Step, UserFunction } from '../core/graph.js';
import { statefulFields } from '../core/state.js';
import { needsMerging } from '../core/windowing.js';
import { contextRead } from '../expr/properties-read.js';

const ON_MAIN: Partial<Record<Step['operation']['kind'], string>> = {
  group: 'values are gathered on the main thread; a combine, where one fits, is not',
  hold: 'elements wait on the main thread',
  view: 'side inputs are kept on the main thread',
  tagged: 'it is a tagged output',
  take: 'elements are counted in input order',
  parquet: 'Parquet is encoded on the main thread',
  sink: 'a custom sink runs on the main thread',
  deliver: 'results are collected on the main thread',
};

export interface Portable {
  reach: Reach;
  /** Whether each task is a bundle of its own, since the DoFn keeps state within one. */
  isBundled: boolean;
}

export function doFnOf({
  operation,
  functions,
}: Step): Partial<DoFn<unknown, unknown>> | undefined {
  return operation.kind === 'parDo' ? functions[0]!.self : undefined;
}

export function isImported({ operation }: Pick<Step, 'operation'>): boolean {
  return operation.kind === 'parDo' && operation.module !== undefined;
}

/** Why it runs on the main thread, whatever its code is. */
export function whyPinned(step: Step): string | undefined {
  const { operation, windowing, pinned } = step;
  if (pinned) return pinned;
  if (operation.kind === 'combine' && needsMerging(windowing))
    return 'sessions are merged on the main thread';
  if (operation.kind !== 'parDo') return ON_MAIN[operation.kind];
  if (operation.views.length + operation.tags.length > 0)
    return 'it has side inputs or tagged outputs';
  return statefulFields(doFnOf(step)) && 'its DoFn has state or timers';
}

function mayReadOptions(
  { operation, functions }: Step,
  reach: Reach,
  inspector: Inspector,
): boolean {
  if (operation.kind !== 'parDo') return false;
  const parsed = inspector.parsed(functions[0]!.fn);
  const names = parsed ? contextRead(parsed) : [undefined];
  if (names.includes('options')) return true;
  return (
    names.includes(undefined) &&
    [...reach.functions.keys()].some((fn) => /\boptions\b/.test(sourceOf(fn)))
  );
}

/** A DoFn that knows of bundles may write to its fields. A task then checks that it has reset them. */
function traceBundles(step: Step, inspector: Inspector): Reach | undefined {
  const doFn = doFnOf(step);
  if (!doFn || doFn.teardown) return undefined;
  const hooks = (['startBundle', 'finishBundle'] as const).filter((name) => doFn[name]);
  if (hooks.length === 0) return undefined;
  const roots = hooks.map((name) => ({ fn: doFn[name], self: doFn }) as UserFunction);
  const tracer = new Tracer(inspector, false, doFn);
  for (const name of hooks)
    tracer.later('this', () => tracer.readMember(doFn, name, () => undefined));
  const reach = tracer.trace([...step.functions, ...roots]);
  const readsOptions = roots.some(({ fn }) => /\boptions\b/.test(sourceOf(fn)));
  return reach.refusal || reach.usesMetrics || readsOptions ? undefined : reach;
}

/**
 * Or else the reason why not. Unless each task is a bundle, the lifecycle methods need not be
 * portable: they run on the original, and the copies are made after `setup` and `startBundle`.
 */
export function tracePortable(step: Step, inspector: Inspector): Portable | string {
  const plain = new Tracer(inspector, false).trace(step.functions);
  const reach = plain.refusal ? traceBundles(step, inspector) : plain;
  if (!reach) return plain.refusal!.message;
  if (mayReadOptions(step, reach, inspector))
    return 'it reads c.options; pass the value to the DoFn, or capture it';
  return { reach, isBundled: reach !== plain };
}
