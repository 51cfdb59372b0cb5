// An arrow function's outer `this`, which its scopes do not show. It is that of the call that made the
// function, which is still running when the function is given to a step.

import type * as ES from 'estree';
import { isFunction } from '../expr/parse.js';
import { callersOf } from './callers.js';
import { isDeclared, nodesAround, nodesAt, offsetOf, type ScriptSyntax } from './script-syntax.js';

function ownerAmong(nodes: readonly ES.Node[]): ES.Node | undefined {
  return nodes.find(
    (node) =>
      (isFunction(node) && node.type !== 'ArrowFunctionExpression') ||
      /^(?:PropertyDefinition|StaticBlock)$/.test(node.type),
  );
}

/** Whether an expression's value goes to a call, with no other value to choose in its place. */
function isArgumentOf(syntax: ScriptSyntax, node: ES.Node, call: ES.Node): boolean {
  const parent = syntax.parents.get(node)!;
  if (parent === call) return (call as ES.CallExpression).callee !== node;
  const passesOn =
    /^(?:(?:Call|New|Member|Object|Array)Expression|Property)$/.test(parent.type) ||
    (parent.type === 'ConditionalExpression' &&
      isFunction(parent.consequent) &&
      isFunction(parent.alternate));
  return passesOn && isArgumentOf(syntax, parent, call);
}

/** The uses of the constant that a function is declared as. There are none if the name may mean something else too. */
function usesOfConstant(
  syntax: ScriptSyntax,
  [, use, declaration]: ES.Node[],
  owner: ES.Node,
): ES.Node[] {
  if (
    use!.type !== 'VariableDeclarator' ||
    (declaration as ES.VariableDeclaration).kind !== 'const'
  )
    return [];
  const [[start, end], { name }] = [owner.range!, use!.id as ES.Identifier];
  const [from, to] = syntax.parents.get(declaration!)!.range!;
  const named = [...syntax.parents.keys()].filter(
    (node) =>
      node.type === 'Identifier' &&
      node.name === name &&
      node.range![0] >= start &&
      node.range![1] <= end,
  );
  return named.filter((node) => isDeclared(syntax, node)).length === 1
    ? named.filter(({ range }) => range![0] >= from && range![1] <= to)
    : [];
}

/** Undefined unless the call that added the step has the function, or a constant that holds it, among its arguments. */
export function outerThisOf(fn: object): object | undefined {
  const callers = callersOf(fn);
  const around = callers.length > 0 ? nodesAround(fn) : undefined;
  const owner = around && ownerAmong(around.nodes);
  if (!owner) return undefined;
  const { syntax, nodes } = around;
  const running = callers
    .map(({ location, self }) => ({
      self,
      place: nodesAt(syntax, offsetOf(syntax, location) ?? -1),
    }))
    .filter(({ place }) => ownerAmong(place) === owner);
  const mentions = [nodes[0]!, ...usesOfConstant(syntax, nodes, owner)];
  const isGivenAt = (place: readonly ES.Node[]): boolean => {
    const call = place.find(({ type }) => /^(?:Call|New)Expression$/.test(type));
    return call !== undefined && mentions.some((node) => isArgumentOf(syntax, node, call));
  };
  const selves = new Set(running.map(({ self }) => self));
  const isSure = selves.size === 1 && running.some(({ place }) => isGivenAt(place));
  return isSure ? running[0]!.self : undefined;
}
