// Which uses of the built-in globals mean the same on every thread, and have no effect.

import type * as ES from 'estree';
import { isWritten, staticName, type ParsedFunction } from '../expr/parse.js';
import { hasPatchedFunction, isPatched } from './built-ins.js';
import { isNodeValueGlobal } from './intrinsics.js';

export type Verdict = 'same' | 'reads the clock' | 'differs';

/** Called or passed on, these lead to code that has not been read, or that runs after its task. */
const ONLY_COMPARED = /^(?:Function|Promise)$/;

/** Node sets these for each thread. */
const STACK_SETTING = /^(?:stackTraceLimit|prepareStackTrace)$/;

function isOnlyCompared(use: ES.Node): boolean {
  if (use.type === 'UnaryExpression') return use.operator === 'typeof' || use.operator === '!';
  return use.type === 'BinaryExpression' && /^(?:instanceof|[=!]==)$/.test(use.operator);
}

function ofMember(name: string, member: string | undefined): Verdict {
  if (member === undefined)
    return name === 'Math' || ONLY_COMPARED.test(name) || hasPatchedFunction(name)
      ? 'differs'
      : 'same';
  if (name === 'Promise' || `${name}.${member}` === 'Math.random') return 'differs';
  if (!STACK_SETTING.test(member) && isPatched(name, member)) return 'differs';
  return `${name}.${member}` === 'Date.now' ? 'reads the clock' : 'same';
}

/** `node` is an expression whose value is the global of this name, which every thread has. */
export function judgeUse(parsed: ParsedFunction, node: ES.Node, name: string): Verdict {
  const use = parsed.parents.get(node)!;
  const isMember = use.type === 'MemberExpression' && use.object === node;
  if (isWritten(parsed, node) || (isMember && isWritten(parsed, use))) return 'differs';
  if (isNodeValueGlobal(name)) return 'same';
  if (isPatched(name)) return 'differs';
  if (
    isOnlyCompared(use) ||
    Object(Reflect.get(globalThis, name)) !== Reflect.get(globalThis, name)
  )
    return 'same';
  if (isMember) return ofMember(name, staticName(use));
  if (use.type === 'VariableDeclarator' && use.id.type === 'ObjectPattern') {
    const verdicts = use.id.properties.map((entry) =>
      ofMember(name, entry.type === 'Property' ? staticName(entry) : undefined),
    );
    return verdicts.every((verdict) => verdict === 'same') ? 'same' : 'differs';
  }
  const isCalled =
    (use.type === 'CallExpression' || use.type === 'NewExpression') && use.callee === node;
  if (!isCalled || ONLY_COMPARED.test(name)) return ofMember(name, undefined);
  const isNow = name === 'Date' && (use.type === 'CallExpression' || use.arguments.length === 0);
  return isNow ? 'reads the clock' : 'same';
}
