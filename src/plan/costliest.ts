// The lines that a run's plan starts with: which step cost most, where it is, and what would help.

import { findSourceMap } from 'node:module';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { placesOf } from '../closure/internals.js';
import type { PlanStep } from './plan.js';

/** Below this share, mending one step would not show. */
const LEAST_SHARE = 0.15;

export interface Costliest {
  step: PlanStep;
  /** The step that holds it back, which may be itself, and that one's function. */
  cause: PlanStep;
  fn: WeakRef<object> | undefined;
}

/** The name of the step that a reason blames, if it only says that the input is slow. */
export function blamedBy(reason: string | undefined): string | undefined {
  return /^its input comes from "(.*)", (?:on the main thread|which runs as JavaScript)$/s.exec(
    reason ?? '',
  )?.[1];
}

export function findCostliest(
  steps: readonly PlanStep[],
  functionOf: (step: PlanStep) => object | undefined,
): Costliest | undefined {
  const [step] = steps
    .filter(({ backend, share = 0 }) => backend.startsWith('js') && share >= LEAST_SHARE)
    .sort((a, b) => b.share! - a.share!);
  if (!step?.reason) return undefined;
  let cause = step;
  for (let earlier; (earlier = steps.find(({ name }) => name === blamedBy(cause.reason)));)
    cause = earlier;
  const fn = functionOf(cause);
  return { step, cause, fn: fn && new WeakRef(fn) };
}

function placeOf(fn: object | undefined): string {
  const [place] = placesOf(fn ? [fn] : []);
  if (!place) return '';
  const origin = findSourceMap(place.url)?.findOrigin(place.line + 1, place.column + 1);
  const [url, line] =
    origin && 'fileName' in origin
      ? [origin.fileName, origin.lineNumber]
      : [place.url, place.line + 1];
  const path = url.startsWith('file:') ? fileURLToPath(url) : url;
  return ` (${relative('', path).startsWith('..') ? path : relative('', path)}:${line})`;
}

function remedyFor({ backend }: PlanStep, why: string): string {
  if (backend === 'js-main') return 'filter or combine before it, so that it gets fewer elements';
  if (why.includes('no WebAssembly kernel'))
    return "write it with what docs/backends.md lists under 'What runs in WebAssembly', or filter before it";
  return 'it already runs on every thread, so filter before it, or group first and call it once for each key';
}

/** Finding the function's line takes tens of milliseconds. */
export function costliestLines({ step, cause, fn }: Costliest): string[] {
  const { reason = '' } = cause;
  // A remedy follows the last semicolon that is not in quoted code.
  const [, why = reason, remedy] = /^(.*); ([^;`]*)$/s.exec(reason) ?? [];
  const where = step.backend === 'js-main' ? 'on the main thread' : 'in JavaScript';
  const place = placeOf(fn?.deref());
  return [
    `"${step.name}"${cause === step ? place : ''} took ${Math.round(step.share! * 100)}% of the time, ${where}.`,
    `  Why: ${cause === step ? '' : `it follows "${cause.name}"${place}, where `}${why}`,
    `  To go faster: ${remedy ?? remedyFor(cause, why)}`,
  ];
}
