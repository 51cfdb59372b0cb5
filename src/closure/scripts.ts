// The scripts that functions come from, and which variables those scripts assign to. The inspector
// does not tell a const from a let, but only code in a variable's own script can assign to it.

import { parse } from 'acorn';
import type * as ES from 'estree';
import { MIB } from '../core/memory.js';
import { isWritten } from '../expr/parse.js';
import { findParents } from '../expr/source.js';
import { listScripts, scriptIdOf, scriptText } from './internals.js';

export interface Script {
  id: string;
  url: string;
}

interface Names {
  /** Whatever their scopes. `eval` is among them if the script uses it. */
  assigned: Set<string>;
  /** By local name. */
  imports: Map<string, { from: string; name: string }>;
  exportedConstants: Set<string>;
}

/** Parsing a longer script would delay the run by over a second. */
const MOST_SCRIPT_CHARACTERS = 2 * MIB;

/** Listing takes tens of milliseconds, and a script never changes. */
let urls = new Map<string, string>();
const namesByScript = new Map<string, Names | undefined>();
const MOST_SCRIPTS_KEPT = 256;

export function scriptOf(fn: object): Script | undefined {
  const id = scriptIdOf(fn);
  if (id === undefined) return undefined;
  if (!urls.has(id)) urls = listScripts();
  return { id, url: urls.get(id) ?? '' };
}

function parseScript(text: string): ES.Program | undefined {
  for (const sourceType of ['module', 'script'] as const) {
    try {
      const options = { ecmaVersion: 'latest', allowReturnOutsideFunction: true } as const;
      return parse(text, { ...options, sourceType }) as ES.Program;
    } catch {
      // Sloppy-mode code is no module.
    }
  }
  return undefined;
}

function findNames(program: ES.Program): Names {
  const names: Names = { assigned: new Set(), imports: new Map(), exportedConstants: new Set() };
  const parents = findParents(program);
  const isDeclared = (node: ES.Node): boolean => {
    let parent = parents.get(node)!;
    while (/Pattern$|^Property$|^RestElement$/.test(parent.type)) parent = parents.get(parent)!;
    return /^VariableDeclarator$|Function|^CatchClause$/.test(parent.type);
  };
  for (const [node, parent] of parents) {
    if (node.type === 'Identifier') {
      if (node.name === 'eval' || (isWritten({ parents }, node) && !isDeclared(node)))
        names.assigned.add(node.name);
    } else if (parent.type === 'ImportDeclaration' && 'local' in node) {
      if (node.type === 'ImportNamespaceSpecifier') continue;
      const imported = node.type === 'ImportSpecifier' ? node.imported : undefined;
      names.imports.set((node.local as ES.Identifier).name, {
        from: String(parent.source.value),
        name: imported?.type === 'Identifier' ? imported.name : 'default',
      });
    } else if (parent.type === 'ExportNamedDeclaration' && node.type === 'VariableDeclaration') {
      for (const { id } of node.kind === 'const' ? node.declarations : [])
        if (id.type === 'Identifier') names.exportedConstants.add(id.name);
    }
  }
  return names;
}

function namesIn(id: string | undefined): Names | undefined {
  if (id === undefined) return undefined;
  if (!namesByScript.has(id)) {
    if (namesByScript.size === MOST_SCRIPTS_KEPT) namesByScript.clear();
    const text = scriptText(id);
    const program = text && text.length <= MOST_SCRIPT_CHARACTERS ? parseScript(text) : undefined;
    namesByScript.set(id, program && findNames(program));
  }
  return namesByScript.get(id);
}

/** False only if no code anywhere can assign to a variable that the function captures. */
export function mayBeAssigned(fn: object, name: string, value: unknown): boolean {
  const script = scriptOf(fn);
  const names = namesIn(script?.id);
  if (!script || !names || names.assigned.has('eval')) return true;
  const imported = names.imports.get(name);
  if (!imported) return names.assigned.has(name);

  const url = URL.canParse(imported.from, script.url) && new URL(imported.from, script.url).href;
  const exporter = namesIn([...urls].find(([, known]) => known === url)?.[0]);
  if (exporter?.exportedConstants.has(imported.name)) return false;
  // A package does not swap the functions and objects that it exports.
  return Object(value) !== value || (exporter?.assigned.has(imported.name) ?? false);
}
