// Rule: share a stage's source out to the workers, where nothing could tell.

import { Inspector } from '../closure/inspect.js';
import type { Primitive } from '../core/graph.js';
import { quote } from '../core/text.js';
import type { Site } from './functions.js';
import { needsOfRoot } from './prune-columns.js';
import { placeObjects } from './share-objects.js';
import type { Placement, Stage, TableSource } from './stage.js';

export function isPrimitive(value: unknown): value is Primitive {
  return value === null || !['object', 'function', 'symbol'].includes(typeof value);
}

/** Also decides which columns are read. */
function placeTable(stage: Stage, source: TableSource, inspector: Inspector): Placement {
  const needs = needsOfRoot(stage, inspector);
  source.columns = source.table.columns.filter(
    ({ name, isDeclared }) => isDeclared || !needs || needs.has(name),
  );
  const odd = source.columns.find(({ type }) => !type);
  if (!odd) return { backend: 'wasm' };
  return {
    backend: 'js-worker',
    reason: `column ${quote(odd.name)} is nested or binary, and no vector can hold it`,
  };
}

/** A copy, since the array's owner may change it. */
function copyOf(array: readonly unknown[]): readonly unknown[] | Float64Array {
  const isTyped = ArrayBuffer.isView(array) && typeof array[0] === 'number';
  return isTyped ? new Float64Array(array as ArrayLike<number>) : Array.from(array);
}

function startsWithObject(array: readonly unknown[]): boolean {
  return !isPrimitive(Reflect.getOwnPropertyDescriptor(array, 0)?.value);
}

/** Decides where the root's elements are. */
export function placeRoot(stage: Stage, inspector: Inspector, site: Site): Placement {
  const { root, source } = stage;
  if (root.operation.kind === 'table' && source.kind === 'table')
    return placeTable(stage, source, inspector);
  if (source.kind === 'exchange') return { backend: 'js-worker' };
  if (root.pinned) return { backend: 'js-main', reason: root.pinned };
  if (root.operation.kind === 'source')
    return { backend: 'js-main', reason: 'a custom source runs on the main thread' };
  if (source.kind === 'files')
    return source.reading.format.kind === 'json'
      ? { backend: 'js-worker', reason: 'JSON is parsed by JavaScript' }
      : { backend: 'wasm' };
  if (root.operation.kind !== 'create') {
    return { backend: 'js-main', reason: 'its results are gathered on the main thread' };
  }
  const { array } = root.operation;
  const isUncopied = array && source.kind !== 'primitives';
  if (isUncopied && !site.isCluster && (source.kind === 'table' || startsWithObject(array)))
    return placeObjects(stage, array, inspector);
  const values = source.kind === 'primitives' ? source.values : array && copyOf(array);
  if (values instanceof Float64Array) {
    stage.source = { kind: 'primitives', values };
    return { backend: 'wasm' };
  }
  if (!values?.every(isPrimitive)) {
    return {
      backend: 'js-main',
      reason: `only an array of primitives${site.isCluster ? '' : ', or one of objects,'} is shared out to workers`,
    };
  }
  stage.source = { kind: 'primitives', values };
  if (values.every((value) => typeof value === 'number')) return { backend: 'wasm' };
  return { backend: 'js-worker', reason: 'only an array of numbers becomes a vector' };
}
