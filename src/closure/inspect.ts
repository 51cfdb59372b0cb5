// What planning one stage learns about functions and objects. Any of it may change between stages.

import { types } from 'node:util';
import type * as ES from 'estree';
import type { UserFunction } from '../core/graph.js';
import { parseFunction, staticName, type ParsedFunction } from '../expr/parse.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import { OUTER_THIS, PRIVATE } from '../expr/added-names.js';
import { parseExpression } from '../expr/source.js';
import type { Callee, Member } from '../expr/world.js';
import { nameOfBuiltIn, prototypePatches, type Patch } from './built-ins.js';
import { copyRoom } from './copy-budget.js';
import { nameOfEngineFunction } from './engine-parts.js';
import { findHosts } from './hosts.js';
import { readAllInternals, readInternals, type Internals } from './internals.js';
import { isObject, isPrivateKey, privateKey, prototypeOf, prototypesOf } from './objects.js';
import { outerThisOf } from './outer-this.js';

export interface Captured {
  value: unknown;
  /** An import shows another module's variable, whose name there may differ. */
  mayBeImport?: boolean;
  /** Any script can assign to it. */
  isGlobal?: boolean;
  /** The engine's own constant, or a rewritten private name. */
  isFixed?: boolean;
}

const NATIVE = /^function [\w$ .[\]]*\(\) \{ \[native code\] \}$/;

export function sourceOf(fn: object): string {
  return Function.prototype.toString.call(fn);
}

export function isNative(fn: object): boolean {
  return NATIVE.test(sourceOf(fn));
}

function remembered<K, V>(known: Map<K, V>, key: K, find: () => V): V {
  if (!known.has(key)) known.set(key, find());
  return known.get(key)!;
}

export class Inspector {
  /** The largest collection that is worth following. */
  mostItems = Infinity;
  /** Set once a step has been refused for the size of what it captures. */
  isTooLarge = false;
  readonly #constants = new Map<object, UserFunction['constants']>();
  readonly #callees = new Map<object, Callee | Refusal>();
  readonly #selves = new Map<object, object | undefined>();
  readonly #parsed = new Map<string, ParsedFunction>();
  readonly #internals = new Map<object, Internals | undefined>();
  readonly #declaresPrivates = new Map<object, boolean>();
  readonly #views = new Map<ArrayBufferLike, Map<object, boolean>>();
  #room: number | undefined;
  #patches: Patch[] | undefined;
  #hosts: Set<unknown> | undefined;

  constructor(functions: readonly UserFunction[]) {
    for (const { fn, constants } of functions) this.#constants.set(fn, constants);
  }

  get patches(): readonly Patch[] {
    return (this.#patches ??= prototypePatches());
  }

  /** How many objects the inspector has been asked about. Each takes about a millisecond. */
  get consulted(): number {
    return this.#internals.size;
  }

  /** Whether the heap can take a copy that costs so much, beside those of the stage's other steps. */
  hasRoom(bytes: number): boolean {
    return bytes === 0 || bytes <= (this.#room ??= copyRoom());
  }

  reserve(bytes: number): void {
    if (this.#room) this.#room -= bytes;
  }

  /** The stage's typed arrays on this buffer, and whether each gets away. */
  viewsOf(buffer: ArrayBufferLike): Map<object, boolean> {
    return remembered(this.#views, buffer, () => new Map());
  }

  isHost(value: object): boolean {
    return (this.#hosts ??= findHosts()).has(value);
  }

  callee(fn: object): Callee {
    const callee = remembered(this.#callees, fn, () => orRefusal(() => this.#examine(fn)));
    if (callee instanceof Refusal) throw callee;
    return callee;
  }

  /** The syntax of a function that has readable source. */
  parsed(fn: object): ParsedFunction | undefined {
    const callee = orRefusal(() => this.callee(fn));
    return 'parsed' in callee ? callee.parsed : undefined;
  }

  /** Undefined for a global. */
  variable(fn: object, name: string): Captured | undefined {
    if (name.startsWith(PRIVATE)) {
      return { value: privateKey(name.slice(PRIVATE.length)), isFixed: true };
    }
    if (name === OUTER_THIS) {
      const value = remembered(this.#selves, fn, () => outerThisOf(fn));
      if (value) return { value, isFixed: true };
      throw new Refusal(
        'it uses an outer `this` that cannot be found; put the value in a const outside the function',
      );
    }
    const constants = this.#constants.get(fn);
    if (constants && Object.hasOwn(constants, name))
      return { value: constants[name], isFixed: true };

    const scopes = this.internalsOf(fn)?.scopes;
    if (!scopes)
      throw new Refusal(`without the inspector, there is no telling what \`${name}\` is`);
    if (scopes.at(-1)?.object !== globalThis) throw new Refusal('it comes from another realm');
    for (const { description, object } of scopes.slice(0, -1)) {
      // A `with` object can gain a name at any time.
      if (description.startsWith('With'))
        throw new Refusal(`\`${name}\` is inside a with statement`);
      if (!Object.hasOwn(object, name)) continue;
      try {
        return {
          value: Reflect.get(object, name),
          mayBeImport: description === 'Module',
          isGlobal: description === 'Script',
        };
      } catch {
        // Its declaration has not run. Older versions of Node give undefined here.
        return { value: undefined };
      }
    }
    const isOwnName =
      (this.parsed(fn)?.node as ES.FunctionExpression | undefined)?.id?.name === name;
    return isOwnName && !Object.hasOwn(globalThis, name) ? { value: fn } : undefined;
  }

  /** True if it is certainly strict-mode code, as its copy will be. */
  isStrict(fn: object): boolean {
    const type = this.parsed(fn)?.node.type;
    // Only a sloppy function has these, but no arrow function or method does.
    if (type !== 'ArrowFunctionExpression' && Object.hasOwn(fn, 'prototype')) {
      return !Object.hasOwn(fn, 'caller') && !types.isGeneratorFunction(fn);
    }
    return (
      this.internalsOf(fn)?.scopes?.some(({ description }) => description === 'Module') ?? false
    );
  }

  member(object: object, key: PropertyKey): Member | undefined {
    for (
      let holder: object | null = object;
      holder && !types.isProxy(holder);
      holder = prototypeOf(holder)
    ) {
      const descriptor = this.ownMember(holder, key);
      if (descriptor) return { holder, descriptor };
      if (isPrivateKey(key)) break;
    }
    return undefined;
  }

  ownMember(object: object, key: PropertyKey): PropertyDescriptor | undefined {
    if (isPrivateKey(key)) return this.privates(object).get(key);
    try {
      return Object.getOwnPropertyDescriptor(object, key);
    } catch {
      throw new Refusal(`the export \`${String(key)}\` has no value yet`);
    }
  }

  privates(object: object): Map<PropertyKey, PropertyDescriptor> {
    const found = new Map<PropertyKey, PropertyDescriptor>();
    if (!this.mayHavePrivates(object)) return found;
    const internals = this.internalsOf(object);
    if (!internals) throw new Refusal('without the inspector, private fields cannot be read');
    for (const [name, descriptor] of internals.privates) {
      const key = privateKey(name.slice(1));
      if (found.has(key)) throw new Refusal(`two of its classes have a private ${name}`);
      found.set(key, descriptor);
    }
    return found;
  }

  /** Those that a class declares, without the #. */
  privateNames(type: object): string[] {
    const source = sourceOf(type);
    const node = /^class\b[^]*#/.test(source) ? parseExpression(`(${source})`) : undefined;
    return (node?.type === 'ClassExpression' ? node.body.body : []).flatMap((member) =>
      'key' in member && member.key.type === 'PrivateIdentifier' ? [member.key.name] : [],
    );
  }

  mayHavePrivates(object: object): boolean {
    const declares = (type: unknown): boolean =>
      typeof type === 'function' &&
      remembered(this.#declaresPrivates, type, () => /\.#[\p{L}_$]/u.test(sourceOf(type)));
    if (typeof object === 'function')
      return sourceOf(object).startsWith('class') && declares(object);
    return prototypesOf(object).some((prototype) =>
      declares(Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value),
    );
  }

  /** Quicker than asking about each when it is needed. */
  lookAhead(objects: readonly object[]): void {
    const unknown = objects.filter((object) => !this.#internals.has(object));
    readAllInternals(unknown).forEach((internals, i) =>
      this.#internals.set(unknown[i]!, internals),
    );
  }

  internalsOf(object: object): Internals | undefined {
    return remembered(this.#internals, object, () => readInternals(object));
  }

  #examine(fn: object): Callee {
    const name = nameOfBuiltIn(fn) ?? nameOfEngineFunction(fn);
    if (name) return { kind: 'builtIn', name };
    const source = sourceOf(fn);
    if (isNative(fn)) {
      const bound = this.internalsOf(fn)?.bound;
      if (bound) return { kind: 'bound', ...bound };
      throw new Refusal('it is native code, which cannot be read');
    }
    const parsed = remembered(this.#parsed, source, () => parseFunction(source));
    return this.#isNamer(fn, parsed) ? { kind: 'namer' } : { kind: 'source', parsed };
  }

  /** esbuild's `(target, value) => defineProperty(target, 'name', { value, configurable: true })`. */
  #isNamer(fn: object, { node, locals, free }: ParsedFunction): boolean {
    if (node.type !== 'ArrowFunctionExpression' || node.body.type !== 'CallExpression')
      return false;
    const [target, key, descriptor] = node.body.arguments;
    const isParameter = (use: ES.Node | undefined, index: number): boolean =>
      node.params[index]?.type === 'Identifier' &&
      locals.get(use!) === locals.get(node.params[index]);
    const isPlain = (entry: ES.Property | ES.SpreadElement): boolean =>
      entry.type === 'Property' &&
      (staticName(entry) === 'value'
        ? isParameter(entry.value, 1)
        : staticName(entry) === 'configurable');
    if (key?.type !== 'Literal' || key.value !== 'name' || descriptor?.type !== 'ObjectExpression')
      return false;
    if (!isParameter(target, 0) || !descriptor.properties.every(isPlain)) return false;
    const called =
      free.length === 1 && free[0] === node.body.callee && this.variable(fn, free[0].name);
    return isObject(called) && called.value === Object.defineProperty;
  }
}
