// One function of an optimistic copy: what its names stand for, and its source with a trap in place of each
// use that a worker could not repeat.

import { types } from 'node:util';
import type * as ES from 'estree';
import { ADDED, OUTER_THIS } from '../expr/added-names.js';
import {
  excerpt,
  isFunction,
  isWritten,
  staticName,
  type FunctionNode,
  type ParsedFunction,
} from '../expr/parse.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import { PROLOGUE } from '../expr/source.js';
import type { Patch } from './built-ins.js';
import { judgeUse } from './global-uses.js';
import { sourceOf, type Inspector } from './inspect.js';
import { isSharedGlobal } from './intrinsics.js';
import { isObject } from './objects.js';
import { hasUnknownKey, mayReadStack } from './portable.js';
import type { Variable } from './reach.js';
import { isUndeclared } from './script-syntax.js';
import { packageOf } from './scripts.js';

/** Vite makes each import a property of such a variable, which may hold a Proxy. */
const VITE_MODULE = /^__vi(?:te_ssr)?_import_\d+__$/;

export interface Surroundings {
  inspector: Inspector;
  /** To the language's prototypes and Node's classes. */
  patches: readonly Patch[];
  /** Whether it is one of Node's modules. */
  isModule(value: object): boolean;
  /** The name of the built-in global that it is. */
  globalName(value: unknown): string | undefined;
}

/** A value that a copy holds in place of an expression. */
export interface Reading {
  what: string;
  value: unknown;
  readAgain: () => unknown;
}

export class Rewrite {
  readonly parsed: ParsedFunction;
  /** Those that it captures, and then one for each reading. */
  readonly variables = new Map<string, Variable>();
  readonly assigned = new Set<string>();
  readonly readings: Reading[] = [];
  /** What each trap stands for. */
  readonly traps = new Map<ES.Node, string>();
  /** By variable: the expression that it stands for, where that is not its name. */
  readonly labels = new Map<string, string>();
  readonly #fn: object;
  readonly #around: Surroundings;
  readonly #names = new Map<ES.Node, string>();
  readonly #edits: [from: number, to: number, text: string][] = [];

  constructor(fn: object, parsed: ParsedFunction, around: Surroundings) {
    this.#fn = fn;
    this.parsed = parsed;
    this.#around = around;
    for (const identifier of parsed.free) this.#follow(identifier);
    const { patches } = around;
    const patched = patches.map(({ name }) => name);
    const readsStack = mayReadStack(parsed);
    for (const [node, parent] of parsed.parents) {
      const isRead =
        node.type === 'MemberExpression' ||
        (node.type === 'Property' && parent.type === 'ObjectPattern');
      const name = isRead ? staticName(node) : undefined;
      const differs =
        name !== undefined && (patched.includes(name) || (name === 'stack' && readsStack));
      if (node.type === 'MetaProperty' && node.meta.name === 'import') this.#trap(node);
      else if (differs && node.type === 'MemberExpression' && node.object.type !== 'Super')
        this.#trap(node);
      else if (node.type === 'CatchClause') this.#guardCatch(node);
      else if (isFunction(node) && node.async) this.#trapCalls(node, parent);
      else if (differs || node.type === 'ImportExpression')
        throw new Refusal(excerpt(parsed, node));
      else if (
        node.type === 'PropertyDefinition' &&
        parsed.parents.get(parent) !== parsed.node &&
        node.computed
      )
        throw new Refusal(excerpt(parsed, node));
      else if (patched.length > 0 && hasUnknownKey(node, parent)) this.#guardKey(node, patched);
    }
  }

  /** The name of the variable that an expression reads, if it reads one. */
  variableAt(node: ES.Node): string | undefined {
    return this.#names.get(node);
  }

  /** `cells` are the variables that now hold an object, whose `value` is theirs. A write to any other is trapped. */
  source(cells: ReadonlySet<string>, isSloppy: boolean): string {
    const { parsed } = this;
    for (const [use, name] of this.#names) {
      if (cells.has(name)) this.#replace(use, `${name}.value`);
      else if (isWritten(parsed, use)) this.#trap(use, `a write to \`${name}\``);
    }
    for (const node of isSloppy ? parsed.parents.keys() : [])
      if (node.type === 'ThisExpression') this.#replace(node, `${ADDED}.self(this)`);
    const whole = PROLOGUE + parsed.expression;
    let [at, result] = [PROLOGUE.length, ''];
    // An edit inside another one is dropped. One that only adds text comes before any that starts there.
    const order = ([from, to]: [number, number, string]): number => (from === to ? Infinity : to);
    for (const [from, to, text] of this.#edits.toSorted(
      (a, b) => a[0] - b[0] || order(b) - order(a) || 0,
    )) {
      if (from < at) continue;
      result += whole.slice(at, from) + text;
      at = to;
    }
    return result + whole.slice(at);
  }

  #follow(identifier: ES.Identifier): void {
    const [{ inspector }, { name }] = [this.#around, identifier];
    if (name === 'arguments') {
      if (this.parsed.node.type === 'ArrowFunctionExpression') this.#trap(identifier);
      return;
    }
    const captured = orRefusal(() => inspector.variable(this.#fn, name));
    if (captured instanceof Refusal) return this.#trap(identifier);
    if (!captured) return this.#global(identifier, name);
    const { value, isFixed } = captured;
    const isOwnName = (this.parsed.node as ES.FunctionExpression).id?.name === name;
    if (isOwnName && (value !== this.#fn || isWritten(this.parsed, identifier)))
      return this.#trap(identifier);
    if (
      value === undefined &&
      !isFixed &&
      !packageOf(this.#fn, inspector) &&
      isUndeclared(this.#fn, name)
    )
      return this.#trap(identifier);
    if (isWritten(this.parsed, identifier)) this.assigned.add(name);
    else if (this.#isSettled(identifier, value, VITE_MODULE.test(name))) return;
    this.variables.set(name, { ...captured, name });
    if (name === OUTER_THIS) this.labels.set(name, 'this');
    this.#names.set(identifier, name);
  }

  /** Sees to a use of a module, or to one of a built-in that must be trapped. False if the value is needed as it is. */
  #isSettled(node: ES.Node, value: unknown, isViteModule = false): boolean {
    const around = this.#around;
    const builtIn = around.globalName(value);
    if (builtIn) return !this.#judge(node, builtIn);
    const use = this.parsed.parents.get(node)!;
    const key =
      use.type === 'MemberExpression' &&
      use.object === node &&
      !isWritten(this.parsed, use) &&
      staticName(use);
    if (!key || !isObject(value)) return false;
    if (value === globalThis) return (this.#global(use, key), true);
    const isEnvironment = value === process.env || (value === process && key === 'env');
    if (
      !isViteModule &&
      !isEnvironment &&
      !types.isModuleNamespaceObject(value) &&
      !around.isModule(value)
    )
      return false;
    const read = (): unknown => Reflect.get(value, key);
    const call = this.parsed.parents.get(use)!;
    const isMethod =
      call.type === 'CallExpression' && call.callee === use && !around.isModule(value);
    let member: unknown;
    try {
      member = read();
    } catch {
      // An export that has no value yet.
      return (this.#trap(use), true);
    }
    if (
      isMethod &&
      typeof member === 'function' &&
      !around.inspector.isHost(member) &&
      /\bthis\b/.test(sourceOf(member))
    )
      return false;
    this.#read(use, member, read);
    return true;
  }

  #read(node: ES.Node, value: unknown, readAgain: () => unknown): void {
    const what = excerpt(this.parsed, node);
    const name = `${ADDED}${this.readings.push({ what, value, readAgain })}`;
    if (this.#isSettled(node, value)) return;
    this.variables.set(name, { name, value, isFixed: true });
    this.labels.set(name, what.slice(1, -1).replace(/^__vi\w+\./, ''));
    this.#names.set(node, name);
    this.#replace(node, name);
  }

  #global(node: ES.Node, name: string): void {
    if (isSharedGlobal(name)) {
      if (this.#judge(node, name) && node.type !== 'Identifier')
        this.#read(node, Reflect.get(globalThis, name), () => Reflect.get(globalThis, name));
      return;
    }
    const use = this.parsed.parents.get(node)!;
    const descriptor = Object.getOwnPropertyDescriptor(globalThis, name);
    const isOnlyTyped = use.type === 'UnaryExpression' && use.operator === 'typeof';
    const isReadable = descriptor
      ? 'value' in descriptor || name === 'process'
      : isOnlyTyped || node.type !== 'Identifier';
    if (isWritten(this.parsed, node) || !isReadable) return this.#trap(node);
    const read = (): unknown => Reflect.get(globalThis, name);
    this.#read(node, read(), read);
  }

  /** False if it had to be trapped. A package may read the clock, as a date library does for what a format leaves out. */
  #judge(node: ES.Node, name: string): boolean {
    const verdict = judgeUse(this.parsed, node, name);
    if (
      verdict === 'same' ||
      (verdict === 'reads the clock' && packageOf(this.#fn, this.#around.inspector))
    )
      return true;
    this.#trap(node, excerpt(this.parsed, this.parsed.parents.get(node)!));
    return false;
  }

  /** Only some keys lead to what a polyfill has added, and a worker lacks. */
  #guardKey(node: ES.Node, patched: readonly string[]): void {
    const key =
      node.type === 'MemberExpression'
        ? node.property
        : node.type === 'BinaryExpression'
          ? node.left
          : undefined;
    const isListed = this.#around.patches.some(({ isEnumerable }) => isEnumerable);
    if (node.type === 'ForInStatement' && !isListed) return;
    if (!key) throw new Refusal(excerpt(this.parsed, node));
    const [from, to] = key.range!;
    this.#edits.push(
      [from, from, `${ADDED}.unpatched((`],
      [to, to, `), ${JSON.stringify(patched)})`],
    );
  }

  #guardCatch({ param, body }: ES.CatchClause): void {
    if (!param) return;
    const [[start, end], [from, to]] = [param.range!, body.range!];
    if (param.type === 'Identifier')
      this.#edits.push([from + 1, from + 1, `${ADDED}.caught(${param.name});`]);
    else
      this.#edits.push(
        [start, start, `${ADDED}error) { let `],
        [end, from, ` = ${ADDED}.caught(${ADDED}error); `],
        [to, to, '}'],
      );
  }

  /** An async function that touched a trap would reject a promise that nothing may be waiting for. */
  #trapCalls(node: FunctionNode, parent: ES.Node): void {
    if (parent.type === 'MethodDefinition' || (parent.type === 'Property' && parent.method))
      throw new Refusal(excerpt(this.parsed, parent));
    const name = node.type === 'FunctionDeclaration' ? node.id.name : '';
    const text = `function ${name}() { ${ADDED}.trap('an async function'); }`;
    this.#edits.push([...node.range!, text]);
  }

  #trap(node: ES.Node, what = excerpt(this.parsed, node)): void {
    this.traps.set(node, what);
    // With a property, it can be assigned to.
    this.#replace(node, `${ADDED}.trap(${JSON.stringify(what)}).value`);
  }

  #replace(node: ES.Node, text: string): void {
    const { parents } = this.parsed;
    const use = parents.get(node)!;
    const entry = use.type === 'AssignmentPattern' && use.left === node ? parents.get(use)! : use;
    const label =
      entry.type === 'Property' && entry.shorthand ? `${(node as ES.Identifier).name}: ` : '';
    let head = node;
    while ((parents.get(head) as ES.MemberExpression).object === head) head = parents.get(head)!;
    const outer = parents.get(head)!;
    const isCallee = ('callee' in use && use.callee === node) || ('tag' in use && use.tag === node);
    // A cell must not become `this`. Elsewhere than after `new`, a parenthesis could continue the line before.
    if (outer.type === 'NewExpression' && outer.callee === head) text = `(${text})`;
    else if (isCallee && text.includes('.')) text = `${ADDED}.alone(${text})`;
    this.#edits.push([...node.range!, label + text]);
  }
}
