// How an optimistic copy gets each object that is not simply copied property by property.

import { types } from 'node:util';
import { BUILDS_GRAPH } from '../core/graph.js';
import { hasPatchedToJson, type Patch } from './built-ins.js';
import { loadedModules } from './hosts.js';
import type { Inspector } from './inspect.js';
import { isNativeFunction, languagePaths, nodePaths, type Path } from './intrinsics.js';
import { nodePatches } from './node-patches.js';
import { kindOf, prototypeOf, prototypesOf } from './objects.js';
import { recipeFor, type Recipe } from './rebuilt.js';
import type { Surroundings } from './rewrite.js';
import { isNodesOwn } from './scripts.js';
import type { TrapLike } from './traps.js';

export type Special =
  | { kind: 'trap'; what: string; like: TrapLike }
  | { kind: 'intrinsic'; path: Path }
  | { kind: 'rebuilt'; recipe: Recipe }
  /** Only the entries whose keys are copied can be seen. */
  | { kind: 'WeakMap' | 'WeakSet' };

/** As a value that is passed around, each of these could reach an effect with no trap on the way. */
const UNGUARDED = /^(?:Math\.random|Date\.now|Promise\..*|%generator\.\.constructor)$/;

/** An object may inherit from these and still be only its properties. */
const ORDINARY_PROTOTYPE = /^(?:Object|Function|\w*Error)\.prototype$/;

export function trapFor(object: object, what = ''): Special {
  const like =
    typeof object === 'function' ? 'function' : Array.isArray(object) ? 'array' : 'object';
  return { kind: 'trap', what, like };
}

export class Kinds implements Surroundings {
  readonly inspector: Inspector;
  readonly patches: readonly Patch[];
  readonly language = languagePaths();
  readonly #modules = loadedModules();
  readonly #node = nodePaths(this.#modules);

  constructor(inspector: Inspector) {
    this.inspector = inspector;
    this.patches = [...inspector.patches, ...nodePatches(inspector)];
  }

  isModule(value: object): boolean {
    return value !== process && value !== console && [...this.#modules.values()].includes(value);
  }

  globalName(value: unknown): string | undefined {
    const path = this.language.get(value as object);
    return path?.length === 1 ? path[0] : undefined;
  }

  /** Undefined for what is copied as its source and its properties. */
  specialOf(object: object): Special | undefined {
    if (types.isProxy(object)) return trapFor(object);
    const own = this.language.get(object);
    if (object === JSON.stringify && hasPatchedToJson()) return trapFor(object);
    if (own)
      return UNGUARDED.test(own.join('.')) ? trapFor(object) : { kind: 'intrinsic', path: own };
    const path = this.#node.get(object);
    const isNodes =
      typeof object === 'function' &&
      (isNativeFunction(object) || isNodesOwn(object, this.inspector));
    if (path && (isNodes || typeof object !== 'function')) return { kind: 'intrinsic', path };
    if (isNodes || (typeof object !== 'function' && this.inspector.isHost(object)))
      return trapFor(object);
    if (object === process.env || Object.hasOwn(object, BUILDS_GRAPH)) return trapFor(object);
    const prototype = prototypeOf(object);
    if (prototype === WeakMap.prototype && types.isWeakMap(object)) return { kind: 'WeakMap' };
    if (prototype === WeakSet.prototype && types.isWeakSet(object)) return { kind: 'WeakSet' };
    const kind = kindOf(object);
    if (kind && (kind !== 'Object' || prototypesOf(object).every((link) => this.#isOrdinary(link))))
      return undefined;
    const recipe = recipeFor(object);
    return recipe ? { kind: 'rebuilt', recipe } : trapFor(object);
  }

  #isOrdinary(prototype: object): boolean {
    if (types.isProxy(prototype)) return false;
    const path = this.language.get(prototype);
    if (path) return prototype === Object.prototype || ORDINARY_PROTOTYPE.test(path.join('.'));
    const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
    return (
      typeof type !== 'function' ||
      type.prototype !== prototype ||
      !(isNativeFunction(type) || isNodesOwn(type, this.inspector))
    );
  }
}
