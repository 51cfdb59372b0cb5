// What a function's source shows of the properties that it reads, where no exact answer is possible.

import { types } from 'node:util';
import type * as ES from 'estree';
import type { Inspector } from '../closure/inspect.js';
import type { UserFunction } from '../core/graph.js';
import { isFunction, isWritten, staticName, type ParsedFunction } from '../expr/parse.js';
import { Refusal, orRefusal } from '../expr/refusal.js';

/** Asking the inspector about a function takes about a millisecond. */
const MAX_FOLLOWED = { objects: 50, items: 1000 };

function namesIn(parsed: ParsedFunction): string[] {
  return [...parsed.parents].flatMap(([node, parent]) => {
    if (node.type === 'MemberExpression')
      return isWritten(parsed, node) ? [] : (staticName(node) ?? []);
    if (node.type === 'Property')
      return parent.type === 'ObjectPattern' ? (staticName(node) ?? []) : [];
    const isArgument = parent.type === 'CallExpression' || parent.type === 'ArrayExpression';
    const isText = node.type === 'Literal' && typeof node.value === 'string';
    return isText && (isArgument || parent.type === 'VariableDeclarator') ? String(node.value) : [];
  });
}

/** The properties that a function and its helpers spell out, and the captured strings that may name one. */
export function namesMentioned(
  { fn, self, constants }: UserFunction,
  inspector: Inspector,
): string[] {
  const names = new Set<string>();
  const seen = new Set<object>();
  const follow = (value: unknown, members: readonly string[], holder?: object): void => {
    if (typeof value === 'string' || typeof value === 'number') names.add(String(value));
    if (Object(value) !== value || types.isProxy(value) || seen.size >= MAX_FOLLOWED.objects)
      return;
    const object = value as object;
    if (seen.has(object)) return;
    seen.add(object);
    if (typeof value === 'function') return followFunction(object, holder);
    const length = Array.isArray(object) ? Math.min(object.length, MAX_FOLLOWED.items) : 0;
    for (const key of [...members, ...Array.from({ length }, (_, i) => String(i))]) {
      const member = orRefusal(() => inspector.member(object, key));
      if (member && !(member instanceof Refusal)) follow(member.descriptor.value, members, object);
    }
  };
  const followFunction = (callee: object, holder: object | undefined): void => {
    const examined = orRefusal(() => inspector.callee(callee));
    if ('kind' in examined && examined.kind === 'bound') {
      for (const argument of examined.args) follow(argument, []);
      return follow(examined.target, [], Object(examined.self) as object);
    }
    const parsed = inspector.parsed(callee);
    if (!parsed) return;
    const own = [...new Set(namesIn(parsed))];
    // The engine's own functions name only the parts of its pairs.
    if (callee !== fn || !constants) for (const name of own) names.add(name);
    for (const name of new Set(parsed.free.map((identifier) => identifier.name))) {
      const captured = orRefusal(() => inspector.variable(callee, name));
      if (captured && !(captured instanceof Refusal)) follow(captured.value, own);
    }
    if (holder) seen.delete(holder);
    follow(holder, own);
  };
  follow(fn, [], self);
  return [...names];
}

/** Whether a function loops over the properties of a parameter, and so reads them all. */
export function enumeratesParameter({ node, locals, parents }: ParsedFunction): boolean {
  const uses = (isFunction(node) ? node.params : [])
    .flatMap((parameter) => locals.get(parameter)?.references ?? [])
    .map(({ identifier }) => parents.get(identifier as ES.Node)!);
  const calls = (use: ES.Node, method: string): boolean =>
    use.type === 'CallExpression' &&
    use.callee.type === 'MemberExpression' &&
    staticName(use.callee) === method;
  const isIndexed = uses.some((use) => use.type === 'MemberExpression' && !staticName(use));
  return uses.some(
    (use) =>
      calls(use, 'values') ||
      calls(use, 'entries') ||
      (isIndexed && (use.type === 'ForInStatement' || calls(use, 'keys'))),
  );
}
