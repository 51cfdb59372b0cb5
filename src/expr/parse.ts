// A function's source text to a syntax tree whose names are resolved.

import { analyze, type Reference, type Variable } from 'eslint-scope';
import type * as ES from 'estree';
import { shorten } from '../core/text.js';
import { Refusal } from './refusal.js';
import { OUTER_THIS, PRIVATE, SUPER } from './added-names.js';
import { findParents, parseExpression, standalone, textOf } from './source.js';

export type FunctionNode =
  ES.ArrowFunctionExpression | ES.FunctionExpression | ES.FunctionDeclaration;

export interface ParsedFunction {
  /** An expression that evaluates to the function. */
  expression: string;
  node: FunctionNode | ES.ClassExpression;
  /** Every node below `node`, with its parent. */
  parents: Map<ES.Node, ES.Node>;
  /** The variable that each use or declaration of a local name stands for. */
  locals: Map<ES.Node, Variable>;
  /** Uses of names that the function does not declare. */
  free: ES.Identifier[];
}

function resolveNames(expression: string, node: ParsedFunction['node']): ParsedFunction {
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
      else if (identifier.name !== SUPER) free.push(identifier as ES.Identifier);
    }
  }
  free.sort((a, b) => a.range![0] - b.range![0]);
  return { expression, node, parents: findParents(node), locals, free };
}

export function parseFunction(source: string): ParsedFunction {
  const expression = standalone(source);
  const root = parseExpression(expression);
  if (!root) throw new Refusal('its source cannot stand alone as a strict-mode function');
  const holder = root.type === 'MemberExpression' && (root.object as ES.ObjectExpression);
  const node = holder ? (holder.properties[1] as ES.Property).value : root;
  return resolveNames(expression, node as ParsedFunction['node']);
}

/** A node's source, for a message. */
export function excerpt({ expression }: ParsedFunction, node: ES.Node): string {
  const [head, ...privates] = textOf(expression, node)
    .replaceAll(OUTER_THIS, 'this')
    .split(`[${PRIVATE}`);
  const text = [head, ...privates.map((rest) => rest.replace(']', ''))].join('.#');
  return `\`${shorten(text.replace(/\s+/g, ' '))}\``;
}

export function isFunction(node: ES.Node): node is FunctionNode {
  return node.type.includes('Function');
}

/** The innermost function around a node, or else the root. */
export function functionAround({ parents }: ParsedFunction, node: ES.Node): ES.Node {
  let around = parents.get(node)!;
  while (!isFunction(around) && parents.has(around)) around = parents.get(around)!;
  return around;
}

export function* nodesWithin({ parents }: ParsedFunction, root: ES.Node): Generator<ES.Node> {
  const [start, end] = root.range!;
  for (const node of parents.keys()) {
    if (node.range![0] >= start && node.range![1] <= end) yield node;
  }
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
export function isWritten({ parents }: Pick<ParsedFunction, 'parents'>, node: ES.Node): boolean {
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
    // As in `delete row?.name`.
    case 'ChainExpression':
      return isWritten({ parents }, parent);
    case 'Property':
      return parent.value === node && parents.get(parent)!.type === 'ObjectPattern';
    default:
      return false;
  }
}
