// The effects that a step's own code plainly has. A copy of it would only ever be dropped.

import type * as ES from 'estree';
import type { UserFunction } from '../core/graph.js';
import { isMarkedPure } from '../core/pure.js';
import { excerpt, isWritten, staticName, type ParsedFunction } from '../expr/parse.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import type { Inspector } from './inspect.js';
import { Kinds } from './kinds.js';
import { isObject, kindOf, methodUse } from './objects.js';
import { adviceOnEffect, adviceOnWrites } from './portable.js';
import { Rewrite } from './rewrite.js';
import { isNodesOwn } from './scripts.js';

/** With neither, the function cannot be copied at all. */
export interface Effect {
  /** The variable or global that has it. */
  culprit?: string;
  reason?: string;
}

/** Whether every call of the function gets to this node, as far as the nodes around it show. */
function isUnconditional({ parents }: ParsedFunction, node: ES.Node): boolean {
  for (let part = node, parent; (parent = parents.get(part)); part = parent) {
    if (
      /^(?:IfStatement|ConditionalExpression)$/.test(parent.type) &&
      (parent as ES.IfStatement).test !== part
    )
      return false;
    if (parent.type === 'LogicalExpression' && parent.right === part) return false;
    if (parent.type === 'SwitchCase' || parent.type === 'CatchClause') return false;
    const earlier =
      parent.type === 'BlockStatement'
        ? parent.body.slice(0, parent.body.indexOf(part as ES.Statement))
        : [];
    const exits = [...parents.keys()].filter(({ type }) =>
      /^(?:Return|Continue|Break)Statement$/.test(type),
    );
    if (
      earlier.some(({ range }) =>
        exits.some((exit) => exit.range![0] >= range![0] && exit.range![1] <= range![1]),
      )
    )
      return false;
  }
  return true;
}

/** Whether an object is written to, straight from this expression and its properties. */
function isChanged(
  parsed: ParsedFunction,
  node: ES.Node,
  value: unknown,
  inspector: Inspector,
): boolean {
  const use = parsed.parents.get(node)!;
  if (!isObject(value) || use.type !== 'MemberExpression' || use.object !== node) return false;
  if (isWritten(parsed, use)) return true;
  const key = staticName(use);
  if (key === undefined) return isChanged(parsed, use, {}, inspector);
  const call = parsed.parents.get(use)!;
  const isBuiltIn = !['Object', 'Function', undefined].includes(kindOf(value));
  if (call.type === 'CallExpression' && call.callee === use)
    return isBuiltIn && methodUse(value, key) === 'writes';
  return isChanged(parsed, use, inspector.member(value, key)?.descriptor.value, inspector);
}

/** A write to what it captures, or a use on every call of what only the main thread has. */
export function certainEffectOf(
  { fn, self }: UserFunction,
  inspector: Inspector,
): Effect | undefined {
  const callee = orRefusal(() => inspector.callee(fn));
  const kinds = new Kinds(inspector);
  if (callee instanceof Refusal || isNodesOwn(fn, inspector)) return {};
  if (callee.kind !== 'source') return undefined;
  const { parsed } = callee;
  const code = orRefusal(() => new Rewrite(fn, parsed, kinds));
  if (code instanceof Refusal || ('async' in parsed.node && parsed.node.async)) return {};

  const uses = [...parsed.parents.keys()].flatMap((node): [ES.Node, unknown][] => {
    if (node.type === 'ThisExpression') return [[node, self]];
    const name = code.variableAt(node);
    return name === undefined ? [] : [[node, code.variables.get(name)!.value]];
  });
  const nameOf = (node: ES.Node): string => {
    const name = code.variableAt(node);
    return name === undefined
      ? excerpt(parsed, node).slice(1, -1)
      : (code.labels.get(name) ?? name);
  };
  const [written] =
    uses.find(
      ([node, value]) => isWritten(parsed, node) || isChanged(parsed, node, value, inspector),
    ) ?? [];
  if (written && !isMarkedPure(fn) && !isMarkedPure(self))
    return {
      culprit: nameOf(written),
      reason: `it changes \`${nameOf(written)}\`; ${adviceOnWrites(`\`${nameOf(written)}`)}`,
    };
  const isTouched = ([node, value]: [ES.Node, unknown]): boolean =>
    isObject(value) &&
    /^(?:Member|Call|New)Expression$/.test(parsed.parents.get(node)!.type) &&
    kinds.specialOf(value)?.kind === 'trap';
  const trapped = [...code.traps.keys(), ...uses.filter(isTouched).map(([node]) => node)];
  const node = trapped.find((use) => isUnconditional(parsed, use));
  const what = node && (code.traps.get(node) ?? `\`${nameOf(node)}\``);
  return (
    node && {
      culprit: nameOf(node),
      reason: `it uses ${what}, which only the main thread has; ${adviceOnEffect(what!)}`,
    }
  );
}
