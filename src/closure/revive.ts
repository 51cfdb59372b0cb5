// Makes live functions and objects from a heap.

import { types } from 'node:util';
import { compileFunction } from 'node:vm';
import type { UserFunction, ViewSpec } from '../core/graph.js';
import { Metrics } from '../core/metrics.js';
import { ADDED, PRIVATE, SUPER } from '../expr/added-names.js';
import { globalAt } from './built-ins.js';
import { ENGINE_PARTS } from './engine-parts.js';
import type { Heap, HeapNode, Item, Property } from './heap.js';
import { valueAt } from './intrinsics.js';
import { prototypeOf } from './objects.js';
import { rebuild } from './rebuilt.js';
import { Traps } from './traps.js';

type Filler = (values: unknown[]) => void;

const STRICT = '"use strict"; ';
const PREFIX = `${STRICT}return [`;

const MOST_DEPTH = 500;

function nameIt(target: object, value: string): object {
  return Object.defineProperty(target, 'name', { value, configurable: true });
}

/** Makes the properties that stand for private names behave as those do. */
const PRIVACY = {
  /** Only an object that has the field may be asked for it. A method is on its class's prototype. */
  key(object: object, key: symbol): symbol {
    if (Object.hasOwn(object, key)) return key;
    let link = typeof object === 'function' ? null : prototypeOf(object);
    for (; link && Object.hasOwn(link, 'constructor'); link = prototypeOf(link))
      if (Object.hasOwn(link, key)) return key;
    throw new TypeError('The object has no such private member.');
  },
  /** A spread or Object.assign must not see it. */
  hide(object: object, key: symbol): void {
    Object.defineProperty(object, key, { enumerable: false });
  },
};

function withPrivacy(expression: string): string {
  return expression
    .replace(
      /((?:\$beamfuse\$)?this)\[(\$beamfuse\$_[^\]]+)\]/g,
      (_, self: string, key: string) => `${self}[${ADDED}.key(${self}, ${key})]`,
    )
    .replace(
      /\/\*(\$beamfuse\$_[^*]+)\*\//g,
      (_, key: string) => `#${key} = ${ADDED}.hide(this, ${key});`,
    );
}

export class Revival {
  /** The copy of each node. */
  readonly objects: unknown[];
  readonly traps = new Traps();
  readonly #heap: Heap;
  readonly #views: readonly ViewSpec[];
  readonly #helpers = { ...PRIVACY, ...this.traps.helpers };
  #all: ReadonlySet<unknown> | undefined;
  readonly #fillers = new Map<number, () => void>();

  constructor(heap: Heap, views: readonly ViewSpec[] = []) {
    this.#heap = heap;
    this.#views = views;
    this.objects = Array.from(heap.nodes, () => undefined);
    // All are made before any is filled, so that they may hold each other.
    heap.nodes.forEach((node, id) => node.kind !== 'source' && this.valueOf([id]));
    const begun = new Set<number>();
    heap.nodes.forEach((_, id) => this.#makeCalleesFirst(id, begun, MOST_DEPTH));
    heap.nodes.forEach((node, id) => this.#fill(node, id));
  }

  /** Every object that is a copy. */
  get all(): ReadonlySet<unknown> {
    return (this.#all ??= new Set(this.objects));
  }

  functionsOf(step: number): UserFunction[] {
    return (this.#heap.steps.get(step) ?? []).map(
      ({ fn, self }) => ({ fn: this.valueOf(fn), self: this.valueOf(self) }) as UserFunction,
    );
  }

  valueOf(item: Item): unknown {
    if (!Array.isArray(item)) return item;
    const [id] = item;
    return (this.objects[id] ??= this.#make(this.#heap.nodes[id]!, id));
  }

  #makeCalleesFirst(id: number, begun: Set<number>, depth: number): void {
    const node = this.#heap.nodes[id]!;
    if (node.kind !== 'source' || begun.has(id)) return;
    begun.add(id);
    for (const [, item] of depth > 0 ? node.variables : [])
      if (Array.isArray(item)) this.#makeCalleesFirst(item[0], begun, depth - 1);
    this.valueOf([id]);
  }

  #make(node: HeapNode, id: number): unknown {
    switch (node.kind) {
      case 'global':
        return globalAt(node.path);
      case 'symbol':
        return node.key === undefined ? Symbol(node.description) : Symbol.for(node.key);
      case 'trap':
        return this.traps.standIn(node.what, node.like);
      case 'intrinsic':
        return node.path[1] === 'types'
          ? this.traps.guardTest(valueAt(node.path) as () => boolean)
          : valueAt(node.path);
      case 'rebuilt':
        return rebuild(node.recipe);
      case 'WeakMap':
        return new WeakMap();
      case 'WeakSet':
        return new WeakSet();
      case 'metric':
        return node.recipe.length === 0 ? Metrics : Metrics[node.recipe[0]](node.recipe[1]);
      case 'engine':
        return ENGINE_PARTS[node.part];
      case 'view':
        return this.#views.find(({ name }) => name === node.name) ?? { name: node.name };
      case 'object': {
        const prototype = this.valueOf(node.prototype) as object | null;
        return prototype === Object.prototype ? {} : Object.create(prototype);
      }
      case 'record':
        return {};
      case 'prototype':
        return (this.valueOf(node.of) as { prototype: object }).prototype;
      case 'Array':
        return [];
      case 'Map':
        return new Map();
      case 'Set':
        return new Set();
      case 'value':
        // A typed array arrives as a view of memory that all threads share.
        return types.isTypedArray(node.value) ? node.value.slice() : structuredClone(node.value);
      case 'source': {
        // A variable that is assigned to is kept in an object, so each function may have its own.
        const names = node.variables.map(([name]) => name);
        // V8 treats one that is never assigned to as a constant. A class reads its private names as soon as it is evaluated.
        const isReady = ([name, item]: [string, Item]): boolean =>
          !Array.isArray(item) || this.objects[item[0]] !== undefined || name.startsWith(PRIVATE);
        const late = node.variables.filter((variable) => !isReady(variable));
        const early = node.variables.map((variable) =>
          late.includes(variable) ? undefined : this.valueOf(variable[1]),
        );
        const prefix = node.isSloppy ? PREFIX.replace(STRICT, '') : PREFIX;
        const body = `${prefix}${withPrivacy(node.expression)}, function () { [${late.map(([name]) => name).join()}] = arguments[0]; }];`;
        const make = compileFunction(
          body,
          [ADDED, SUPER, ...names],
          node.place && {
            filename: node.place.url,
            lineOffset: node.place.line,
            columnOffset: node.place.column - PREFIX.length,
          },
        );
        const [fn, fill] = make(this.#helpers, this.valueOf(node.parent), ...early) as [
          object,
          Filler,
        ];
        this.#fillers.set(id, () => fill(late.map(([, item]) => this.valueOf(item))));
        return node.place?.name ? nameIt(fn, node.place.name) : fn;
      }
      case 'bound': {
        const [self, ...args] = [node.self, ...node.args].map((item) => this.valueOf(item));
        return Function.prototype.bind.call(
          this.valueOf(node.target) as () => unknown,
          self,
          ...args,
        );
      }
      case 'namer':
        return nameIt;
      case 'stub':
        return () => {
          throw new Error('This function was not copied.');
        };
    }
  }

  #fill(node: HeapNode, id: number): void {
    const object = this.objects[id];
    this.#fillers.get(id)?.();
    if (node.kind === 'record')
      node.names.forEach((name, i) => {
        const value = this.valueOf(node.values[i]);
        if (name in Object.prototype)
          Object.defineProperty(object, name, { value, enumerable: true });
        else (object as Record<string, unknown>)[name] = value;
      });
    if ('entries' in node) {
      const [weak, items] = [
        object as WeakMap<object, unknown> | WeakSet<object>,
        node.entries.map((item) => this.valueOf(item)),
      ];
      for (let i = 0; i < items.length; i += 2) {
        if ('set' in weak) weak.set(items[i] as object, items[i + 1]);
        else weak.add(items[i] as object);
      }
      this.traps.watchWeak(weak, (key) => node.isWatched && this.all.has(key));
    }
    if ('contents' in node) {
      const items = node.contents.map((item) => this.valueOf(item));
      if (object instanceof Map)
        for (let i = 0; i < items.length; i += 2) object.set(items[i], items[i + 1]);
      else if (object instanceof Set) for (const item of items) object.add(item);
      else for (const item of items) (object as unknown[]).push(item);
    }
    for (const property of node.properties ?? []) this.#define(object as object, property);
    if (node.link !== undefined)
      Object.setPrototypeOf(object, this.valueOf(node.link) as object | null);
    if (node.lock) (Object[node.lock] as (target: unknown) => void)(object);
  }

  #define(
    object: object,
    { key, enumerable, writable, configurable, value, accessors }: Property,
  ): void {
    const name = this.valueOf(key) as PropertyKey;
    const [get, set] = (accessors ?? []).map((item) => this.valueOf(item) as () => unknown);
    const held = accessors ? { get, set } : { value: this.valueOf(value), writable };
    Object.defineProperty(object, name, { ...held, enumerable, configurable });
  }
}
