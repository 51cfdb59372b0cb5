// Whether a function's results are written out as literals. Such an object is new, and has nothing hidden.

import type * as ES from 'estree';
import { functionAround, isFunction, staticName, type ParsedFunction } from './parse.js';
import type { Usage } from './translate.js';

function isLiteral(node: ES.Node | null | undefined): boolean {
  if (node?.type !== 'ObjectExpression') return node?.type === 'ArrayExpression';
  return node.properties.every(
    (entry) => entry.type === 'Property' && entry.kind === 'init' && !entry.computed,
  );
}

/** Of its value, or of a DoFn's main output. */
export function givesLiterals(parsed: ParsedFunction, usage: Usage): boolean {
  const { node, parents, locals } = parsed;
  if (!isFunction(node) || node.generator || usage === 'iterable') return false;
  const returned = [...parents.keys()].flatMap((part) =>
    part.type === 'ReturnStatement' && part.argument && functionAround(parsed, part) === node
      ? part.argument
      : [],
  );
  if (node.body.type !== 'BlockStatement') returned.push(node.body);
  if (usage === 'value') return returned.every(isLiteral);

  const context = locals.get(node.params[1]!);
  const calls = (context?.references ?? []).map(({ identifier }) => {
    const member = parents.get(identifier as ES.Node)!;
    const call = parents.get(member);
    const isCalled =
      member.type === 'MemberExpression' &&
      call?.type === 'CallExpression' &&
      call.callee === member;
    return isCalled ? { name: staticName(member), call } : undefined;
  });
  return (
    context !== undefined &&
    calls.every((use) => use && (use.name !== 'output' || isLiteral(use.call.arguments[0]))) &&
    returned.every((value) =>
      calls.some((use) => use!.call === value && use!.name?.startsWith('output')),
    )
  );
}
