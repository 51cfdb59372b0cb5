// What only the whole script around a function shows: its mode, and whether a variable has been declared.

import { parse } from 'acorn';
import type * as ES from 'estree';
import { MIB } from '../core/memory.js';
import { isFunction } from '../expr/parse.js';
import { findParents } from '../expr/source.js';
import type { Inspector } from './inspect.js';
import { locationOf, scriptText } from './internals.js';

/** Parsing a longer script would delay the run by over a second. */
const MOST_SCRIPT_CHARACTERS = 2 * MIB;

const STARTS_STRICT = /^(?:\s|\/\/.*\n|#!.*\n|\/\*(?:(?!\*\/)[^])*\*\/)*(["'])use strict\1/;

export interface ScriptSyntax {
  program: ES.Program;
  parents: Map<ES.Node, ES.Node>;
  /** Where each line starts. */
  lines: number[];
}

/** Trees are large, and most questions are about the same script as the one before. */
let last: { id: string; syntax: WeakRef<ScriptSyntax> } | undefined;

function parseScript(text: string): ES.Program | undefined {
  for (const sourceType of ['module', 'script'] as const) {
    try {
      const options = {
        ecmaVersion: 'latest',
        allowReturnOutsideFunction: true,
        ranges: true,
      } as const;
      return parse(text, { ...options, sourceType }) as ES.Program;
    } catch {
      // Sloppy-mode code is no module.
    }
  }
  return undefined;
}

export function syntaxOf(id: string): ScriptSyntax | undefined {
  const known = last?.id === id ? last.syntax.deref() : undefined;
  if (known) return known;
  const text = scriptText(id);
  const program = text && text.length <= MOST_SCRIPT_CHARACTERS ? parseScript(text) : undefined;
  if (!program) return undefined;
  const lines = [
    0,
    ...Array.from(text!.matchAll(/\r\n?|[\n\u2028\u2029]/g), (end) => end.index + end[0].length),
  ];
  const syntax = { program, parents: findParents(program), lines };
  last = { id, syntax: new WeakRef(syntax) };
  return syntax;
}

function holds({ range }: ES.Node, at: number): boolean {
  return range![0] <= at && at < range![1];
}

/** The nodes that hold a place in a script, innermost first. */
export function nodesAt({ program, parents }: ScriptSyntax, at: number): ES.Node[] {
  // Each node comes after its parent.
  return [program, ...[...parents.keys()].filter((node) => holds(node, at))].reverse();
}

/** A function's own node, and then those around it. */
export function nodesAround(fn: object): { syntax: ScriptSyntax; nodes: ES.Node[] } | undefined {
  const location = locationOf(fn);
  const syntax = location && syntaxOf(location.scriptId);
  const at = syntax && offsetOf(syntax, location);
  if (at === undefined) return undefined;
  const nodes = nodesAt(syntax!, at);
  const own = nodes.findIndex((node) => isFunction(node) || node.type.startsWith('Class'));
  const length = Function.prototype.toString.call(fn).length;
  // A script that was given an offset counts its lines from there. A method's text starts at its name.
  const isRight = nodes
    .slice(own, own + 2)
    .some(
      ({ range }) =>
        range![1] - range![0] - length >= 0 && range![1] - range![0] - length <= 'static '.length,
    );
  return own >= 0 && isRight ? { syntax: syntax!, nodes: nodes.slice(own) } : undefined;
}

export function offsetOf(
  { lines }: ScriptSyntax,
  { lineNumber, columnNumber = 0 }: { lineNumber: number; columnNumber?: number | undefined },
): number | undefined {
  return lineNumber < lines.length ? lines[lineNumber]! + columnNumber : undefined;
}

/** Whether a function is strict-mode code. Unless that `matters` to it, one that does not show it counts as strict. */
export function modeOf(
  fn: object,
  inspector: Inspector,
  matters: boolean,
): 'strict' | 'sloppy' | 'unknown' {
  if (Object.hasOwn(fn, 'caller')) return 'sloppy';
  if (!matters || inspector.isStrict(fn)) return 'strict';
  if (STARTS_STRICT.test(scriptText(inspector.internalsOf(fn)?.scriptId ?? '') ?? ''))
    return 'strict';
  const isStrict = (node: ES.Node): boolean => {
    if (node.type === 'Program')
      return node.body.some(({ type }) => /^(?:Import|Export)/.test(type));
    const body = isFunction(node) && node.body.type === 'BlockStatement' ? node.body.body : [];
    return (
      node.type.startsWith('Class') ||
      body.some((first) => 'directive' in first && first.directive === 'use strict')
    );
  };
  const around = nodesAround(fn);
  return around ? (around.nodes.some(isStrict) ? 'strict' : 'sloppy') : 'unknown';
}

/**
 * For a captured variable that shows as undefined: whether its declaration may be still to run, so that reading it
 * throws. One that stands before the function has run, and so has one that nothing before it waits for or skips.
 */
export function isUndeclared(fn: object, name: string): boolean {
  const around = nodesAround(fn);
  if (!around) return true;
  const { syntax, nodes } = around;
  const { parents } = syntax;
  const functionOf = (node: ES.Node): ES.Node => {
    let outer = parents.get(node)!;
    while (!isFunction(outer) && parents.has(outer)) outer = parents.get(outer)!;
    return outer;
  };
  const declarations = [...parents.keys()].flatMap((node) => {
    if (node.type !== 'Identifier' || node.name !== name) return [];
    let [part, parent]: ES.Node[] = [node, parents.get(node)!];
    while (/Pattern$|^Property$|^RestElement$/.test(parent!.type))
      [part, parent] = [parent, parents.get(parent!)!];
    const isDeclared =
      parent!.type.startsWith('Import') ||
      (/^(?:VariableDeclarator|ClassDeclaration)$/.test(parent!.type) &&
        (parent as ES.VariableDeclarator).id === part);
    const statement = parent!.type === 'ClassDeclaration' ? parent! : parents.get(parent!)!;
    if (!isDeclared || (statement as ES.VariableDeclaration).kind === 'var') return [];
    let block = parents.get(statement)!;
    if (block.type.startsWith('Export')) block = parents.get(block)!;
    if (block.type === 'SwitchCase') block = parents.get(block)!;
    return nodes.includes(block) ? [{ declarator: parent!, block }] : [];
  });
  return declarations.some(({ declarator, block }) => {
    if (declarator.type.startsWith('Import') || block.type === 'SwitchStatement') return true;
    const end = declarator.range![1];
    const statement = nodes[nodes.indexOf(block) - 1]!;
    const isHoisted =
      ('declaration' in statement ? statement.declaration : statement)?.type ===
      'FunctionDeclaration';
    if (end <= nodes[0]!.range![0] && !isHoisted) return false;
    return [...parents.keys()].some(
      (node) =>
        node.range![0] < end &&
        node.range![0] >= block.range![0] &&
        (/^(?:Await|Yield|Return|Throw|Break|Continue)/.test(node.type) ||
          ('await' in node && node.await)) &&
        functionOf(node) === functionOf(declarator),
    );
  });
}

/** Whether an identifier is part of a declaration, or of a function's parameters. */
export function isDeclared({ parents }: ScriptSyntax, identifier: ES.Node): boolean {
  let [node, parent] = [identifier, parents.get(identifier)!];
  while (/Pattern$|^Property$|^RestElement$/.test(parent.type))
    [node, parent] = [parent, parents.get(parent)!];
  if (parent.type === 'VariableDeclarator') return parent.id === node;
  return /Function|^CatchClause$|^ClassDeclaration$/.test(parent.type);
}
