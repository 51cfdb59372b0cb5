// Functions, and all that they reach, as plain data.

import { types } from 'node:util';
import { isView, type Primitive, type UserFunction } from '../core/graph.js';
import { metricRecipe, type MetricRecipe } from '../core/metrics.js';
import { nameOfBuiltIn, nameOfPrototype } from './built-ins.js';
import { ENGINE_PARTS } from './engine-parts.js';
import { sourceOf, type Inspector } from './inspect.js';
import { placesOf, type Place } from './internals.js';
import { trapFor, type Special } from './kinds.js';
import { isObject, kindOf, linkOf, partsOf, prototypeOf, type Parts } from './objects.js';
import type { OptimisticCopy } from './optimistic.js';
import type { Reach } from './reach.js';

/** A primitive, or an array that holds the place of a node. */
export type Item = Primitive | [id: number];

export type Shape =
  /** A built-in or a well-known symbol. */
  | { kind: 'global'; path: string }
  | { kind: 'symbol'; key: string | undefined; description?: string | undefined }
  | Exclude<Special, { kind: 'WeakMap' | 'WeakSet' }>
  /** Keys and values alternate. */
  | { kind: 'WeakMap' | 'WeakSet'; entries: Item[]; isWatched: boolean }
  | { kind: 'metric'; recipe: MetricRecipe }
  | { kind: 'engine'; part: number }
  | { kind: 'view'; name: string }
  | { kind: 'object'; prototype: Item }
  /** A plain object that is only read. */
  | { kind: 'record'; names: string[]; values: Item[] }
  /** The prototype that evaluating a class makes. */
  | { kind: 'prototype'; of: Item }
  | { kind: 'Array' | 'Map' | 'Set'; contents: Item[] }
  | { kind: 'value'; value: RegExp | Date | NodeJS.TypedArray }
  | {
      kind: 'source';
      place?: (Place & { name: string }) | undefined;
      expression: string;
      isSloppy?: boolean | undefined;
      variables: [name: string, value: Item][];
      parent: Item;
    }
  | { kind: 'bound'; target: Item; self: Item; args: Item[] }
  /** `stub` stands for a function that is never called. */
  | { kind: 'namer' | 'stub' };

export interface Property {
  key: Item;
  enumerable?: boolean;
  writable?: boolean;
  configurable?: boolean;
  value?: Item;
  accessors?: [get: Item, set: Item];
}

type Lock = 'freeze' | 'seal' | 'preventExtensions';

export type HeapNode = Shape & {
  properties?: Property[];
  lock?: Lock | undefined;
  /** The prototype of a function or of a class's prototype, which a program may have replaced. */
  link?: Item;
};

function lockOf(object: object): Lock | undefined {
  if (Object.isExtensible(object)) return undefined;
  if (types.isTypedArray(object) || !Object.isSealed(object)) return 'preventExtensions';
  return Object.isFrozen(object) ? 'freeze' : 'seal';
}

export interface Heap {
  nodes: HeapNode[];
  /** The functions of each step. */
  steps: Map<number, { fn: Item; self: Item }[]>;
  /** The nodes that a step might change. */
  watched: number[];
  /** The DoFns that may change these fields within a bundle, and what else may be given a like value. */
  owners: [id: number, keys: Item[]][];
  usesMetrics: boolean;
  /** Whether it has code that may do anything to what it reaches. */
  isOptimistic: boolean;
}

export interface Moved {
  functions: readonly UserFunction[];
  reach: Reach;
}

export interface Additions {
  /** They get nodes even if no function leads to them. */
  others?: readonly object[];
  optimistic?: OptimisticCopy | undefined;
  /** By name: objects that get a trap in place of a copy. */
  withheld?: ReadonlyMap<object, string>;
}

/** The steps of a stage share one heap, so that two of them see one object as one. */
export class Snapshot {
  readonly heap: Heap;
  /** What each node is a copy of. */
  readonly originals: unknown[] = [];
  readonly optimistic: OptimisticCopy | undefined;
  readonly #listed = new WeakMap<object, string[]>();
  readonly #ids = new Map<unknown, number>();
  readonly #withheld: ReadonlyMap<object, string>;
  readonly #inspector: Inspector;
  readonly #reaches: Reach[];

  constructor(
    inspector: Inspector,
    steps: ReadonlyMap<number, Moved>,
    { others = [], optimistic, withheld = new Map() }: Additions = {},
  ) {
    this.optimistic = optimistic;
    this.#withheld = withheld;
    this.#inspector = inspector;
    // A function that both kinds of step reach must see the variables that are assigned to.
    const first = optimistic ? [optimistic.reach] : [];
    const reaches = (this.#reaches = [
      ...new Set([...first, ...[...steps.values()].map(({ reach }) => reach)]),
    ]);
    const idOf = (object: object): number => (this.#item(object) as [number])[0];
    const nodes: HeapNode[] = [];
    this.heap = {
      nodes,
      steps: new Map(
        [...steps].map(([id, { functions }]) => [
          id,
          functions.map(({ fn, self }) => ({ fn: this.#item(fn), self: this.#item(self) })),
        ]),
      ),
      watched: [...new Set(reaches.flatMap(({ exposed }) => [...exposed]))].map(idOf),
      owners: [...steps.values()]
        .filter(({ reach }) => reach.ownFields.size > 0)
        .map(({ functions, reach }) => [
          idOf(functions[0]!.self!),
          [...reach.ownFields].map((key) => this.#item(key)),
        ]),
      usesMetrics: reaches.some(({ usesMetrics }) => usesMetrics),
      isOptimistic: optimistic !== undefined,
    };
    for (const cell of optimistic?.renewable ?? []) this.heap.owners.push([idOf(cell), ['value']]);
    for (const other of others) this.#item(other);
    // Describing one may add more.
    for (const original of this.originals) nodes.push(this.#describe(original as object | symbol));
  }

  /** The place of an object that has been copied. */
  nodeOf(original: object): number {
    return this.#ids.get(original)!;
  }

  /** Makes the stacks of the copies name the originals' files and lines, for errors that no original will repeat. */
  addPlaces(): void {
    const sources = this.heap.nodes.flatMap((node, id) =>
      node.kind === 'source' ? [[node, this.originals[id] as object] as const] : [],
    );
    placesOf(sources.map(([, fn]) => fn)).forEach((place, i) => {
      const [node, fn] = sources[i]!;
      const source = sourceOf(fn);
      const name: unknown = Object.getOwnPropertyDescriptor(fn, 'name')?.value;
      const parameters =
        /^[\w$ ]*=>/.test(source) || source.startsWith('async (') ? 0 : source.indexOf('(');
      node.place = place && {
        ...place,
        name: typeof name === 'string' ? name : '',
        column: place.column - parameters - node.expression.indexOf(source),
      };
    });
  }

  #item(value: unknown): Item {
    if (!isObject(value) && typeof value !== 'symbol') return value as Primitive;
    if (!this.#ids.has(value)) this.#ids.set(value, this.originals.push(value) - 1);
    return [this.#ids.get(value)!];
  }

  #describe(value: object | symbol): HeapNode {
    if (typeof value === 'symbol') {
      const path = value.description ?? '';
      const isWellKnown = Reflect.get(Symbol, path.replace('Symbol.', '')) === value;
      return isWellKnown
        ? { kind: 'global', path }
        : { kind: 'symbol', key: Symbol.keyFor(value), description: value.description };
    }
    const special = this.#recordOf(value) ?? this.#specialOf(value);
    if (special) return special;
    if (types.isProxy(value))
      return typeof value === 'function' ? { kind: 'stub' } : { kind: 'object', prototype: null };
    const path = nameOfPrototype(value) ?? (typeof value === 'function' && nameOfBuiltIn(value));
    if (path) return { kind: 'global', path };
    const recipe = metricRecipe(value);
    if (recipe) return { kind: 'metric', recipe };
    if (ENGINE_PARTS.includes(value)) return { kind: 'engine', part: ENGINE_PARTS.indexOf(value) };
    if (isView(value)) return { kind: 'view', name: value.name };

    const reads = this.#reaches.flatMap(({ read }) => read.get(value) ?? []);
    const parts = reads.length > 0 ? partsOf(value) : undefined;
    const node: HeapNode = this.#shapeOf(value, parts?.contents ?? []);
    if (typeof value === 'function' || node.kind === 'prototype')
      node.link = this.#item(linkOf(value));
    if (!parts) return node;
    return { ...node, properties: this.#properties(value, parts, reads), lock: lockOf(value) };
  }

  /** A table has many, and each must cost little. */
  #recordOf(object: object): Shape | undefined {
    const [reach, other] = this.#reaches.filter(({ names }) => names.has(object));
    if (other || !reach?.plain.has(object) || Array.isArray(object)) return undefined;
    const keys = reach.read.get(object) ?? [];
    const names =
      keys === 'all' ? Object.keys(object) : (this.#listed.get(keys) ?? ([...keys] as string[]));
    if (keys !== 'all') this.#listed.set(keys, names);
    return {
      kind: 'record',
      names,
      values: names.map((name) => this.#item(Reflect.get(object, name))),
    };
  }

  #specialOf(object: object): Shape | undefined {
    if (this.#withheld.has(object)) return trapFor(object, this.#withheld.get(object)) as Shape;
    const { optimistic } = this;
    const special = optimistic?.reach.specials.get(object);
    if (!special) return undefined;
    if (special.kind !== 'WeakMap' && special.kind !== 'WeakSet') return special as Shape;
    const entries = optimistic!.reach.weakEntries.get(object)!.map((part) => this.#item(part));
    return { ...special, entries, isWatched: optimistic!.watched.has(object) };
  }

  #shapeOf(object: object, contents: readonly unknown[]): Shape {
    const kind = kindOf(object);
    switch (kind) {
      case 'Function':
        return this.#functionShape(object);
      case 'Array':
      case 'Map':
      case 'Set':
        return { kind, contents: contents.map((item) => this.#item(item)) };
      case 'RegExp':
      case 'Date':
      case 'TypedArray':
        return { kind: 'value', value: object as Date };
      default: {
        const type: unknown = this.#inspector.ownMember(object, 'constructor')?.value;
        const isMadeByClass =
          typeof type === 'function' && type.prototype === object && this.#isCalledClass(type);
        if (isMadeByClass) return { kind: 'prototype', of: this.#item(type) };
        return { kind: 'object', prototype: this.#item(prototypeOf(object)) };
      }
    }
  }

  #isCalledClass(fn: object): boolean {
    return (
      this.#reaches.some(({ functions }) => functions.has(fn)) &&
      sourceOf(fn).startsWith('class') &&
      this.#inspector.parsed(fn)?.node.type === 'ClassExpression'
    );
  }

  #functionShape(fn: object): Shape {
    const reach = this.#reaches.find(({ functions }) => functions.has(fn));
    const callee = reach && this.#inspector.callee(fn);
    if (callee?.kind === 'bound') {
      const { target, self, args } = callee;
      return {
        kind: 'bound',
        target: this.#item(target),
        self: this.#item(self),
        args: args.map((arg) => this.#item(arg)),
      };
    }
    if (callee?.kind !== 'source') return { kind: callee ? 'namer' : 'stub' };
    const home = this.#isCalledClass(fn)
      ? fn
      : this.#reaches.map(({ homes }) => homes.get(fn)).find(Boolean);
    return {
      kind: 'source',
      expression: callee.parsed.expression,
      ...reach!.sources.get(fn),
      variables: reach!.functions.get(fn)!.map(({ name, value }) => [name, this.#item(value)]),
      parent: home ? this.#item(prototypeOf(home)) : null,
    };
  }

  #properties(
    object: object,
    { keys: own }: Parts,
    reads: readonly (Set<PropertyKey> | 'all')[],
  ): Property[] {
    const inspector = this.#inspector;
    const isRead = (key: PropertyKey): boolean =>
      reads.some((keys) => keys === 'all' || keys.has(key));
    const isWhole = this.#reaches.some(({ exposed }) => exposed.has(object));
    const readsPrivates =
      isWhole ||
      reads.some((keys) => keys !== 'all' && [...keys].some((key) => typeof key === 'symbol'));
    const keys = [...own, ...(readsPrivates ? inspector.privates(object).keys() : [])];
    // These two are part of what the object is.
    const wanted = keys.filter(
      (key) => isRead(key) || key === 'lastIndex' || (key === 'length' && Array.isArray(object)),
    );
    return wanted.map((key) => {
      const { enumerable, writable, configurable, ...parts } = inspector.ownMember(object, key)!;
      const { get, set } = parts as { get?: object; set?: object };
      const held =
        'value' in parts
          ? { value: this.#item(parts.value) }
          : { accessors: [this.#item(get), this.#item(set)] as [Item, Item] };
      return { key: this.#item(key), enumerable, writable, configurable, ...held };
    });
  }
}
