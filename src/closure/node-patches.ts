// What a program has put on Node's own classes. No fresh realm has them, so each function is asked for its script.

import { isImplicit, type Patch } from './built-ins.js';
import type { Inspector } from './inspect.js';
import { NODE_GLOBALS, isNativeFunction } from './intrinsics.js';
import { isNodesOwn } from './scripts.js';

const knownAsNodes = new WeakSet<object>();

export function nodePatches(inspector: Inspector): Patch[] {
  const suspects: [fn: object, patch: Patch][] = [];
  const consider = (value: unknown, patch: Patch): void => {
    if (typeof value === 'function' && !knownAsNodes.has(value) && !isNativeFunction(value))
      suspects.push([value, patch]);
  };
  for (const owner of NODE_GLOBALS) {
    const type = Reflect.get(globalThis, owner) as { prototype?: object };
    consider(type, { owner, name: 'constructor', implicit: true });
    for (const holder of [type, type.prototype ?? {}])
      for (const key of Reflect.ownKeys(holder)) {
        const name = String(key);
        const descriptor = Object.getOwnPropertyDescriptor(holder, key)!;
        const implicit = name === 'toJSON' || isImplicit(name);
        consider(descriptor.value ?? Reflect.get(descriptor, 'get'), { owner, name, implicit });
      }
  }
  inspector.lookAhead(suspects.map(([fn]) => fn));
  for (const [fn] of suspects) if (isNodesOwn(fn, inspector)) knownAsNodes.add(fn);
  return suspects.flatMap(([fn, patch]) => (knownAsNodes.has(fn) ? [] : [patch]));
}
