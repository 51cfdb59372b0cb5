// Which properties of its context a DoFn reads.

import type * as ES from 'estree';
import { isFunction, isWritten, staticName, type ParsedFunction } from './parse.js';

function namesOfPattern(pattern: ES.Node): (string | undefined)[] {
  if (pattern.type !== 'ObjectPattern') return [undefined];
  return pattern.properties.map((entry) =>
    entry.type === 'Property' ? staticName(entry) : undefined,
  );
}

/** The names read from a parameter; undefined among them if the object itself gets away. */
function namesRead(
  parsed: ParsedFunction,
  parameter: ES.Pattern | undefined,
): (string | undefined)[] {
  if (!parameter) return [];
  if (parameter.type !== 'Identifier') return namesOfPattern(parameter);
  return parsed.locals.get(parameter)!.references.flatMap(({ identifier }) => {
    const use = parsed.parents.get(identifier as ES.Node)!;
    if (use.type === 'VariableDeclarator' && use.init === identifier) return namesOfPattern(use.id);
    if (use.type !== 'MemberExpression' || use.object !== identifier) return [undefined];
    return [isWritten(parsed, use) ? undefined : staticName(use)];
  });
}

/** The names that a DoFn's `process` reads from its context; undefined among them if that gets away. */
export function contextRead(parsed: ParsedFunction): (string | undefined)[] {
  if (!isFunction(parsed.node)) return [undefined];
  const [element, context] = parsed.node.params;
  return element?.type === 'RestElement' ? [undefined] : namesRead(parsed, context);
}
