// An arrow function's outer `this`, which its scopes do not show. It is that of the call that made the
// function, which is still running when the function is given to a step.

import type * as ES from 'estree';
import { isFunction } from '../expr/parse.js';
import { callersOf } from './callers.js';
import { nodesAround, nodesAt, offsetOf } from './script-syntax.js';

function ownerAmong(nodes: readonly ES.Node[]): ES.Node | undefined {
  return nodes.find(
    (node) =>
      (isFunction(node) && node.type !== 'ArrowFunctionExpression') ||
      /^(?:PropertyDefinition|StaticBlock)$/.test(node.type),
  );
}

/** Undefined unless the statement that added the step wrote the function out, or named a constant that holds it. */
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
  const use = nodes[1]!;
  const statementAmong = (list: readonly ES.Node[]): ES.Node | undefined =>
    list.find(({ type }) => /Statement$|^VariableDeclaration$/.test(type));
  const isConstant =
    use.type === 'VariableDeclarator' && (nodes[2] as ES.VariableDeclaration).kind === 'const';
  const isGivenBy = (statement: ES.Node | undefined): boolean => {
    if (!isConstant)
      return (
        /^(?:CallExpression|NewExpression|Property)$/.test(use.type) &&
        statement === statementAmong(nodes.slice(1))
      );
    const name = (use.id as ES.Identifier).name;
    const [start, end] = statement?.range ?? [0, 0];
    return [...syntax.parents.keys()].some(
      (node) =>
        node.type === 'Identifier' &&
        node.name === name &&
        node.range![0] >= start &&
        node.range![1] <= end,
    );
  };
  const selves = new Set(running.map(({ self }) => self));
  const isSure = selves.size === 1 && running.some(({ place }) => isGivenBy(statementAmong(place)));
  return isSure ? running[0]!.self : undefined;
}
