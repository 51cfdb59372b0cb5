// Rewrites the text of a function, a method or a class into an expression that can stand alone.

import { parse } from 'acorn';
import type * as ES from 'estree';
import { Refusal } from './refusal.js';
import { ADDED, OUTER_THIS, PRIVATE, SUPER } from './added-names.js';

export const PROLOGUE = '"use strict";';

/** Most functions need no rewriting, and are then parsed twice in a row. */
let last: { text: string; node: ES.Expression } | undefined;

export function parseExpression(text: string): ES.Expression | undefined {
  if (last?.text === text) return last.node;
  try {
    const options = { ecmaVersion: 'latest', ranges: true, checkPrivateFields: false } as const;
    const { body } = parse(PROLOGUE + text, options) as ES.Program;
    return (last = { text, node: (body[1] as ES.ExpressionStatement).expression }).node;
  } catch {
    return undefined;
  }
}

/** Every node below the root, with its parent. */
export function findParents(root: ES.Node): Map<ES.Node, ES.Node> {
  const parents = new Map<ES.Node, ES.Node>();
  for (const queue = [root]; queue.length > 0;) {
    const parent = queue.pop()!;
    for (const value of Object.values(parent) as unknown[]) {
      if (typeof value !== 'object') continue;
      for (const child of (Array.isArray(value) ? value : [value]) as (ES.Node | null)[]) {
        if (typeof child?.type !== 'string') continue;
        parents.set(child, parent);
        queue.push(child);
      }
    }
  }
  return parents;
}

export function textOf(text: string, { range }: ES.Node): string {
  return text.slice(range![0] - PROLOGUE.length, range![1] - PROLOGUE.length);
}

type Edit = [from: number, to: number, replacement: string];

/** A node's text, with its private names and an outer `this` rewritten. An edit inside another one is dropped. */
function rewrite(text: string, root: ES.Node, edits: Edit[] = []): string {
  const parents = findParents(root);
  const nameOfThis = (node: ES.Node): string => {
    let around: ES.Node | undefined = node;
    while (around && !/^(?:Function|Class)/.test(around.type)) around = parents.get(around);
    return around ? 'this' : OUTER_THIS;
  };
  for (const [node, parent] of parents) {
    if (node.type === 'ThisExpression') edits.push([...node.range!, nameOfThis(node)]);
    if (node.type !== 'PrivateIdentifier') continue;
    const key = `[${PRIVATE}${node.name}]`;
    if (parent.type === 'MemberExpression' && parent.object.type === 'ThisExpression') {
      edits.push([...parent.range!, nameOfThis(parent) + key]);
    } else if ('key' in parent) edits.push([...node.range!, key]);
    else
      throw new Refusal(`it uses the private name #${node.name} of another object than \`this\``);
  }
  const whole = PROLOGUE + text;
  let [at, result] = [root.range![0], ''];
  for (const [from, to, replacement] of edits.sort((a, b) => a[0] - b[0] || b[1] - a[1])) {
    if (from < at) continue;
    result += whole.slice(at, from) + replacement;
    at = to;
  }
  return result + whole.slice(at, root.range![1]);
}

/** A comment after a private field, where a copy hides the property that stands for it. */
function markOf({ type, key }: ES.MethodDefinition | ES.PropertyDefinition): string {
  const isField = type === 'PropertyDefinition' && key.type === 'PrivateIdentifier';
  return isField ? `/*${PRIVATE}${key.name}*/` : '';
}

/**
 * Only what `new` runs is kept. Evaluating the rest again could have effects, and the methods and
 * static fields are copied as they are now.
 */
function constructorOnly(text: string, node: ES.ClassExpression): string {
  const edits: Edit[] = node.superClass ? [[...node.superClass.range!, ` ${SUPER}`]] : [];
  for (const member of node.body.body) {
    const isKept =
      member.type !== 'StaticBlock' &&
      !member.static &&
      (member.type === 'PropertyDefinition' ||
        member.kind === 'constructor' ||
        member.key.type === 'PrivateIdentifier');
    if (!isKept) edits.push([...member.range!, ';']);
    else if (member.computed) throw new Refusal('its class has a field with a computed name');
    // Without this, a rewritten name would continue the line before it.
    else edits.push([member.range![1], member.range![1], `;${markOf(member)}`]);
  }
  return `(${rewrite(text, node, edits)})`;
}

export function standalone(source: string): string {
  if (source.includes(ADDED)) throw new Refusal(`it uses the reserved name ${ADDED}`);
  const plain = `(${source}\n)`;
  const node = parseExpression(plain);
  if (node?.type === 'ClassExpression') return constructorOnly(plain, node);
  if (node?.type.endsWith('FunctionExpression'))
    return (node.type === 'ArrowFunctionExpression' ? /#|this/ : /#/).test(source)
      ? `(${rewrite(plain, node)})`
      : plain;

  const inClass = `(class { static ${source}\n})`;
  const method = (parseExpression(inClass) as ES.ClassExpression | undefined)?.body.body[0];
  if (method?.type !== 'MethodDefinition') {
    throw new Refusal('its source cannot stand alone as a strict-mode function');
  }
  const { value } = method;
  const head = `${value.async ? 'async ' : ''}${value.generator ? '*' : ''}method`;
  return `({ __proto__: ${SUPER}, ${head}${rewrite(inClass, value)} }).method`;
}
