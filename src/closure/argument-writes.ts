// Whether a function may change an object that it does not capture, such as its element. An
// earlier step may have captured that object and passed it on.

import type * as ES from 'estree';
import { isWritten, staticName, type ParsedFunction } from '../expr/parse.js';
import { nameOfBuiltIn } from './built-ins.js';
import { isNative } from './inspect.js';
import { isObject, isReadingMethod } from './objects.js';
import type { Uses } from './uses.js';

const MAKES_OBJECT = /^(?:Object|Array|New)Expression$/;

const CONTEXT_METHOD = /^(?:output|outputTo|outputWithTimestamp|sideInput|state|timer)$/;

/** Whether it is what `c.state` or `c.timer` gives, which is the engine's own. */
function isHandle(node: ES.Node): boolean {
  if (node.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return false;
  return /^(?:state|timer)$/.test(staticName(node.callee) ?? '');
}

/** Whether it is a literal, or a local variable that only ever holds one. */
function isFresh({ locals }: ParsedFunction, node: ES.Node): boolean {
  const writes = locals.get(node)?.references.filter((reference) => reference.isWrite());
  if (!writes) return MAKES_OBJECT.test(node.type);
  const [definition] = locals.get(node)!.defs;
  const declarator = definition?.node as ES.VariableDeclarator | undefined;
  return (
    writes.length === 1 &&
    declarator?.type === 'VariableDeclarator' &&
    declarator.id.type === 'Identifier' &&
    MAKES_OBJECT.test(declarator.init?.type ?? '')
  );
}

export function changesArguments(uses: Uses, isPrinter: (fn: unknown) => boolean): boolean {
  const { parsed } = uses;
  const assigned = new Set(
    parsed.free.filter((use) => isWritten(parsed, use)).map(({ name }) => name),
  );
  // The tracer follows a captured object by itself.
  const isAccountedFor = (node: ES.Node): boolean =>
    isFresh(parsed, node) ||
    (node.type === 'Identifier' && !assigned.has(node.name) && isObject(uses.resolve(node)));

  const mayWrite = ({ callee, arguments: [first] }: ES.CallExpression): boolean => {
    const fn = uses.resolve(callee);
    if (isPrinter(fn)) return false;
    const member = callee.type === 'MemberExpression' ? callee : undefined;
    const receiver = member && uses.resolve(member.object);
    if (typeof fn === 'function' && !isNative(fn)) return false;
    // Object.assign and Reflect.set change their first argument.
    if (typeof fn === 'function' && (!member || receiver === Object || receiver === Reflect)) {
      const isPure = fn !== Object.assign && nameOfBuiltIn(fn) !== undefined;
      return !isPure && first !== undefined && !isAccountedFor(first);
    }
    // A local function's code is among the nodes.
    if (!member) return false;
    const name = staticName(member) ?? '';
    if (name === 'call' || name === 'apply') return true;
    return (
      !CONTEXT_METHOD.test(name) &&
      !isHandle(member.object) &&
      !isReadingMethod(name) &&
      !isAccountedFor(member.object)
    );
  };

  return [...parsed.parents.keys()].some((node) => {
    if (node.type === 'CallExpression') return mayWrite(node);
    return (
      node.type === 'MemberExpression' && isWritten(parsed, node) && !isAccountedFor(node.object)
    );
  });
}
