// Follows captured objects from a step's functions through helpers, methods and getters. An object
// is copied only as far as it is read, so a module or a client that is merely in reach does no harm.
// A use that is not understood lets the object get away: it is then copied whole, and watched.

import { types } from 'node:util';
import { BUILDS_GRAPH, isView, type UserFunction } from '../core/graph.js';
import { metricRecipe } from '../core/metrics.js';
import { describe } from '../core/text.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import type { Callee } from '../expr/world.js';
import { nameOfPrototype } from './built-ins.js';
import type * as ES from 'estree';
import { costOf, costOfItems, costOfKeys, costOfLike, weightOf } from './copy-budget.js';
import { ENGINE_PARTS } from './engine-parts.js';
import { checkExactness } from './exactness.js';
import { isNative, type Inspector } from './inspect.js';
import { Likes } from './likes.js';
import {
  holds,
  isNamespace,
  isObject,
  isPrivateKey,
  isSharedSymbol,
  kindOf,
  linkOf,
  partsOf,
  prototypeOf,
  prototypesOf,
} from './objects.js';
import { adviceOnWrites, checkPatches, checkStrictness } from './portable.js';
import { Reach } from './reach.js';
import { ANYTHING, Uses, type Sink } from './uses.js';

/** Bounds the time that planning takes. */
const MAX_FUNCTIONS = 300;
/** Following each of more unlike objects than this through a function costs more than watching them. */
const MAX_FOLLOWED = 20_000;

/** How a function comes to be called. */
export interface Call {
  self?: unknown;
  /** The object on which it was found. */
  holder?: object;
  /** Takes what it returns. */
  result: Sink;
}

export class Tracer {
  readonly inspector: Inspector;
  readonly reach = new Reach();
  /** The DoFn whose own fields may be written, since it resets them for each bundle. */
  readonly owner: object | undefined;
  readonly #uses = new Map<object, Uses>();
  readonly #escaped = new Set<object>();
  /** A queue, since data may be nested deeper than the stack. */
  readonly #work: [name: string | undefined, task: () => void][] = [];
  readonly #likes = new Likes(this.reach, (value) => this.#charge(costOfLike(value)));
  readonly #budget: number;
  /** The captured variable through which the present task was reached. */
  #origin: string | undefined;

  /** What copying all that was sent so far would take. */
  #bytes = 0;

  constructor(inspector: Inspector, owner?: object) {
    this.inspector = inspector;
    this.owner = owner;
    this.#budget = inspector.consulted + MAX_FUNCTIONS;
  }

  trace(roots: readonly UserFunction[]): Reach {
    const { reach } = this;
    for (const { fn, self } of roots) {
      const holder = self && [self, ...prototypesOf(self)].find((object) => holds(object, fn));
      this.later(undefined, () => this.call(fn, { self, holder, result: this.escape }));
    }
    do {
      for (const [origin, task] of this.#work) {
        this.#origin = origin;
        this.#attempt(task);
        if (this.isSettled) return reach;
      }
      this.#work.length = 0;
      for (const uses of this.#uses.values()) this.#attempt(() => uses.settleArguments());
    } while (this.#work.length > 0);
    this.#likes.addToReach();
    const all = [...this.#uses.values()];
    reach.refusal ??=
      orRefusal(() => {
        checkPatches(this.inspector.patches);
        checkStrictness(all);
        checkExactness(reach, this.inspector);
      }) ?? undefined;
    if (!reach.refusal) this.inspector.reserve(this.#bytes);
    return reach;
  }

  /** Whether following more would not change the outcome. */
  protected get isSettled(): boolean {
    return this.reach.refusal !== undefined;
  }

  /** Called once for each function whose code is followed. */
  enter(_uses: Uses): void {}

  /** Follows a global variable. A copy may use only those that lead nowhere. */
  readGlobal(_name: string, _sink: Sink): void {}

  /** Takes over a use of an object, if it returns true. */
  intercept(_uses: Uses, _node: ES.Node, _value: object): boolean {
    return false;
  }

  /** Follows values that are to be copied whole. */
  traceWhole(values: Iterable<unknown>, name: string): Reach {
    this.later(name, () => {
      for (const value of values) this.send(value, this.escape, name);
    });
    return this.trace([]);
  }

  later(name: string | undefined, task: () => void): void {
    this.#work.push([name ?? this.#origin, task]);
  }

  /** `isBlind` says that the trail ends here. */
  refuse(reason: string, isBlind = false): void {
    this.reach.refusal ??= new Refusal(reason);
    this.reach.isPartial ||= isBlind;
  }

  /** Passes a value on, unless it is a primitive, which is simply copied. */
  send(value: unknown, sink: Sink, name?: string): void {
    if (typeof value === 'symbol' && !isSharedSymbol(value)) {
      this.refuse(`it uses a symbol, which cannot be copied to a worker`);
    }
    const { names } = this.reach;
    if (!isObject(value)) return this.#charge(costOf(value), name);
    if (!names.has(value)) {
      this.#charge(costOf(value), name);
      names.set(value, name ?? this.#origin ?? 'this');
    }
    this.later(names.get(value), () => sink(value));
  }

  /** Notes that an object is looked into. False if there is nothing more to follow. */
  open(object: object): boolean {
    const { reach } = this;
    if (reach.read.has(object)) return true;
    if (this.#origin && !reach.names.has(object)) reach.names.set(object, this.#origin);
    if (metricRecipe(object)) return !(reach.usesMetrics = true);
    if (isView(object) || ENGINE_PARTS.includes(object)) return false;
    const kind = kindOf(object);
    const isPlain = kind !== 'Function' && nameOfPrototype(prototypeOf(object) ?? {});
    if (!types.isProxy(object) && Object.hasOwn(object, BUILDS_GRAPH)) {
      this.refuse(`it uses a pipeline or a collection, through ${reach.nameOf(object)}`, true);
    } else if ((!isPlain || isNamespace(object)) && this.isHost(object)) this.#refuseHost(object);
    else if (nameOfPrototype(object)) return false;
    else if (!kind || types.isWeakMap(object) || types.isWeakSet(object)) {
      const what = types.isProxy(object) ? 'a Proxy' : describe(object);
      this.refuse(
        `${reach.nameOf(object)} is or holds ${what}, which cannot be copied; make it inside the function`,
        true,
      );
    } else {
      this.#checkSize(object);
      // A typed array travels outside the heap.
      if (kind !== 'TypedArray') this.#charge(costOfItems(object));
      reach.read.set(object, new Set());
      return true;
    }
    return false;
  }

  /** Follows one property. Returns it unless it is missing or a built-in's. */
  readMember(
    object: object,
    key: PropertyKey,
    sink: (value: object, holder: object) => void,
    self = object,
  ): 'built-in' | 'own' | undefined {
    if (!this.open(object)) return undefined;
    const member = this.inspector.member(object, key);
    if (!member) {
      // An array that it stands for may be longer.
      if (Array.isArray(object) && this.#likes.groups.has(object))
        this.readAll(object, (item) => sink(item, object));
      if (Object.isExtensible(object)) this.reach.stateful.add(object);
      // A Proxy further up would answer.
      for (const link of prototypesOf(object)) if (types.isProxy(link)) this.open(link);
      return undefined;
    }
    const { holder, descriptor } = member;
    const chain = [object, ...prototypesOf(object)];
    if (chain.slice(0, chain.indexOf(holder) + 1).some((link) => nameOfPrototype(link)))
      return 'built-in';
    if (!this.open(holder)) return undefined;
    const keys = this.reach.read.get(holder)!;
    if (keys !== 'all') keys.add(key);
    this.#noteState(holder, key, descriptor);
    if (types.isTypedArray(holder) && !/^\d+$/.test(String(key)))
      this.refuse(`${this.reach.nameOf(holder)} is a typed array with added properties`);
    const name = typeof key === 'string' ? this.#pathTo(self, key) : undefined;
    const getter: unknown = Reflect.get(descriptor, 'get');
    const result: Sink = (value) => sink(value, holder);
    if (getter) this.send(getter, (get) => this.call(get, { self, holder, result }), name);
    else this.send(descriptor.value, result, name);
    for (const value of this.#likes.under(object, key)) this.send(value, result, name);
    return 'own';
  }

  /** Follows every item, and every own property. */
  readAll(object: object, sink: Sink): void {
    if (!this.open(object)) return;
    const isFirst = this.reach.read.get(object) !== 'all';
    this.reach.read.set(object, 'all');
    const { contents, keys } = partsOf(object);
    if (isFirst) this.#charge(costOfKeys(keys.length));
    const table = this.#likes.ofTable(object, { contents, keys });
    const [items, own] = table ? [table, []] : [contents, keys];
    const to = items.length + own.length > MAX_FOLLOWED ? this.escape : sink;
    for (const item of items) this.send(item, to);
    for (const key of own) this.#readOwn(object, key, object, to);
    for (const value of this.#likes.under(object, undefined)) this.send(value, to);
  }

  write(object: object, key?: PropertyKey): void {
    const { reach, owner } = this;
    if (object === owner && key !== undefined) {
      reach.ownFields.add(key);
      this.readMember(object, key, this.escape);
      const setter: unknown = Reflect.get(
        this.inspector.member(object, key)?.descriptor ?? {},
        'set',
      );
      if (!setter) return;
    }
    const name =
      key === undefined
        ? reach.nameOf(object)
        : `\`${this.#pathTo(object, String(key).replace(/^Symbol\(.*(#.*)\)$/, '$1'))}\``;
    if (!owner || !name.startsWith('`this.'))
      this.refuse(`it changes ${name}; ${adviceOnWrites(name)}`);
    this.escape(object);
  }

  readonly escape: Sink = (object) => {
    if (this.#escaped.has(object)) return;
    this.#escaped.add(object);
    this.expose(object);
    for (const like of this.#likes.groups.get(object) ?? [])
      this.send(like, this.escape, this.reach.names.get(object));
  };

  protected expose(object: object): void {
    if (typeof object === 'function') {
      const kind = this.call(object, { result: this.escape, self: ANYTHING })?.kind;
      if (kind !== 'source') return;
    }
    if (!this.open(object)) return;
    this.reach.exposed.add(object);
    // Watching it keeps its bytes as a string.
    if (types.isTypedArray(object)) this.#charge(object.byteLength * 3);
    this.readAll(object, this.escape);
    if (kindOf(object) !== 'Function' && nameOfPrototype(prototypeOf(object) ?? Object.prototype))
      return;
    this.#checkBudget();
    for (const key of this.inspector.privates(object).keys())
      this.#readOwn(object, key, object, this.escape);
    this.send(linkOf(object), this.escape);
  }

  protected isHost(object: object): boolean {
    return this.inspector.isHost(object);
  }

  /** Follows a function's code, and returns what kind of function it is. */
  call(fn: object, call: Call): (Callee & { uses?: Uses }) | undefined {
    const { inspector, reach } = this;
    if (typeof fn !== 'function' || ENGINE_PARTS.includes(fn)) return undefined;
    if (types.isProxy(fn)) return void this.open(fn);
    const callee = orRefusal(() => inspector.callee(fn));
    if (
      callee instanceof Refusal ||
      (callee.kind === 'source' && this.#origin && this.isHost(fn))
    ) {
      if (callee instanceof Refusal && !(isNative(fn) && this.#origin))
        this.refuse(callee.message, true);
      else this.#refuseHost(fn);
      return undefined;
    }
    if (callee.kind !== 'source') {
      reach.functions.set(fn, []);
      if (callee.kind !== 'bound') return callee;
      for (const argument of callee.args) this.send(argument, this.escape);
      this.send(callee.target, (target) =>
        this.call(target, { self: callee.self, result: call.result }),
      );
      return callee;
    }
    let uses = this.#uses.get(fn);
    if (!uses) {
      this.#checkBudget();
      this.#uses.set(fn, (uses = new Uses(this, fn, callee.parsed, this.#origin)));
      uses.start();
      this.enter(uses);
    }
    uses.calledBy(call);
    return { ...callee, uses };
  }

  #checkSize(object: object): void {
    const size = weightOf(object);
    if (size <= this.inspector.mostItems) return;
    this.inspector.isTooLarge = true;
    throw new Refusal(`the input is too small to repay copying ${this.reach.nameOf(object)}`);
  }

  #attempt(task: () => void): void {
    const refusal = orRefusal(task);
    if (refusal instanceof Refusal) this.refuse(refusal.message, true);
  }

  /** A property of an object that is read whole. A method's `this` may be any object that inherits it. */
  #readOwn(holder: object, key: PropertyKey, self: object, sink: Sink): void {
    const descriptor = this.inspector.ownMember(holder, key)!;
    const { value, get, set } = descriptor as { value?: unknown; get?: object; set?: object };
    const isLink =
      key === 'constructor' && typeof value === 'function' && value.prototype === holder;
    // No function that may be copied can name it.
    if (isLink) return;
    this.#noteState(holder, key, descriptor);
    if (typeof key === 'symbol') this.send(key, sink);
    if (get) this.send(get, (fn) => this.call(fn, { self, holder, result: sink }));
    if (set) this.send(set, (fn) => this.call(fn, { self, holder, result: this.escape }));
    if (typeof value === 'function' && sink === this.escape) {
      this.send(value, (fn) => this.call(fn, { self, holder, result: sink }));
    }
    this.send(value, sink);
  }

  /** Functions, prototypes and frozen objects can change only through a field such as this. */
  #noteState(holder: object, key: PropertyKey, { value, writable }: PropertyDescriptor): void {
    if (writable && key !== 'prototype' && (typeof value !== 'function' || isPrivateKey(key)))
      this.reach.stateful.add(holder);
  }

  #charge(bytes: number, name = this.#origin): void {
    if (this.inspector.hasRoom((this.#bytes += bytes))) return;
    this.inspector.isTooLarge = true;
    throw new Refusal(
      `\`${name ?? 'this'}\` is too large to copy in the heap that is left; raise --max-old-space-size, or use a join`,
    );
  }

  #pathTo(object: object, key: string): string {
    const path = this.reach.names.get(object) ?? 'this';
    // What tools call an imported module means nothing to users.
    return /^(?:__vi|import_|\w+_\d+$)/.test(path) ? key : `${path}.${key}`;
  }

  #refuseHost(object: object): void {
    this.refuse(
      `it uses ${this.reach.nameOf(object)}, which may have effects or differ between threads; see ParDo.fromModule`,
    );
  }

  #checkBudget(): void {
    if (Math.max(this.inspector.consulted - this.#budget, this.#uses.size - MAX_FUNCTIONS) <= 0)
      return;
    throw new Refusal(`\`${this.#origin}\` leads to too much code to copy; see ParDo.fromModule`);
  }
}
