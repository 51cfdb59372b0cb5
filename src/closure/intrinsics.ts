// What every thread has one of, and so need not be copied: the language's own objects, and those of Node's that
// only compute.

import { types } from 'node:util';
import { require } from '../core/require.js';
import { languageNames } from './built-ins.js';
import { isObject, prototypeOf } from './objects.js';

/** A global's or a module's name, and then each step: a key, a well-known symbol's name, or null for the prototype. */
export type Path = [root: string, ...steps: (string | [symbol: string] | null)[]];

/** These evaluate code, wait, share memory or show the garbage collector. */
const WITHHELD = /^(?:eval|Atomics|SharedArrayBuffer|WeakRef|FinalizationRegistry|WebAssembly)$/;

export const NODE_GLOBALS = [
  'Buffer',
  'URL',
  'URLSearchParams',
  'TextEncoder',
  'TextDecoder',
  'structuredClone',
  'atob',
  'btoa',
];

const NODE_FUNCTIONS: Readonly<Record<string, RegExp>> = {
  assert: /^(?!CallTracker|rejects|doesNotReject)/,
  crypto: /^(?:createHash|createHmac|hash|timingSafeEqual|pbkdf2Sync|scryptSync|hkdfSync)$/,
  net: /^isIP/,
  path: /^[a-z]/,
  querystring: /^[a-z]/,
  url: /^(?:domainTo\w+|format|fileURLToPath)$/,
  util: /^(?:isDeepStrictEqual|stripVTControlCharacters)$/,
  zlib: /^(?:crc32|\w+Sync)$/,
};

/** No global leads to these. */
const UNNAMED: Readonly<Record<string, () => object>> = {
  '%generator': () => function* () {},
  '%array iterator': () => [].keys(),
  '%map iterator': () => new Map().keys(),
  '%set iterator': () => new Set().keys(),
};

export function isNativeFunction(value: unknown): boolean {
  return (
    typeof value === 'function' &&
    !types.isProxy(value) &&
    Function.prototype.toString.call(value).endsWith('{ [native code] }') &&
    !String(Object.getOwnPropertyDescriptor(value, 'name')?.value).startsWith('bound ')
  );
}

export function isNodeValueGlobal(name: string): boolean {
  return NODE_GLOBALS.includes(name);
}

export function isSharedGlobal(name: string): boolean {
  return isNodeValueGlobal(name) || (languageNames().includes(name) && !WITHHELD.test(name));
}

export function valueAt([root, ...steps]: Path): unknown {
  const start: unknown = root.startsWith('node:')
    ? require(root)
    : (UNNAMED[root]?.() ?? Reflect.get(globalThis, root));
  return steps.reduce<unknown>((owner, step) => {
    if (step === null) return Object.getPrototypeOf(owner);
    return Reflect.get(
      owner as object,
      typeof step === 'string' ? step : (Reflect.get(Symbol, step[0]) as symbol),
    );
  }, start);
}

/** The language's namespaces, classes and prototypes, with their native members. */
export function languagePaths(): Map<object, Path> {
  const paths = new Map<object, Path>();
  const add = (value: unknown, path: Path): void => {
    const isOwn =
      isObject(value) &&
      !types.isProxy(value) &&
      (typeof value !== 'function' || isNativeFunction(value));
    if (isOwn && !paths.has(value)) paths.set(value, path);
  };
  for (const name of languageNames())
    if (!WITHHELD.test(name)) add(Object.getOwnPropertyDescriptor(globalThis, name)?.value, [name]);
  for (const [name, make] of Object.entries(UNNAMED)) add(prototypeOf(make()), [name, null]);
  for (const [owner, path] of paths) {
    add(prototypeOf(owner), [...path, null]);
    for (const key of Reflect.ownKeys(owner)) {
      const value: unknown = Object.getOwnPropertyDescriptor(owner, key)!.value;
      if (key === 'prototype' || isNativeFunction(value))
        add(value, [
          ...path,
          typeof key === 'string' ? key : [String(key.description).replace('Symbol.', '')],
        ]);
    }
  }
  return paths;
}

/** Those among them on which a program would put something. */
export function builtInOwners(paths: ReadonlyMap<object, Path>): object[] {
  return [...paths].flatMap(([object, path]) =>
    path.length === 1 || path.at(-1) === 'prototype' ? [object] : [],
  );
}

/** Of `modules`, by name, and of Node's globals. The caller must make sure that a function is still Node's own. */
export function nodePaths(modules: ReadonlyMap<string, object>): Map<object, Path> {
  const paths = new Map<object, Path>();
  const addMembers = (owner: object, path: Path, names: RegExp): void => {
    for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(owner)))
      if (typeof value === 'function' && names.test(key))
        paths.set(value as object, [...path, key]);
  };
  for (const name of NODE_GLOBALS) {
    const type = Reflect.get(globalThis, name) as { prototype?: object };
    paths.set(type, [name]);
    if (type.prototype) paths.set(type.prototype, [name, 'prototype']);
    addMembers(type, [name], /^(?!\w+ObjectURL)/);
  }
  for (const [name, names] of Object.entries(NODE_FUNCTIONS)) {
    const module = modules.get(name);
    if (module) addMembers(module, [`node:${name}`], names);
  }
  addMembers(types, ['node:util', 'types'], /^is/);
  return paths;
}
