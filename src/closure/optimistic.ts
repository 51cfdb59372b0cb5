// Copies functions that cannot be shown to be free of effects, such as those that call a package. All that they
// reach is copied as it is now, with a trap in place of whatever cannot be. A task counts only if it touches no
// trap, and leaves the copy as it found it: it has then done just what the originals would have.

import { types } from 'node:util';
import { isView, type UserFunction } from '../core/graph.js';
import { metricRecipe } from '../core/metrics.js';
import { isMarkedPure } from '../core/pure.js';
import { isWritten } from '../expr/parse.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import { costOf, costOfItems } from './copy-budget.js';
import { ENGINE_PARTS } from './engine-parts.js';
import { checkExactness } from './exactness.js';
import { sourceOf, type Inspector } from './inspect.js';
import { keepingInspector, readInternals } from './internals.js';
import { builtInOwners } from './intrinsics.js';
import { Kinds, trapFor } from './kinds.js';
import { isEmptyLiteral, isObject, linkOf, partsOf } from './objects.js';
import { checkPatches } from './portable.js';
import { Reach } from './reach.js';
import { Rewrite, type Reading } from './rewrite.js';
import { Scopes, type SharedScope } from './scopes.js';
import { modeOf } from './script-syntax.js';
import { mayBeExported, packageOf } from './scripts.js';
import { Watch } from './watch.js';

/** Further ones become traps. They are met nearest first. */
const MOST_FUNCTIONS = 8000;

/** What each object will still cost: to be described, sent, made again and compared. */
const MS_TO_SEND = 0.025;

const MOST_AT_ONCE = 200;

type Weak = WeakMap<object, unknown> | WeakSet<object>;

/** A variable that some copied function assigns to. */
interface Assigned {
  scope: SharedScope;
  name: string;
  isCache: boolean;
}

export class OptimisticCopy {
  readonly reach = new Reach();
  /** The objects that a task must leave as they are: all but those that only `pure` functions reach. */
  readonly watched = new Set<object>();
  /** The objects that stand for variables, where a task may put an empty object in place of another. */
  readonly renewable: object[] = [];
  readonly #inspector: Inspector;
  readonly #kinds: Kinds;
  readonly #deadline: number;
  readonly #scopes = new Scopes();
  readonly #codes = new Map<object, Rewrite>();
  readonly #readings: Reading[] = [];
  readonly #assigned: Assigned[] = [];
  readonly #seen = new Set<object>();
  /** Those that were met more than once. */
  readonly #shared = new Set<object>();
  readonly #weak = new Set<Weak>();
  /** What is still to be visited, and what is to be once only caches are left. */
  #queue: object[] = [];
  #pure: object[] | undefined = [];
  #bytes = 0;
  readonly #watch: Watch;
  readonly #others: readonly Reach[];
  readonly #roots: readonly object[];

  /** It throws a refusal if no exact copy can be made by the deadline. `others` are copied along with it. */
  constructor(
    inspector: Inspector,
    functions: readonly UserFunction[],
    deadline = Infinity,
    others: readonly Reach[] = [],
  ) {
    this.#others = others;
    this.#inspector = inspector;
    this.#kinds = new Kinds(inspector);
    this.#deadline = deadline;
    this.#roots = functions.map(({ fn }) => fn);
    keepingInspector(() => {
      checkPatches(this.#kinds.patches);
      for (const { fn, self } of functions) {
        this.#add(self, 'this');
        this.#add(fn, self ? 'this' : fn.name || 'the function', isMarkedPure(self));
      }
      this.#visitAll();
      [this.#queue, this.#pure] = [this.#pure!, undefined];
      this.#visitAll();
      this.#writeSources();
      checkExactness(this.reach, inspector);
    });
    for (const weak of this.#weak)
      this.#watchList(weak, this.reach.weakEntries.get(weak)!, () => this.#entriesOf(weak));
    this.#watch = new Watch([...this.reach.exposed, ...builtInOwners(this.#kinds.language)]);
  }

  /** What the originals have changed since, as users would name it. A `pure` function may read it too. */
  changed(): string | undefined {
    const { reach } = this;
    const object = this.#watch.changed();
    if (object) return reach.names.has(object) ? reach.nameOf(object) : 'a built-in';
    const reading = this.#readings.find(({ value, readAgain }) => !Object.is(value, readAgain()));
    const variable = reading ? undefined : this.#scopes.changed();
    if (!variable) return reading?.what;
    const name = packageOf(variable.fn, this.#inspector);
    return name ? `a variable of the package ${name}` : `\`${variable.name}\``;
  }

  #add(value: unknown, name: string, isPure = false): void {
    this.#bytes += costOf(value);
    if (!isObject(value)) return;
    if (this.#seen.has(value)) return void this.#shared.add(value);
    this.#seen.add(value);
    this.reach.names.set(value, name);
    (this.#pure && (isPure || isMarkedPure(value)) ? this.#pure : this.#queue).push(value);
  }

  #visitAll(): void {
    do {
      for (let at = 0; at < this.#queue.length;) {
        const next = this.#queue.slice(at, at + MOST_AT_ONCE);
        this.#inspector.lookAhead(
          next.filter(
            (object) =>
              typeof object === 'function' &&
              !types.isProxy(object) &&
              !this.#kinds.language.has(object),
          ),
        );
        for (const object of next) this.#visit(object);
        at += next.length;
      }
      this.#queue = [];
      for (const weak of this.#weak) {
        const entries = this.#entriesOf(weak);
        this.reach.weakEntries.set(weak, entries);
        for (const part of entries) this.#add(part, this.reach.names.get(weak)!);
      }
    } while (this.#queue.length > 0);
  }

  #visit(object: object): void {
    const { reach } = this;
    if (performance.now() + this.#seen.size * MS_TO_SEND > this.#deadline)
      throw new Refusal('copying what it calls would take longer than it saves');
    if (!this.#inspector.hasRoom(this.#bytes))
      throw new Refusal(
        `${reach.nameOf(object)} is too large to copy in the heap that is left; raise --max-old-space-size, or use a join`,
      );
    if (ENGINE_PARTS.includes(object)) return;
    if (metricRecipe(object)) return void (reach.usesMetrics = true);
    const special = this.#kinds.specialOf(object);
    if (!special && isView(object)) return;
    const refusal = special ? undefined : orRefusal(() => this.#copy(object));
    const found = refusal instanceof Refusal ? trapFor(object) : special;
    if (found)
      reach.specials.set(
        object,
        found.kind === 'trap' ? { ...found, what: this.#describe(object) } : found,
      );
    const isWeak = found?.kind === 'WeakMap' || found?.kind === 'WeakSet';
    if (isWeak) this.#weak.add(object as Weak);
    if (isWeak && this.#pure) this.watched.add(object);
    if (found && found.kind !== 'rebuilt') return;
    reach.exposed.add(object);
    if (this.#pure) this.watched.add(object);
  }

  #describe(object: object): string {
    const own: unknown = types.isProxy(object)
      ? undefined
      : Object.getOwnPropertyDescriptor(object, 'name')?.value;
    const isOther =
      typeof object === 'function' &&
      typeof own === 'string' &&
      own &&
      !this.reach.names.get(object)!.endsWith(own);
    return `${isOther ? `\`${own}\`, through ` : ''}${this.reach.nameOf(object)}${isOther ? ',' : ''}`;
  }

  /** Each key that it is known to have, and then its value. */
  #entriesOf(weak: Weak): unknown[] {
    const known = [this.#seen, this.#kinds.language, ...this.#others.map(({ names }) => names)];
    const keys = new Set(
      known.flatMap((objects) => [...objects.keys()].filter((key) => weak.has(key))),
    );
    return [...keys].flatMap((key) => [key, 'get' in weak ? weak.get(key) : undefined]);
  }

  /** Has `changed` compare a list with what it holds now. */
  #watchList(object: object, before: readonly unknown[], list: () => readonly unknown[]): void {
    const readAgain = (): boolean => {
      const now = list();
      return now.length === before.length && now.every((item, i) => Object.is(item, before[i]));
    };
    this.#readings.push({ what: this.reach.nameOf(object), value: true, readAgain });
  }

  #copy(object: object): void {
    const [{ reach }, inspector] = [this, this.#inspector];
    const name = reach.names.get(object)!;
    const privates = inspector.privates(object);
    if (typeof object === 'function' && !this.#copyFunction(object, name)) return;
    reach.read.set(object, 'all');
    this.#bytes += costOfItems(object);
    const { contents, keys } = partsOf(object);
    for (const item of contents) this.#add(item, name);
    for (const key of [...keys, ...privates.keys()]) {
      const { value, get, set } = inspector.ownMember(object, key) as {
        value?: unknown;
        get?: object;
        set?: object;
      };
      for (const part of [value, get, set]) {
        this.#add(part, name);
        if (typeof part === 'function' && this.#isMethodOf(object, part))
          reach.homes.set(part, object);
      }
    }
    this.#add(linkOf(object), name);
    if (privates.size === 0) return;
    const values = (): unknown[] =>
      readInternals(object)!.privates.map(([, { value }]): unknown => value);
    this.#watchList(object, values(), values);
  }

  /** Only a method that uses `super` needs to know. */
  #isMethodOf(holder: object, fn: object): boolean {
    const source = sourceOf(fn);
    const type: unknown =
      typeof holder === 'function'
        ? holder
        : this.#inspector.ownMember(holder, 'constructor')?.value;
    return (
      /\bsuper\b/.test(source) &&
      typeof type === 'function' &&
      type !== fn &&
      sourceOf(type).includes(source)
    );
  }

  /** False if it has no source and no properties of its own. */
  #copyFunction(fn: object, name: string): boolean {
    const [{ reach }, inspector] = [this, this.#inspector];
    if (this.#codes.size === MOST_FUNCTIONS) throw new Refusal('it is one of too many');
    const callee = inspector.callee(fn);
    if (callee.kind !== 'source') {
      reach.functions.set(fn, []);
      if (callee.kind === 'bound')
        for (const part of [callee.target, callee.self, ...callee.args]) this.#add(part, name);
      return callee.kind === 'bound';
    }
    const { parsed } = callee;
    const parent = parsed.node.type === 'ClassExpression' ? linkOf(fn) : undefined;
    const isAsync = 'async' in parsed.node && parsed.node.async;
    if (isAsync || (parent && this.#kinds.specialOf(parent)?.kind === 'trap'))
      throw new Refusal('it cannot be copied');
    const code = new Rewrite(fn, parsed, this.#kinds);
    this.#codes.set(fn, code);
    this.#readings.push(...code.readings);
    for (const variable of code.variables.values()) {
      // The name in the user's own code means more to them than those inside a package.
      const label = code.labels.get(variable.name) ?? variable.name;
      const scope = variable.isFixed ? undefined : this.#scopeOf(fn, variable.name);
      if (!scope?.copied.has(variable.name))
        this.#add(
          variable.value,
          this.#roots.includes(fn) || !packageOf(fn, inspector) ? label : name,
        );
      scope?.copied.add(variable.name);
      if (this.#pure) scope?.read.add(variable.name);
      if (scope && code.assigned.has(variable.name))
        this.#assigned.push({ scope, name: variable.name, isCache: !this.#pure });
    }
    return true;
  }

  #scopeOf(fn: object, name: string): SharedScope | undefined {
    const internals = this.#inspector.internalsOf(fn);
    return internals && this.#scopes.find(fn, internals, name);
  }

  /** An object stands for each variable that is assigned to, unless it is unclear which functions share it. */
  #cellFor({ scope, name, isCache }: Assigned): object | undefined {
    const users = [...this.#codes].filter(([, { variables }]) => variables.has(name));
    const isOwn = (fn: object): boolean => this.#scopeOf(fn, name) === scope;
    const [member] = scope.members as [object];
    // Its importers' copies would keep the old value.
    const isExported =
      (scope.isModule || !packageOf(member, this.#inspector)) && mayBeExported(member, name);
    const isClear =
      (scope.isUnique || users.filter(([fn]) => isOwn(fn)).length === 1) && !isExported;
    if (!isClear && !isCache) return undefined;
    const cell = { value: scope.values[name] };
    this.reach.names.set(cell, name);
    this.reach.read.set(cell, 'all');
    this.reach.exposed.add(cell);
    if (scope.read.has(name)) this.watched.add(cell);
    // Code often clears a variable with a new `{}`, which nothing can tell from the one before.
    if (scope.read.has(name) && isEmptyLiteral(cell.value) && !this.#shared.has(cell.value)) {
      this.renewable.push(cell);
      scope.renewable.add(name);
    }
    return cell;
  }

  #writeSources(): void {
    const { reach } = this;
    const cells = new Map<SharedScope, Map<string, object | undefined>>();
    for (const assigned of this.#assigned) {
      const known = cells.get(assigned.scope) ?? new Map<string, object | undefined>();
      if (!known.has(assigned.name))
        cells.set(assigned.scope, known.set(assigned.name, this.#cellFor(assigned)));
    }
    for (const [fn, code] of this.#codes) {
      const nodes = [...code.parsed.parents.keys()];
      const setsProperty = nodes.some(
        (node) => node.type === 'MemberExpression' && isWritten(code.parsed, node),
      );
      const mode = modeOf(
        fn,
        this.#inspector,
        setsProperty ||
          nodes.some(({ type }) => type === 'FunctionDeclaration' || type === 'ThisExpression'),
      );
      const lacksHome =
        code.parsed.node.type !== 'ClassExpression' &&
        !reach.homes.has(fn) &&
        nodes.some(({ type }) => type === 'Super');
      if (mode === 'unknown' || lacksHome) {
        reach.specials.set(fn, trapFor(fn, reach.nameOf(fn)));
        reach.exposed.delete(fn);
        this.watched.delete(fn);
        continue;
      }
      const held = new Set<string>();
      const variables = [...code.variables.values()].map((variable) => {
        const cell =
          !variable.isFixed && cells.get(this.#scopeOf(fn, variable.name)!)?.get(variable.name);
        return cell ? (held.add(variable.name), { ...variable, value: cell }) : variable;
      });
      reach.functions.set(fn, variables);
      reach.sources.set(fn, {
        expression: code.source(held, mode === 'sloppy'),
        isSloppy: mode === 'sloppy',
      });
    }
  }
}
