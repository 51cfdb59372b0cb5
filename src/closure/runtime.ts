// The language's and Node's own objects, by what a call to them can change.

import { format, inspect, types } from 'node:util';
import { languageNames, nameOfPrototype } from './built-ins.js';
import { loadedModules } from './hosts.js';
import { isNative, type Inspector } from './inspect.js';
import { isNativeFunction } from './intrinsics.js';
import { isObject, prototypeOf } from './objects.js';
import { isNodesOwn } from './scripts.js';

const NODE_GLOBAL = new RegExp(
  '^(?:Buffer|URL|URLSearchParams|Text(?:En|De)coder|Abort(?:Controller|Signal)|Blob|Headers|Request|Response|' +
    'fetch|performance|crypto|process|structuredClone|atob|btoa|queueMicrotask|(?:set|clear)(?:Timeout|Interval|Immediate))$',
);

const QUIET_PROCESS_MEMBER =
  /^(?:std(?:out|err)|env|argv|pid|platform|arch|versions?|cwd|hrtime|uptime|\w+Usage|nextTick|emitWarning|exit)$/;

/** They evaluate code, or call what others have registered. */
const RUNS_CODE = /^(?:vm|process|inspector|repl|domain|diagnostics_channel|async_hooks)\b/;

/** Their instances hold no object of a program's, or call it only on a later turn of the event loop. */
const VALUE_CLASS = /^(?:URL|URLSearchParams|TextEncoder|TextDecoder|WriteStream|Hash|Hmac)$/;

export function isNodeGlobal(name: string): boolean {
  return NODE_GLOBAL.test(name);
}

export function isQuietProcessMember(key: PropertyKey): boolean {
  return QUIET_PROCESS_MEMBER.test(String(key));
}

function membersOf(owner: object): object[] {
  return Reflect.ownKeys(owner)
    .map((key): unknown => Object.getOwnPropertyDescriptor(owner, key)!.value)
    .filter(isObject);
}

/** The language's namespaces, classes and prototypes, with their native members. */
function findIntrinsics(): Set<object> {
  const globals = languageNames().map(
    (name): unknown => Object.getOwnPropertyDescriptor(globalThis, name)?.value,
  );
  const found = new Set(globals.filter(isObject));
  for (const owner of found) {
    if (types.isProxy(owner) || (typeof owner === 'function' && !isNativeFunction(owner))) {
      found.delete(owner);
      continue;
    }
    const prototype: unknown = Object.getOwnPropertyDescriptor(owner, 'prototype')?.value;
    for (const next of [
      prototype,
      prototypeOf(owner),
      ...membersOf(owner).filter(isNativeFunction),
    ])
      if (isObject(next)) found.add(next);
  }
  return found;
}

export class Runtime {
  readonly #inspector: Inspector;
  readonly #intrinsics = findIntrinsics();
  readonly #modules = new Set<unknown>();
  readonly #nodeGlobals = new Set<unknown>();
  readonly #runCode = new Set<unknown>([
    globalThis,
    process,
    Function,
    Reflect.get(globalThis, 'eval'),
  ]);

  constructor(inspector: Inspector) {
    this.#inspector = inspector;
    for (const [name, module] of loadedModules()) {
      if (!RUNS_CODE.test(name)) this.#modules.add(module);
      else for (const part of [module, ...membersOf(module)]) this.#runCode.add(part);
    }
    for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(process)))
      if (isQuietProcessMember(key)) this.#runCode.delete(value);
  }

  nodeGlobal(name: string): unknown {
    const value: unknown = Reflect.get(globalThis, name);
    this.#nodeGlobals.add(value);
    if (typeof value === 'function')
      for (const member of membersOf(value)) this.#nodeGlobals.add(member);
    return value;
  }

  runsAnyCode(object: object): boolean {
    return this.#runCode.has(object);
  }

  /** Whether using it changes nothing of a program's but what it is given. */
  isInert(object: object): boolean {
    if (this.#runCode.has(object) || types.isProxy(object)) return false;
    if (this.#intrinsics.has(object) || object === console) return true;
    if (typeof object === 'function') {
      if (this.isPrinter(object) && isNative(object)) return true;
      return (
        (this.#inspector.isHost(object) || this.#nodeGlobals.has(object)) && this.#isNodes(object)
      );
    }
    if (this.#modules.has(object) || this.#nodeGlobals.has(object)) return true;
    return isModuleNamespace(object, this.#modules) || this.#isValue(object);
  }

  /** Whether its instances have slots or listeners, as a WeakRef or an EventEmitter has. */
  hidesContents(prototype: object): boolean {
    if (this.#intrinsics.has(prototype)) return !nameOfPrototype(prototype);
    return this.#inspector.isHost(prototype);
  }

  /** Whether a program has put this member on one of the language's objects. */
  isAddition(owner: object, member: unknown): boolean {
    return this.#intrinsics.has(owner) && isObject(member) && !this.#intrinsics.has(member);
  }

  /** Whether it only formats its arguments. */
  isPrinter(fn: unknown): boolean {
    const printers: unknown[] = [String, JSON.stringify, inspect, format, ...membersOf(console)];
    return typeof fn === 'function' && printers.includes(fn);
  }

  #isNodes(fn: object): boolean {
    return isNativeFunction(fn) || isNodesOwn(fn, this.#inspector);
  }

  #isValue(object: object): boolean {
    if (Object.hasOwn(object, '_isStdio')) return true;
    const prototype = prototypeOf(object);
    if (!prototype || prototype === Object.prototype || types.isProxy(prototype)) return false;
    const own = (key: PropertyKey): unknown =>
      Object.getOwnPropertyDescriptor(prototype, key)?.value;
    if (this.#intrinsics.has(prototype)) return String(own(Symbol.toStringTag)).startsWith('Intl.');
    const type = own('constructor');
    return typeof type === 'function' && VALUE_CLASS.test(type.name) && this.#isNodes(type);
  }
}

/** What `import * as fs from 'node:fs'` gives. */
function isModuleNamespace(object: object, modules: ReadonlySet<unknown>): boolean {
  return (
    types.isModuleNamespaceObject(object) &&
    modules.has(Object.getOwnPropertyDescriptor(object, 'default')?.value)
  );
}
