// Follows captured objects through the code of one function.

import { types } from 'node:util';
import type * as ES from 'estree';
import {
  functionAround,
  isFunction,
  isWritten,
  staticName,
  type ParsedFunction,
} from '../expr/parse.js';
import { OUTER_THIS } from '../expr/added-names.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import { sourceOf } from './inspect.js';
import {
  isClassPrototype,
  isObject,
  isOnlyMatched,
  isPlainDate,
  kindOf,
  methodUse,
  prototypeOf,
  prototypesOf,
} from './objects.js';
import { checkGlobal, checkSyntax, checkVariable } from './portable.js';
import type { Variable } from './reach.js';
import { modeOf } from './script-syntax.js';
import type { Call, Tracer } from './tracer.js';

/** Where an object goes next. */
export type Sink = (value: object) => void;

/** The `this` of a function that has got away. Whatever it is has got away too. */
export const ANYTHING = Symbol('anything');

const HARMLESS = /^(?:Expression|If|While|DoWhile|For|Switch)Statement$|^SwitchCase$/;

interface Site {
  /** Undefined stands for a callee whose code is not followed. */
  targets: Set<Uses | undefined>;
  args: [index: number, value: object][];
  /** One sink per site lets a function recognise a caller that it has seen. */
  result: Sink;
}

export class Uses {
  readonly parsed: ParsedFunction;
  /** The captured variable that leads to it; undefined for a step's own function. */
  readonly origin: string | undefined;
  readonly #tracer: Tracer;
  readonly #fn: object;
  readonly #nodes: ES.Node[];
  readonly #seen = new Map<ES.Node, Set<object>>();
  readonly #sites = new Map<ES.CallExpression, Site>();
  readonly #callers = new Set<Sink>();
  readonly #returned = new Set<object>();
  #isClassMember = false;
  /** Whether its `this` may be an object that was made on the way. */
  #isOpen = false;

  constructor(tracer: Tracer, fn: object, parsed: ParsedFunction, origin: string | undefined) {
    this.#tracer = tracer;
    this.#fn = fn;
    this.parsed = parsed;
    this.origin = origin;
    this.#nodes = [...parsed.parents.keys()];
  }

  get isStrict(): boolean {
    return this.#isClassMember || modeOf(this.#fn, this.#tracer.inspector, true) === 'strict';
  }

  start(): void {
    const { reach, inspector } = this.#tracer;
    const variables = new Map<string, Variable>();
    reach.functions.set(this.#fn, []);
    if (!(this.#fn instanceof Function)) this.#refuse('it comes from another realm', true);
    for (const identifier of this.parsed.free) {
      const { name } = identifier;
      const captured = inspector.variable(this.#fn, name);
      if (!captured) {
        this.#global(identifier);
        continue;
      }
      const variable = { ...captured, name };
      variables.set(name, variable);
      if (isWritten(this.parsed, identifier)) reach.assigned.push(variable);
      this.#check(() => checkVariable(this.#fn, this.parsed, identifier, captured));
      this.#tracer.send(captured.value, this.#at(identifier), name === OUTER_THIS ? 'this' : name);
    }
    reach.functions.set(this.#fn, [...variables.values()]);
    this.#check(() => checkSyntax(this.parsed, inspector.patches));
  }

  calledBy({ self, holder, result }: Call): void {
    const tracer = this.#tracer;
    const type: unknown =
      holder &&
      (typeof holder === 'function'
        ? holder
        : tracer.inspector.ownMember(holder, 'constructor')?.value);
    const declaration = typeof type === 'function' ? sourceOf(type) : '';
    if (declaration.startsWith('class') && declaration.includes(sourceOf(this.#fn))) {
      this.#isClassMember = true;
      tracer.reach.homes.set(this.#fn, holder!);
    }
    this.#isOpen ||= self === ANYTHING;
    if (!this.#callers.has(result)) for (const value of this.#returned) tracer.send(value, result);
    this.#callers.add(result);
    // A class is followed only once it has got away, and its parent with it.
    if (this.parsed.node.type === 'ClassExpression') return;

    for (const node of this.#nodes) {
      if (node.type === 'ThisExpression') {
        if (isObject(self)) tracer.send(self, this.#at(node), 'this');
        else if (!this.isStrict)
          this.#refuse('it uses `this`, but is not called as a method', true);
      } else if (node.type === 'Super') {
        const home = tracer.reach.homes.get(this.#fn);
        const member = this.parsed.parents.get(node) as ES.MemberExpression;
        if (home && isObject(self)) this.#member(member, prototypeOf(home)!, self);
        else if (!home) this.#refuse('it uses `super` outside a class', true);
      }
    }
  }

  /** Once all callees are known: an argument goes to their parameters, or else gets away. */
  settleArguments(): void {
    for (const [call, { targets, args }] of this.#sites) {
      const isKnown = targets.size > 0 && this.#isPath(call.callee);
      for (const [index, value] of args) {
        for (const target of isKnown ? targets : [undefined]) {
          const { node } = target?.parsed ?? {};
          const params = node && isFunction(node) ? node.params.slice(0, index + 1) : undefined;
          const isGathered =
            params?.some(({ type }) => type === 'RestElement') ||
            target?.parsed.free.some(({ name }) => name === 'arguments');
          if (!params || isGathered) this.#tracer.escape(value);
          else if (params[index]) target!.#bind(params[index], value);
        }
      }
    }
  }

  /** The present value of a captured or global name, or of a chain of plain properties from one. */
  resolve(node: ES.Node): unknown {
    const { inspector } = this.#tracer;
    const read = (object: unknown, key: PropertyKey | undefined): unknown =>
      isObject(object) && key !== undefined && !types.isProxy(object)
        ? inspector.member(object, key)?.descriptor.value
        : undefined;
    if (node.type === 'SequenceExpression') return this.resolve(node.expressions.at(-1)!);
    if (node.type === 'MemberExpression') return read(this.resolve(node.object), this.#keyOf(node));
    if (node.type !== 'Identifier' || this.parsed.locals.has(node)) return undefined;
    const captured = inspector.variable(this.#fn, node.name);
    return captured ? captured.value : read(globalThis, node.name);
  }

  #refuse(reason: string, isBlind = false): void {
    this.#tracer.refuse(this.origin ? `in \`${this.origin}\`, ${reason}` : reason, isBlind);
  }

  #check(test: () => void): void {
    const refusal = orRefusal(test);
    if (refusal instanceof Refusal) this.#refuse(refusal.message);
  }

  #global(identifier: ES.Identifier): void {
    this.#check(() => checkGlobal(this.parsed, identifier));
    if (isWritten(this.parsed, identifier)) this.#tracer.write(globalThis, identifier.name);
    this.#tracer.readGlobal(identifier.name, this.#at(identifier));
  }

  /** Whether the expression can only be something captured. */
  #isPath(node: ES.Node): boolean {
    if (node.type === 'SequenceExpression') return this.#isPath(node.expressions.at(-1)!);
    if (node.type === 'ThisExpression' || node.type === 'Super') return !this.#isOpen;
    if (node.type === 'Identifier') return !this.parsed.locals.has(node);
    return (
      node.type === 'MemberExpression' &&
      this.#keyOf(node) !== undefined &&
      this.#isPath(node.object)
    );
  }

  #keyOf(node: ES.MemberExpression | ES.Property): PropertyKey | undefined {
    const key = node.type === 'Property' ? node.key : node.property;
    if (!node.computed || key.type !== 'Identifier' || this.parsed.locals.has(key))
      return staticName(node);
    const value = this.#tracer.inspector.variable(this.#fn, key.name)?.value;
    if (typeof value === 'string' || typeof value === 'number') return String(value);
    return typeof value === 'symbol' ? value : undefined;
  }

  #isNew(node: ES.Node, value: object): boolean {
    const seen = this.#seen.get(node) ?? new Set();
    return !seen.has(value) && Boolean(this.#seen.set(node, seen.add(value)));
  }

  /** Takes an object as the value of an expression. */
  #at(node: ES.Node): Sink {
    return (value) => this.#isNew(node, value) && this.#use(node, value);
  }

  #site(call: ES.CallExpression): Site {
    if (!this.#sites.has(call))
      this.#sites.set(call, { targets: new Set(), args: [], result: this.#at(call) });
    return this.#sites.get(call)!;
  }

  #use(node: ES.Node, value: object): void {
    const tracer = this.#tracer;
    const parent = this.parsed.parents.get(node)!;
    if (HARMLESS.test(parent.type) || tracer.intercept(this, node, value)) return;
    const isCopied = parent.type === 'NewExpression' && this.resolve(parent.callee) === Date;
    const isComputed = 'operator' in parent && /^(?:[<>]=?|[-+])$/.test(parent.operator);
    if ((isCopied || isComputed) && isPlainDate(value)) return tracer.readAll(value, tracer.escape);
    switch (parent.type) {
      case 'MemberExpression':
        if (parent.object === node) return this.#member(parent, value, value);
        break;
      case 'CallExpression':
        return parent.callee === node
          ? this.#callAt(parent, value, {})
          : this.#argument(parent, node, value);
      case 'ChainExpression':
      case 'LogicalExpression':
        return this.#at(parent)(value);
      case 'ConditionalExpression':
        return parent.test === node ? undefined : this.#at(parent)(value);
      case 'SequenceExpression':
        return parent.expressions.at(-1) === node ? this.#at(parent)(value) : undefined;
      case 'UnaryExpression':
        if (['!', 'typeof', 'void'].includes(parent.operator)) return;
        break;
      case 'BinaryExpression':
        if (this.#onlyCompares(parent, node, value)) return;
        break;
      case 'VariableDeclarator':
        return this.#bind(parent.id, value);
      case 'AssignmentPattern':
        return parent.right === node ? this.#bind(parent.left, value) : undefined;
      case 'AssignmentExpression':
        if (parent.operator !== '=' || parent.right !== node) break;
        this.#bind(parent.left, value);
        return this.#at(parent)(value);
      case 'ForOfStatement':
        if (!Array.isArray(value) || parent.left.type !== 'VariableDeclaration') break;
        return tracer.readAll(value, (item) =>
          this.#bind((parent.left as ES.VariableDeclaration).declarations[0]!.id, item),
        );
      case 'SpreadElement':
        if (kindOf(value) === 'Object' && prototypeOf(value) !== Object.prototype) break;
        return tracer.readAll(value, tracer.escape);
      case 'ReturnStatement':
      case 'ArrowFunctionExpression': {
        const root = this.parsed.node;
        if (
          functionAround(this.parsed, node) !== root ||
          !isFunction(root) ||
          root.async ||
          root.generator
        )
          break;
        this.#returned.add(value);
        return this.#callers.forEach((caller) => tracer.send(value, caller));
      }
      default:
    }
    tracer.escape(value);
  }

  #onlyCompares(
    { operator, left, right }: ES.BinaryExpression,
    node: ES.Node,
    value: object,
  ): boolean {
    const tracer = this.#tracer;
    const other = node === left ? right : left;
    if (operator === '==' || operator === '!=')
      return other.type === 'Literal' && other.value === null;
    if (operator === 'in' && node === right && prototypeOf(value) === Object.prototype) {
      tracer.readAll(value, () => undefined);
      return true;
    }
    if (operator !== 'instanceof') return operator === '===' || operator === '!==';
    // Every copy has its whole chain of prototypes, which is all that a plain class asks for.
    if (node === left) {
      const type = this.resolve(right);
      const holder = isObject(type) && tracer.inspector.member(type, Symbol.hasInstance)?.holder;
      return holder === Function.prototype && ![value, ...prototypesOf(value)].some(types.isProxy);
    }
    const isPlainClass =
      typeof value === 'function' &&
      Object.hasOwn(value, 'prototype') &&
      tracer.inspector.parsed(value);
    if (!isPlainClass || tracer.readMember(value, Symbol.hasInstance, tracer.escape) === 'own')
      return false;
    return tracer.readMember(value, 'prototype', () => undefined) === 'own';
  }

  #member(node: ES.MemberExpression, object: object, self: object): void {
    const tracer = this.#tracer;
    const key = this.#keyOf(node);
    // A method of a class that has got away sets a field of an instance, which is new or is watched.
    const setsField =
      node.object.type === 'ThisExpression' && typeof key === 'string' && isClassPrototype(self);
    if (isWritten(this.parsed, node))
      return setsField ? tracer.escape(self) : tracer.write(self, key);
    const use = this.parsed.parents.get(node)!;
    const call = use.type === 'CallExpression' && use.callee === node ? use : undefined;
    const isInner = use.type === 'TaggedTemplateExpression' || use.type === 'ChainExpression';
    if (key === undefined) {
      const isData =
        kindOf(object) !== 'Function' &&
        (kindOf(object) !== 'Object' || !prototypeOf(prototypeOf(object) ?? Object.prototype));
      return isData && !call ? tracer.readAll(object, this.#at(node)) : tracer.escape(self);
    }
    const found = tracer.readMember(
      object,
      key,
      (value, holder) => {
        if (call) return this.#callAt(call, value, { self, holder });
        // In (a?.b)() and a.b`…`, the call's `this` is still a.
        if (isInner && typeof value === 'function') tracer.escape(self);
        this.#at(node)(value);
      },
      self,
    );
    if (call && found !== 'own') this.#site(call).targets.add(undefined);
    if (found !== 'built-in') return;
    if (
      key === 'buffer' ||
      key === 'byteOffset' ||
      (key === 'toString' && typeof object === 'function')
    ) {
      this.#refuse(`the ${key} of ${tracer.reach.nameOf(object)} would differ in a copy`);
      if (key === 'buffer') tracer.escape(object);
    }
    if (call) this.#builtInMethod(call, self, key);
  }

  #builtInMethod(call: ES.CallExpression, object: object, key: PropertyKey): void {
    const tracer = this.#tracer;
    const use = methodUse(object, key);
    if (use === 'writes') return tracer.write(object);
    if (use === 'asks') return tracer.readAll(object, () => undefined);
    if (use === 'picks') return tracer.readAll(object, this.#at(call));
    if (use === 'gives contents') return tracer.readAll(object, tracer.escape);
    const callback = call.arguments[0];
    const params =
      use === 'visits' && callback && isFunction(callback) ? callback.params : undefined;
    // The parameter after these is the object itself.
    const most = key === 'reduce' ? 3 : 2;
    if (!params || params.length > most || params.some(({ type }) => type === 'RestElement'))
      return tracer.escape(object);
    tracer.readAll(object, (item) => {
      for (const parameter of params) this.#bind(parameter, item);
      if (key === 'filter') tracer.escape(item);
      else if (key === 'find' || key === 'findLast' || key === 'reduce') this.#at(call)(item);
    });
  }

  #callAt(call: ES.CallExpression, fn: object, how: Omit<Call, 'result'>): void {
    const site = this.#site(call);
    site.targets.add(this.#tracer.call(fn, { ...how, result: site.result })?.uses);
  }

  #argument(call: ES.CallExpression, node: ES.Node, value: object): void {
    const method = call.callee.type === 'MemberExpression' ? staticName(call.callee) : undefined;
    if (isOnlyMatched(value, method)) return this.#tracer.readAll(value, this.#tracer.escape);
    if (call.arguments.some(({ type }) => type === 'SpreadElement'))
      return this.#tracer.escape(value);
    this.#site(call).args.push([call.arguments.indexOf(node as ES.Expression), value]);
  }

  #bind(pattern: ES.Node, value: object): void {
    const tracer = this.#tracer;
    const variable = this.parsed.locals.get(pattern);
    if (!this.#isNew((variable?.identifiers[0] as ES.Node | undefined) ?? pattern, value)) return;
    if (variable) {
      for (const reference of variable.references) {
        if (reference.isRead()) tracer.send(value, this.#at(reference.identifier as ES.Node));
      }
    } else if (pattern.type === 'AssignmentPattern') this.#bind(pattern.left, value);
    else if (pattern.type === 'ObjectPattern') {
      for (const entry of pattern.properties) {
        const key = entry.type === 'Property' ? this.#keyOf(entry) : undefined;
        if (key === undefined) tracer.escape(value);
        else
          tracer.readMember(value, key, (field) => this.#bind((entry as ES.Property).value, field));
      }
    } else if (pattern.type === 'ArrayPattern' && Array.isArray(value)) {
      tracer.readAll(value, (item) =>
        pattern.elements.forEach((part) => part && this.#bind(part, item)),
      );
    } else tracer.escape(value);
  }
}
