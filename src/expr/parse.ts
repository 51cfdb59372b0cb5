// A function's source text to a syntax tree whose names are resolved.

import { parse } from 'acorn';
import { analyze, type Reference, type Variable } from 'eslint-scope';
import type * as ES from 'estree';
import { shorten } from '../core/text.js';
import { Refusal } from './refusal.js';

export type FunctionNode = ES.ArrowFunctionExpression | ES.FunctionExpression;

export interface ParsedFunction {
  /** An expression that evaluates to the function. */
  expression: string;
  node: FunctionNode;
  /** Every node below `node`, with its parent. */
  parents: Map<ES.Node, ES.Node>;
  /** The variable that each use or declaration of a local name stands for. */
  locals: Map<ES.Node, Variable>;
  /** Uses of names that the function does not declare. */
  free: ES.Identifier[];
}

const PROLOGUE = '"use strict";';

function parseExpression(expression: string): ES.Program | undefined {
  try {
    const options = { ecmaVersion: 'latest', ranges: true, checkPrivateFields: false } as const;
    return parse(PROLOGUE + expression, options) as ES.Program;
  } catch {
    return undefined;
  }
}

function findParents(root: ES.Node): Map<ES.Node, ES.Node> {
  const parents = new Map<ES.Node, ES.Node>();
  for (const queue = [root]; queue.length > 0;) {
    const parent = queue.pop()!;
    for (const child of Object.values(parent).flat() as (ES.Node | null)[]) {
      if (typeof child?.type !== 'string') continue;
      parents.set(child, parent);
      queue.push(child);
    }
  }
  return parents;
}

function resolveNames(expression: string, node: FunctionNode): ParsedFunction {
  const body = [{ type: 'ExpressionStatement', expression: node }];
  const program = { type: 'Program', sourceType: 'module', body } as ES.Program;
  const { scopes } = analyze(program, { ecmaVersion: 2024, sourceType: 'module' });
  const locals = new Map<ES.Node, Variable>();
  const free: ES.Identifier[] = [];
  // The text does not show whether a function's own name is an outer variable.
  const ownName = node.type === 'FunctionExpression' ? node.id : undefined;
  for (const scope of scopes) {
    for (const variable of scope.variables as Variable[]) {
      for (const identifier of variable.identifiers) locals.set(identifier, variable);
    }
    for (const { identifier, resolved } of scope.references as Reference[]) {
      const isLocal = resolved && resolved.identifiers.some((declared) => declared !== ownName);
      if (isLocal) locals.set(identifier as ES.Node, resolved as Variable);
      else free.push(identifier as ES.Identifier);
    }
  }
  free.sort((a, b) => a.range![0] - b.range![0]);
  return { expression, node, parents: findParents(node), locals, free };
}

export function parseFunction(source: string): ParsedFunction {
  if (/^function [\w$ ]*\(\) \{ \[native code\] \}$/.test(source)) {
    throw new Refusal('it is a bound or native function, whose code cannot be read');
  }
  const statement = (program?: ES.Program): ES.Expression | undefined =>
    (program?.body[1] as ES.ExpressionStatement | undefined)?.expression;

  const plain = statement(parseExpression(`(${source}\n)`));
  if (plain?.type === 'ArrowFunctionExpression' || plain?.type === 'FunctionExpression') {
    return resolveNames(`(${source}\n)`, plain);
  }
  const asMethod = `Object.values({${source}\n})[0]`;
  const lookup = statement(parseExpression(asMethod)) as ES.MemberExpression | undefined;
  const holder = (lookup?.object as ES.CallExpression | undefined)?.arguments[0];
  const method = (holder as ES.ObjectExpression | undefined)?.properties[0];
  if (method?.type === 'Property' && method.method && !method.computed) {
    return resolveNames(asMethod, method.value as ES.FunctionExpression);
  }
  throw new Refusal('its source cannot stand alone as a strict-mode function');
}

/** A node's source, for a message. */
export function excerpt({ expression }: ParsedFunction, node: ES.Node): string {
  const [start, end] = node.range!;
  const text = expression.slice(start - PROLOGUE.length, end - PROLOGUE.length);
  return `\`${shorten(text.replace(/\s+/g, ' '))}\``;
}

/** The name that a property or member expression spells out, if it does. */
export function staticName(node: ES.MemberExpression | ES.Property): string | undefined {
  const key = node.type === 'Property' ? node.key : node.property;
  if (key.type === 'Identifier') return node.computed ? undefined : key.name;
  if (key.type !== 'Literal') return undefined;
  const { value } = key;
  return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
}

/** Whether the node is assigned to, updated or deleted. */
export function isWritten({ parents }: ParsedFunction, node: ES.Node): boolean {
  const parent = parents.get(node)!;
  switch (parent.type) {
    case 'AssignmentExpression':
    case 'AssignmentPattern':
    case 'ForInStatement':
    case 'ForOfStatement':
      return parent.left === node;
    case 'UpdateExpression':
    case 'ArrayPattern':
    case 'RestElement':
      return true;
    case 'UnaryExpression':
      return parent.operator === 'delete';
    case 'Property':
      return parent.value === node && parents.get(parent)!.type === 'ObjectPattern';
    default:
      return false;
  }
}
