// The scripts that functions come from, and which variables those scripts assign to. The inspector
// does not tell a const from a let, but only code in a variable's own script can assign to it.

import type * as ES from 'estree';
import { isWritten } from '../expr/parse.js';
import type { Inspector } from './inspect.js';
import { listScripts, locationOf } from './internals.js';
import { isDeclared, syntaxOf, type ScriptSyntax } from './script-syntax.js';

export interface Script {
  id: string;
  url: string;
}

interface Names {
  /** Whatever their scopes. `eval` is among them if the script uses it. */
  assigned: Set<string>;
  /** By local name. */
  imports: Map<string, { from: string; name: string }>;
  /** By local name, too. */
  exported: Set<string>;
  exportedConstants: Set<string>;
}

/** Listing takes tens of milliseconds, and a script never changes. */
let urls = new Map<string, string>();
const namesByScript = new Map<string, Names | undefined>();
const MOST_SCRIPTS_KEPT = 256;

function urlOf(id: string | undefined): string {
  if (id !== undefined && !urls.has(id)) urls = new Map([[id, ''], ...listScripts()]);
  return urls.get(id!) ?? '';
}

function scriptOf(fn: object): Script | undefined {
  const id = locationOf(fn)?.scriptId;
  return id === undefined ? undefined : { id, url: urlOf(id) };
}

export function isNodesOwn(fn: object, inspector: Inspector): boolean {
  return urlOf(inspector.internalsOf(fn)?.scriptId).startsWith('node:');
}

/** The name of the npm package that it comes from. */
export function packageOf(fn: object, inspector: Inspector): string | undefined {
  const url = urlOf(inspector.internalsOf(fn)?.scriptId).replaceAll('\\', '/');
  return /.*\/node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(url)?.[1];
}

/** Whether it names a variable that other modules can read. Vite's modules export theirs through getters. */
function isExport(syntax: ScriptSyntax, identifier: ES.Node): boolean {
  const { parents } = syntax;
  let node = parents.get(identifier);
  if (node!.type === 'ExportSpecifier') return true;
  if (node!.type === 'ReturnStatement') {
    while (node && node.type !== 'CallExpression') node = parents.get(node);
    return [node?.callee, node?.arguments[0]].some(
      (part) => part?.type === 'Identifier' && part.name.startsWith('__vite_ssr_export'),
    );
  }
  while (
    /Pattern$|^Property$|^RestElement$|^VariableDeclarat|^(?:Function|Class)Declaration$/.test(
      node!.type,
    )
  )
    node = parents.get(node!);
  return node!.type.startsWith('Export') && isDeclared(syntax, identifier);
}

function findNames(syntax: ScriptSyntax): Names {
  const { parents } = syntax;
  const names: Names = {
    assigned: new Set(),
    imports: new Map(),
    exported: new Set(),
    exportedConstants: new Set(),
  };
  for (const [node, parent] of parents) {
    if (node.type === 'Identifier') {
      if (node.name === 'eval' || (isWritten({ parents }, node) && !isDeclared(syntax, node)))
        names.assigned.add(node.name);
      if (isExport(syntax, node)) names.exported.add(node.name);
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
    const syntax = syntaxOf(id);
    namesByScript.set(id, syntax && findNames(syntax));
  }
  return namesByScript.get(id);
}

/** Whether other modules may see a variable of this function's script, under any name. */
export function mayBeExported(fn: object, name: string): boolean {
  return namesIn(scriptOf(fn)?.id)?.exported.has(name) ?? true;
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
