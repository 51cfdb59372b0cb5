// Rule: share a large array of objects out as the columns that its stage reads, if no step sees a
// whole element or may change one.

import { types } from 'node:util';
import type { Inspector } from '../closure/inspect.js';
import { grouped, quote } from '../core/text.js';
import { ObjectTable } from '../io/tables/object-table.js';
import { traceEffects } from './functions.js';
import { needsOfObjects } from './prune-columns.js';
import type { Sharing } from './sharing.js';
import type { Placement, Stage } from './stage.js';

/** A shorter array is done on the main thread before sharing it would pay. */
const FEWEST_OBJECTS = 50_000;

/** Whether iterating over it gives its items by index, and asking runs none of the user's code. */
function isOrdinary(array: readonly unknown[]): boolean {
  return (
    !types.isProxy(array) &&
    Reflect.getPrototypeOf(array) === Array.prototype &&
    !Object.hasOwn(array, Symbol.iterator)
  );
}

function tableOf(stage: Stage, array: readonly unknown[], inspector: Inspector) {
  if (!isOrdinary(array)) return 'its array is a proxy, or may have an iterator of its own';
  if (array.length < FEWEST_OBJECTS)
    return `an array of objects is shared out to workers only from ${grouped(FEWEST_OBJECTS)} elements`;
  const needs = needsOfObjects(stage, inspector);
  if (needs) return ObjectTable.of(array, [...needs]);
  return 'a step keeps, changes or passes on whole elements, which must be your own objects; first map them to the fields that you need';
}

function keepOnMain(stage: Stage, reason: string): Placement {
  stage.source = { kind: 'main' };
  return { backend: 'js-main', reason };
}

/** Makes the array the stage's table, if it can. `checkObjects` must follow. */
export function placeObjects(
  stage: Stage,
  array: readonly unknown[],
  inspector: Inspector,
): Placement {
  const table = tableOf(stage, array, inspector);
  if (typeof table === 'string') return keepOnMain(stage, table);
  stage.source = { kind: 'table', table, columns: table.columns };
  const odd = table.columns.find(({ type }) => !type);
  if (!odd) return { backend: 'wasm' };
  return {
    backend: 'js-worker',
    reason: `property ${quote(odd.name)} is not all numbers, all booleans or all well-formed text`,
  };
}

/**
 * Takes the array back to the main thread if no step leaves it, or if a step may write to the
 * array: rows are read ahead of the steps. Undefined if the stage's source stays as it is.
 */
export function checkObjects(
  stage: Stage,
  { onMain, portable }: Sharing,
  inspector: Inspector,
): Placement | undefined {
  const { source, steps } = stage;
  if (source.kind !== 'table' || !(source.table instanceof ObjectTable)) return undefined;
  if (steps.every(({ id }) => onMain.has(id)))
    return keepOnMain(stage, 'all of its steps run on the main thread');
  const changeable = new Set<object>();
  for (const step of steps) {
    const reach = portable.get(step.id)?.reach ?? traceEffects(step, inspector);
    if (reach.isPartial || reach.exposes(source.table.array))
      return keepOnMain(stage, `"${step.name}" may change the array while it is being read`);
    for (const object of reach.exposed) changeable.add(object);
  }
  source.table.changeable = changeable;
  return undefined;
}
