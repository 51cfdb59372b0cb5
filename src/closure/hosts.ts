// Node's own objects and functions. They cannot be copied, and they hold nothing of a user's.

import { builtinModules } from 'node:module';
import { require } from '../core/require.js';

function isObject(value: unknown): value is object {
  return Object(value) === value;
}

/** By name. Loading a deprecated module prints a warning, and one that is not loaded is not in use. */
export function loadedModules(): Map<string, object> {
  const loaded = new Set((process as { moduleLoadList?: string[] }).moduleLoadList);
  return new Map(
    builtinModules
      .filter((name) => loaded.has(`NativeModule ${name}`) && name !== 'module')
      .map((name) => [name, require(name) as object]),
  );
}

export function findHosts(): Set<unknown> {
  const modules = [...loadedModules().values()];
  const hosts = new Set<unknown>([globalThis, process, console, Math, JSON, Reflect, ...modules]);
  for (const name of ['URL', 'URLSearchParams', 'TextEncoder', 'TextDecoder', 'AbortSignal']) {
    hosts.add(Reflect.get(globalThis, name));
  }
  hosts.add(Reflect.get(globalThis, 'fetch')).add(structuredClone);
  for (const owner of [...modules, console, process].filter(isObject)) {
    for (const { value } of Object.values(Object.getOwnPropertyDescriptors(owner))) {
      if (typeof value === 'function') hosts.add(value);
    }
  }
  for (const host of hosts) {
    if (typeof host === 'function' && isObject(host.prototype)) hosts.add(host.prototype);
  }
  return hosts;
}
