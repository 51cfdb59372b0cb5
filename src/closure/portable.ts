// Decides whether a function's source text is all there is to it. If so it has no effects, and a
// copy on another thread, or a second call, cannot be told from the original.

import type * as ES from 'estree';
import type { UserFunction } from '../core/graph.js';
import { excerpt, isWritten, staticName, type ParsedFunction } from '../expr/parse.js';
import { Refusal } from '../expr/refusal.js';
import {
  CONSTANT_GLOBALS,
  PURE_FUNCTIONS,
  isKnownGlobal,
  isPatched,
  isPureMember,
  type Patch,
} from './built-ins.js';
import { shadowedNames } from './scopes.js';

/** These lead from any value to shared objects. */
const ESCAPE_HATCHES = new Set(['constructor', 'prototype', '__proto__']);

/** Methods that call a function passed to them, and do nothing else with it. */
const TAKES_CALLBACK = /^(?:map|flatMap|filter|some|every|find|findIndex|from)$/;

const NOT_PORTABLE = new Set([
  'Super',
  'MetaProperty',
  'ImportExpression',
  'ClassExpression',
  'ClassDeclaration',
]);

function checkSyntax(parsed: ParsedFunction, patches: readonly Patch[]): void {
  const nodes = [...parsed.parents.keys()];
  const refuse = (node: ES.Node, why: string): never => {
    throw new Refusal(`${excerpt(parsed, node)} ${why}`);
  };
  const catches = nodes.some((node) => node.type === 'TryStatement');
  for (const node of nodes) {
    const parent = parsed.parents.get(node)!;
    if (node.type === 'ThisExpression') {
      refuse(parent, 'uses `this`; for a faster backend, write the value into the function');
    }
    if (NOT_PORTABLE.has(node.type)) refuse(node, 'cannot be copied to a worker');
    // The source does not show whether it ran in strict mode, and these two depend on that.
    if (
      node.type === 'FunctionDeclaration' &&
      !parsed.parents.get(parent)?.type.includes('Function')
    ) {
      refuse(node, 'is declared inside a block; make it a const');
    }
    if (node.type === 'MemberExpression' && catches && isWritten(parsed, node)) {
      refuse(parent, 'sets a property in a function that catches errors');
    }
    if (node.type !== 'MemberExpression' && node.type !== 'Property') continue;
    if (node.type === 'Property' && node.kind !== 'init') refuse(node, 'is a getter or setter');
    const name = staticName(node);
    if (parent.type === 'ObjectExpression' && name !== '__proto__') continue;
    const mayHaveError = catches || parsed.free.some((global) => global.name.endsWith('Error'));
    if (name === 'stack' && mayHaveError) refuse(node, 'would differ between threads');
    if (name !== undefined && ESCAPE_HATCHES.has(name)) refuse(node, 'may reach shared state');
    const patch = patches.find((patched) => patched.name === name);
    if (patch) refuse(node, `may use a patched ${patch.owner}.prototype.${patch.name}`);
  }
  const hidden = patches.find(({ implicit }) => implicit);
  if (hidden) throw new Refusal(`${hidden.owner}.prototype.${hidden.name} has been patched`);
}

/** The members of a global that this use reads; undefined if the global itself is the value. */
function membersRead(use: ES.Node, identifier: ES.Identifier): (string | undefined)[] | undefined {
  if (use.type === 'MemberExpression' && use.object === identifier) return [staticName(use)];
  if (use.type !== 'VariableDeclarator' || use.id.type !== 'ObjectPattern') return undefined;
  return use.id.properties.map((entry) =>
    entry.type === 'Property' ? staticName(entry) : undefined,
  );
}

/** Whether a built-in function is only called or tested against, so nothing can be stored on it. */
function isOnlyCalled(parsed: ParsedFunction, node: ES.Node): boolean {
  const use = parsed.parents.get(node)!;
  if (use.type === 'BinaryExpression') return use.operator === 'instanceof' && use.right === node;
  if (use.type === 'TaggedTemplateExpression') return true;
  if (use.type !== 'CallExpression' && use.type !== 'NewExpression') return false;
  if (use.callee === node) return true;
  return (
    use.callee.type === 'MemberExpression' && TAKES_CALLBACK.test(staticName(use.callee) ?? '')
  );
}

function isDateOfGivenTime(use: ES.Node, identifier: ES.Identifier): boolean {
  if (use.type === 'BinaryExpression') return use.operator === 'instanceof';
  if (use.type !== 'NewExpression' || use.callee !== identifier) return false;
  return use.arguments.length > 0 && use.arguments[0]!.type !== 'SpreadElement';
}

function checkGlobalUse(parsed: ParsedFunction, identifier: ES.Identifier): void {
  const { name } = identifier;
  const use = parsed.parents.get(identifier)!;
  const members = membersRead(use, identifier);
  let isPure: boolean;
  if (CONSTANT_GLOBALS.has(name)) isPure = !isWritten(parsed, identifier);
  else if (members) {
    const isConstant = /^(?:NaN|[A-Z][A-Z\d_]*)$/.test(members[0] ?? '') && !isWritten(parsed, use);
    isPure =
      members.every((member) => member !== undefined && isPureMember(name, member)) &&
      (use.type !== 'MemberExpression' || isConstant || isOnlyCalled(parsed, use));
  } else if (name === 'Date') isPure = isDateOfGivenTime(use, identifier);
  else isPure = PURE_FUNCTIONS.has(name) && isOnlyCalled(parsed, identifier);

  if (!isPure) throw new Refusal(`${excerpt(parsed, use)} is not a pure use of a built-in`);
  if ((members ?? [undefined]).some((member) => isPatched(name, member))) {
    throw new Refusal(`${excerpt(parsed, use)} uses a built-in that has been patched`);
  }
}

function captured(name: string): Refusal {
  if (name in globalThis && !isKnownGlobal(name)) {
    return new Refusal(`it uses \`${name}\`, which may have effects or differ between threads`);
  }
  return new Refusal(
    `it captures \`${name}\`; for a faster backend, move that value or code into the function`,
  );
}

/** Throws a refusal unless the function uses nothing but its arguments and pure built-ins. */
export function checkPortable(
  { fn, constants = {} }: UserFunction,
  parsed: ParsedFunction,
  patches: readonly Patch[],
): void {
  const globals = parsed.free.filter(({ name }) => !Object.hasOwn(constants, name));
  const unknown = globals.find(({ name }) => !isKnownGlobal(name));
  if (unknown) throw captured(unknown.name);
  checkSyntax(parsed, patches);
  if (!(fn instanceof Function)) throw new Refusal('it comes from another realm');
  if (globals.length === 0) return;

  const shadowed = shadowedNames(fn, [...new Set(globals.map(({ name }) => name))]);
  if (!shadowed) {
    const { name } = globals[0]!;
    throw new Refusal(`without the inspector, \`${name}\` cannot be shown to be the built-in one`);
  }
  if (shadowed.length > 0) throw captured(shadowed[0]!);
  for (const identifier of globals) checkGlobalUse(parsed, identifier);
}
