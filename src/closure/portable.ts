// The rules for code that may be copied to another thread: it has no effects but on what it
// captures, and it means the same there.

import type * as ES from 'estree';
import { PRIVATE } from '../expr/added-names.js';
import {
  excerpt,
  functionAround,
  isWritten,
  staticName,
  type ParsedFunction,
} from '../expr/parse.js';
import { Refusal } from '../expr/refusal.js';
import {
  CONSTANT_GLOBALS,
  PURE_FUNCTIONS,
  isKnownGlobal,
  isPatched,
  isPureMember,
  type Patch,
} from './built-ins.js';
import type { Captured } from './inspect.js';
import { isUndeclared } from './script-syntax.js';

/** These lead from any value to shared objects. */
const ESCAPE_HATCHES = new Set(['constructor', 'prototype', '__proto__']);

/** Methods that call a function passed to them, and do nothing else with it. */
const TAKES_CALLBACK = /^(?:map|flatMap|filter|some|every|find|findIndex|from)$/;

const NOT_PORTABLE = new Set([
  'MetaProperty',
  'ImportExpression',
  'ClassExpression',
  'ClassDeclaration',
]);

/** Whether a `this` is that of a function inside this one, and not the one that it is called, or its class constructed, with. */
export function isInnerThis(parsed: ParsedFunction, node: ES.Node): boolean {
  let around = functionAround(parsed, node);
  while (around.type === 'ArrowFunctionExpression' && around !== parsed.node)
    around = functionAround(parsed, around);
  return around !== parsed.node && parsed.parents.get(around)!.type !== 'MethodDefinition';
}

/** Whether it may reach a property whose name is not in the source. */
export function hasUnknownKey(node: ES.Node, parent: ES.Node): boolean {
  if (node.type === 'BinaryExpression') return node.operator === 'in';
  if (node.type === 'Property') return node.computed && parent.type === 'ObjectPattern';
  if (node.type !== 'MemberExpression') return node.type === 'ForInStatement';
  const { property } = node;
  const isNumber = property.type === 'BinaryExpression' && property.operator !== '+';
  const isPrivate = property.type === 'Identifier' && property.name.startsWith(PRIVATE);
  return staticName(node) === undefined && !isNumber && !isPrivate;
}

export function checkPatchUse(parsed: ParsedFunction, patches: readonly Patch[]): void {
  if (patches.length === 0) return;
  for (const [node, parent] of parsed.parents) {
    const isRead =
      node.type === 'MemberExpression' ||
      (node.type === 'Property' && parent.type === 'ObjectPattern');
    const patch = hasUnknownKey(node, parent)
      ? patches[0]
      : isRead && patches.find(({ name }) => name === staticName(node));
    if (patch) {
      throw new Refusal(
        `${excerpt(parsed, node)} may use a patched ${patch.owner}.prototype.${patch.name}`,
      );
    }
  }
}

/** Whether a `stack` that it reads may be an error's. */
export function mayReadStack({ parents, free }: ParsedFunction): boolean {
  return (
    [...parents.keys()].some((node) => node.type === 'TryStatement') ||
    free.some((global) => global.name.endsWith('Error'))
  );
}

export function checkSyntax(parsed: ParsedFunction, patches: readonly Patch[]): void {
  const nodes = [...parsed.parents.keys()];
  const refuse = (node: ES.Node, why: string): never => {
    throw new Refusal(`${excerpt(parsed, node)} ${why}`);
  };
  const mayHaveError = mayReadStack(parsed);
  for (const node of nodes) {
    const parent = parsed.parents.get(node)!;
    if (node.type === 'ThisExpression' && isInnerThis(parsed, node))
      refuse(parent, 'uses the `this` of an inner function');
    if (NOT_PORTABLE.has(node.type)) refuse(node, 'cannot be copied to a worker');
    if (node.type !== 'MemberExpression' && node.type !== 'Property') continue;
    if (node.type === 'Property' && node.kind !== 'init') refuse(node, 'is a getter or setter');
    const name = staticName(node);
    if (parent.type === 'ObjectExpression' && name !== '__proto__') continue;
    if (name === 'stack' && mayHaveError) refuse(node, 'would differ between threads');
    if (name !== undefined && ESCAPE_HATCHES.has(name)) refuse(node, 'may reach shared state');
  }
  checkPatchUse(parsed, patches);
}

export function checkVariable(
  fn: object,
  parsed: ParsedFunction,
  identifier: ES.Identifier,
  { value, isFixed }: Captured,
): void {
  const { name } = identifier;
  if (isWritten(parsed, identifier))
    throw new Refusal(`it assigns to \`${name}\`; ${adviceOnWrites(name)}`);
  if (value === undefined && !isFixed && isUndeclared(fn, name))
    throw new Refusal(`\`${name}\` may not have been declared yet; declare it before the function`);
  if ((parsed.node as ES.FunctionExpression).id?.name === name && value !== fn)
    throw new Refusal(`\`${name}\` may mean two functions; rename one`);
}

export function checkPatches(patches: readonly Patch[]): void {
  const hidden = patches.find(({ implicit }) => implicit);
  if (hidden) throw new Refusal(`${hidden.owner}.prototype.${hidden.name} has been patched`);
}

/** A copy is strict-mode code. In these two ways, that could differ with no error to show for it. */
export function checkStrictness(
  functions: readonly { parsed: ParsedFunction; isStrict: boolean }[],
): void {
  const catches = functions.some(({ parsed }) =>
    [...parsed.parents.keys()].some(({ type }) => type === 'TryStatement'),
  );
  for (const code of functions) {
    const { parsed } = code;
    for (const [node, parent] of parsed.parents) {
      const isInBlock =
        node.type === 'FunctionDeclaration' &&
        !parsed.parents.get(parent)?.type.includes('Function');
      if (isInBlock && !code.isStrict) {
        throw new Refusal(`${excerpt(parsed, node)} is declared inside a block; make it a const`);
      }
      if (
        catches &&
        node.type === 'MemberExpression' &&
        isWritten(parsed, node) &&
        !code.isStrict
      ) {
        throw new Refusal(
          `${excerpt(parsed, parent)} sets a property in sloppy-mode code that catches errors`,
        );
      }
    }
  }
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

export function adviceOnEffect(code: string): string {
  return /Date\b/.test(code)
    ? 'read the clock once, into a const outside the function'
    : 'move that to a step of its own, as late as possible';
}

export function checkGlobal(parsed: ParsedFunction, identifier: ES.Identifier): void {
  const { name } = identifier;
  if (!isKnownGlobal(name)) {
    throw new Refusal(
      `it uses \`${name}\`, which may have effects or differ between threads; ${adviceOnEffect(name)}`,
    );
  }
  const use = parsed.parents.get(identifier)!;
  const members = membersRead(use, identifier);
  let isPure: boolean;
  if (CONSTANT_GLOBALS.has(name)) isPure = !isWritten(parsed, identifier);
  else if (members) {
    const isConstant =
      /^(?:NaN|[A-Z][A-Z\d_]*|\w*[iI]terator)$/.test(members[0] ?? '') && !isWritten(parsed, use);
    isPure =
      members.every((member) => member !== undefined && isPureMember(name, member)) &&
      (use.type !== 'MemberExpression' || isConstant || isOnlyCalled(parsed, use));
  } else if (name === 'Date') isPure = isDateOfGivenTime(use, identifier);
  else isPure = PURE_FUNCTIONS.has(name) && isOnlyCalled(parsed, identifier);

  if (!isPure)
    throw new Refusal(
      `${excerpt(parsed, use)} is not a pure use of a built-in; ${adviceOnEffect(name)}`,
    );
  if ((members ?? [undefined]).some((member) => isPatched(name, member))) {
    throw new Refusal(`${excerpt(parsed, use)} uses a built-in that has been patched`);
  }
}

export function adviceOnWrites(name: string): string {
  return name.startsWith('`this')
    ? 'use a local variable, or reset the field in startBundle or finishBundle'
    : 'use a local variable, a combine or Metrics instead, or pure() if it is only a cache';
}
