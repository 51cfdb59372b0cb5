// What a JavaScript function can see of its element, given what is seen of its result. Each use of the
// parameter is followed outward, and one that is not understood sees the whole value.

import type { Variable } from 'eslint-scope';
import type * as ES from 'estree';
import {
  ITEMS,
  NOTHING,
  WHOLE,
  needing,
  ofField,
  ofItem,
  union,
  type Needs,
} from '../core/needs.js';
import {
  functionAround,
  isFunction,
  isWritten,
  staticName,
  type FunctionNode,
  type ParsedFunction,
} from './parse.js';
import { contextRead } from './context-read.js';

export interface Readable {
  parsed: ParsedFunction;
  /** The function that an outer name will always stand for, if there is one. */
  helper?: (name: string) => Readable | undefined;
}

const MOST_CALLS = 32;

interface ArrayMethod {
  /** The places of the items among its callback's parameters, and of the array itself. */
  callback?: { items: number[]; array: number };
  /** Whether its result is some of the items, or one of them. */
  gives?: 'items' | 'item';
}

const EACH = { items: [0], array: 2 };
const COMPARISON = { items: [0, 1], array: 2 };

const ARRAY_METHODS: ReadonlyMap<string | undefined, ArrayMethod> = new Map<string, ArrayMethod>([
  ...['map', 'flatMap', 'forEach', 'some', 'every', 'findIndex'].map(
    (name) => [name, { callback: EACH }] as const,
  ),
  ['reduce', { callback: { items: [1], array: 3 } }],
  ['filter', { callback: EACH, gives: 'items' }],
  ['find', { callback: EACH, gives: 'item' }],
  ['sort', { callback: COMPARISON, gives: 'items' }],
  ['toSorted', { callback: COMPARISON, gives: 'items' }],
  ['slice', { gives: 'items' }],
  ['at', { gives: 'item' }],
]);

function isNullLiteral(node: ES.Node): boolean {
  return node.type === 'Literal' && node.raw === 'null';
}

/** Whether nothing can look at its properties but by reading them: no getter, prototype or `then`. */
function isPlainLiteral({ properties }: ES.ObjectExpression): boolean {
  return properties.every(
    (entry) =>
      entry.type === 'SpreadElement' ||
      (entry.kind === 'init' && !['__proto__', 'then', undefined].includes(staticName(entry))),
  );
}

/** Undefined if it has another way to its arguments. */
function parametersOf({ node, free }: ParsedFunction): ES.Pattern[] | undefined {
  const isOpen = free.some(({ name }) => name === 'eval' || name === 'arguments');
  return isFunction(node) && !isOpen ? node.params : undefined;
}

class Uses {
  readonly #parsed: ParsedFunction;
  readonly #helper: Readable['helper'];
  readonly #calls: { left: number };
  readonly #result: Needs;
  readonly #context: Variable | undefined;
  readonly #variables = new Map<Variable, Needs>();

  constructor(
    { parsed, helper }: Readable,
    result: Needs,
    calls: { left: number },
    context?: ES.Pattern,
  ) {
    this.#parsed = parsed;
    this.#helper = helper;
    this.#calls = calls;
    this.#result = result;
    this.#context = context && parsed.locals.get(context);
  }

  /** Of the value that is bound to it. */
  ofPattern(pattern: ES.Node | null | undefined): Needs {
    switch (pattern?.type) {
      case undefined:
        return NOTHING;
      case 'Identifier':
        return this.#ofVariable(this.#parsed.locals.get(pattern));
      case 'AssignmentPattern':
        return this.ofPattern(pattern.left);
      case 'ObjectPattern':
        return union(
          pattern.properties.map((entry) => {
            if (entry.type === 'RestElement') return this.ofPattern(entry.argument);
            const name = staticName(entry);
            return name === undefined ? WHOLE : needing(name, this.ofPattern(entry.value));
          }),
        );
      case 'ArrayPattern':
        return union([
          needing(ITEMS, NOTHING),
          ...pattern.elements.map((item, i) =>
            item?.type === 'RestElement' ? WHOLE : needing(String(i), this.ofPattern(item)),
          ),
        ]);
      default:
        return WHOLE;
    }
  }

  #ofVariable(variable: Variable | undefined): Needs {
    if (!variable) return WHOLE;
    if (this.#variables.has(variable)) return this.#variables.get(variable);
    // This is what a variable gets if it leads back to itself.
    this.#variables.set(variable, WHOLE);
    const reads = variable.references.filter((reference) => reference.isRead());
    const needs = union(reads.map(({ identifier }) => this.#of(identifier as ES.Node)));
    this.#variables.set(variable, needs);
    return needs;
  }

  /** Of an expression's value. */
  #of(node: ES.Node): Needs {
    const { parents } = this.#parsed;
    const use = parents.get(node)!;
    switch (use.type) {
      case 'MemberExpression':
        return use.object === node ? this.#ofObject(use) : WHOLE;
      case 'ChainExpression':
        return this.#of(use);
      case 'LogicalExpression':
        // What `&&` gives of its left side is falsy, and so no object.
        return use.operator === '&&' && use.left === node ? NOTHING : this.#of(use);
      case 'ConditionalExpression':
        return use.test === node ? NOTHING : this.#of(use);
      case 'IfStatement':
        return NOTHING;
      case 'UnaryExpression':
        return use.operator === '!' || use.operator === 'typeof' ? NOTHING : WHOLE;
      case 'BinaryExpression':
        return this.#ofOperand(use, node);
      case 'VariableDeclarator':
        return this.ofPattern(use.id);
      case 'ForOfStatement':
        return use.right === node && !use.await && use.left.type === 'VariableDeclaration'
          ? needing(ITEMS, this.ofPattern(use.left.declarations[0]!.id))
          : WHOLE;
      case 'Property':
        return use.value === node
          ? ofField(this.#ofLiteral(parents.get(use)!), staticName(use)!)
          : WHOLE;
      case 'ArrayExpression': {
        const hasPlaces = !use.elements.some((item) => item?.type === 'SpreadElement');
        const index = use.elements.indexOf(node as ES.Expression);
        return ofItem(this.#of(use), hasPlaces ? index : undefined);
      }
      case 'SpreadElement': {
        const holder = parents.get(use)!;
        if (holder.type === 'ArrayExpression') return needing(ITEMS, ofItem(this.#of(holder)));
        const needs = this.#ofLiteral(holder);
        return needs?.has(ITEMS) ? WHOLE : needs;
      }
      case 'ArrowFunctionExpression':
      case 'ReturnStatement':
        return this.#isOfRoot(node) ? this.#result : WHOLE;
      case 'YieldExpression':
        return this.#isOfRoot(node) && !use.delegate ? ofItem(this.#result) : WHOLE;
      case 'CallExpression':
        return use.arguments[0] === node && this.#isOutput(use)
          ? ofItem(this.#result)
          : this.#ofArgument(use, node);
      default:
        return WHOLE;
    }
  }

  #ofArgument(call: ES.SimpleCallExpression, node: ES.Node): Needs {
    const { callee, arguments: given } = call;
    const place = given.indexOf(node as ES.Expression);
    if (place < 0 || given.some(({ type }) => type === 'SpreadElement')) return WHOLE;
    if (callee.type !== 'Identifier' || this.#parsed.locals.has(callee) || this.#calls.left-- <= 0)
      return WHOLE;
    const helper = this.#helper?.(callee.name);
    const params = helper && parametersOf(helper.parsed);
    if (!params || params.some(({ type }) => type === 'RestElement')) return WHOLE;
    return new Uses(helper, this.#of(call), this.#calls).ofPattern(params[place]);
  }

  #ofLiteral(node: ES.Node): Needs {
    return node.type === 'ObjectExpression' && isPlainLiteral(node) ? this.#of(node) : WHOLE;
  }

  #ofOperand({ operator, left, right }: ES.BinaryExpression, node: ES.Node): Needs {
    if (operator === 'in' && left.type === 'Literal') return needing(String(left.value), NOTHING);
    const other = left === node ? right : left;
    if (isNullLiteral(other) && ['==', '!=', '===', '!=='].includes(operator)) return NOTHING;
    const isUndefined =
      other.type === 'Identifier' && other.name === 'undefined' && !this.#parsed.locals.has(other);
    return isUndefined && ['===', '!=='].includes(operator) ? NOTHING : WHOLE;
  }

  /** Of the object whose member this is. */
  #ofObject(member: ES.MemberExpression): Needs {
    const { parents } = this.#parsed;
    if (isWritten(this.#parsed, member)) return WHOLE;
    const name = staticName(member);
    const callee = parents.get(member)!.type === 'ChainExpression' ? parents.get(member)! : member;
    const use = parents.get(callee)!;
    // A method gets the whole object as its `this`.
    if (use.type === 'TaggedTemplateExpression') return WHOLE;
    if (use.type === 'CallExpression' && use.callee === callee)
      return this.#ofReceiver(use, ARRAY_METHODS.get(name));
    return needing(name ?? ITEMS, this.#of(member));
  }

  #ofReceiver(call: ES.SimpleCallExpression, method: ArrayMethod | undefined): Needs {
    if (!method) return WHOLE;
    const { callback, gives } = method;
    const items: Needs[] = [];
    if (callback) {
      const [given, initial] = call.arguments;
      if (!given || !isFunction(given)) return WHOLE;
      const { params } = given as FunctionNode;
      const seesArray =
        params.length > callback.array || params.some(({ type }) => type === 'RestElement');
      // With no initial value, `reduce` begins with an item.
      const beginsWithItem =
        !callback.items.includes(0) && (!initial || initial.type === 'SpreadElement');
      if (seesArray || beginsWithItem) return WHOLE;
      items.push(...callback.items.map((place) => this.ofPattern(params[place])));
    }
    const isDropped = this.#parsed.parents.get(call)!.type === 'ExpressionStatement';
    if (gives && !isDropped) items.push(gives === 'item' ? this.#of(call) : ofItem(this.#of(call)));
    return needing(ITEMS, union(items));
  }

  #isOfRoot(node: ES.Node): boolean {
    return functionAround(this.#parsed, node) === this.#parsed.node;
  }

  #isOutput({ callee }: ES.SimpleCallExpression): boolean {
    return (
      this.#context !== undefined &&
      callee.type === 'MemberExpression' &&
      staticName(callee) === 'output' &&
      this.#parsed.locals.get(callee.object) === this.#context
    );
  }
}

/** With `hasContext` it is a DoFn's `process`, whose outputs count as items of its result. */
export function elementNeeds(fn: Readable, hasContext: boolean, result: Needs): Needs {
  const params = parametersOf(fn.parsed);
  if (!params) return WHOLE;
  if (hasContext && contextRead(fn.parsed).some((name) => name === undefined || name === 'element'))
    return WHOLE;
  return new Uses(fn, result, { left: MOST_CALLS }, hasContext ? params[1] : undefined).ofPattern(
    params[0],
  );
}

/** What a function of two elements sees of either. */
export function comparisonNeeds(fn: Readable): Needs {
  const params = parametersOf(fn.parsed);
  if (!params) return WHOLE;
  const uses = new Uses(fn, WHOLE, { left: MOST_CALLS });
  return union([uses.ofPattern(params[0]), uses.ofPattern(params[1])]);
}
