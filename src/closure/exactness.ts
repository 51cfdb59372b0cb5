// What a copy would lose, although each of its parts can be copied.

import { inspect, types } from 'node:util';
import { Refusal } from '../expr/refusal.js';
import { sourceOf, type Inspector } from './inspect.js';
import { prototypeOf, prototypesOf } from './objects.js';
import type { Reach } from './reach.js';

/** The named properties of a typed array, as text. Listing its keys would make a string for each item. */
export function namedPropertiesOf(array: NodeJS.TypedArray): string {
  const text = inspect(array, { maxArrayLength: 0, depth: 0, customInspect: false });
  return text.includes(':') ? text : '';
}

/** A copy keeps a private field under its name, so two classes' `#size` would be one. */
function checkPrivateNames(reach: Reach, inspector: Inspector): void {
  const declarers = new Map<string, object>();
  const links = new Set<object>();
  for (const object of reach.exposed) {
    if (typeof object === 'function') links.add(object);
    for (const link of prototypesOf(object)) links.add(link);
  }
  for (const link of links) {
    const type: unknown =
      typeof link === 'function' ? link : inspector.ownMember(link, 'constructor')?.value;
    if (typeof type !== 'function') continue;
    for (const name of inspector.privateNames(type)) {
      if ((declarers.get(name) ?? type) !== type)
        throw new Refusal(`two of its classes have a private #${name}; rename one`);
      declarers.set(name, type);
    }
  }
}

/** Each typed array is copied into a buffer of its own. */
function checkBuffers(reach: Reach, inspector: Inspector): void {
  for (const object of reach.read.keys()) {
    if (!types.isTypedArray(object)) continue;
    const name = reach.nameOf(object);
    if (namedPropertiesOf(object))
      throw new Refusal(`${name} is a typed array with added properties`);
    const isExposed = reach.exposed.has(object);
    const views = inspector.viewsOf(object.buffer);
    views.set(object, isExposed || views.get(object) === true);
    const isShared = views.size > 1 && [...views.values()].includes(true);
    if (isShared || (isExposed && object.byteLength !== object.buffer.byteLength))
      throw new Refusal(`${name} shares its buffer, which a copy would not; use its slice()`);
  }
}

/** Small Buffers share a pool, so only an overlap counts. And `isView` would deny a trap, without touching it. */
function checkSpecialViews(reach: Reach, inspector: Inspector): void {
  for (const [view, { kind }] of reach.specials) {
    if (!ArrayBuffer.isView(view)) continue;
    const name = reach.nameOf(view);
    if (kind === 'trap') {
      if ([...reach.sources.values()].some(({ expression }) => expression.includes('isView')))
        throw new Refusal(`${name} cannot be copied`);
      continue;
    }
    const views = inspector.viewsOf(view.buffer).set(view, true);
    const overlaps = (other: ArrayBufferView): boolean =>
      other !== view &&
      other.byteOffset < view.byteOffset + view.byteLength &&
      view.byteOffset < other.byteOffset + other.byteLength;
    if (([...views.keys()] as ArrayBufferView[]).some(overlaps))
      throw new Refusal(`${name} shares its bytes, which a copy would not; use Buffer.from()`);
  }
}

function checkObject(object: object, reach: Reach, inspector: Inspector): void {
  const refuse = (why: string): never => {
    throw new Refusal(`${reach.nameOf(object)} ${why}`);
  };
  // Freezing leaves private fields alone, but not the properties that stand for them.
  if (!Object.isExtensible(object) && inspector.privates(object).size > 0)
    refuse('is frozen or sealed, and has private fields');
  if (typeof object !== 'function') return;
  if (types.isGeneratorFunction(object) && Reflect.ownKeys(Object(object.prototype)).length > 0)
    refuse('is a generator with a prototype of its own');
  const isDerived = /^class\b[^{]*\bextends\b/.test(sourceOf(object));
  if (isDerived && !Object.hasOwn(prototypeOf(object) ?? {}, 'prototype'))
    refuse('extends no class');
}

export function checkExactness(reach: Reach, inspector: Inspector): void {
  checkPrivateNames(reach, inspector);
  checkBuffers(reach, inspector);
  checkSpecialViews(reach, inspector);
  for (const object of reach.exposed) checkObject(object, reach, inspector);
}
