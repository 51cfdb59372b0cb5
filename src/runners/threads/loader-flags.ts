// The flags with which a worker loads modules as the host does.

import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const LOADS_MODULES = /^(?:-r|-C|--(?:require|import|conditions|(?:experimental-)?loader))$/;
const CHANGES_LOADING =
  /^--(?:require=|import=|conditions=|loader=|experimental-(?!permission)|enable-source-maps)/;
/** By name, or by the path or URL that its command gives. */
const IMPORTS_TSX =
  /^--import=(?:tsx(?:\/esm)?|((?:file:|\/).*\/tsx\/dist\/(?:loader|esm\/index)\.mjs))$/;

/** Before Node 22, importing tsx installs its hooks on the main thread only. */
function tsxFlags(): string[] {
  const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS ?? '').split(/\s+/)];
  const match = flags
    .map((flag, i) => IMPORTS_TSX.exec(flags[i - 1] === '--import' ? `--import=${flag}` : flag))
    .find(Boolean);
  if (!match) return [];
  try {
    const api = createRequire(match[1] ?? join(process.cwd(), 'index.js')).resolve('tsx/esm/api');
    // Its CommonJS build cannot find its own hooks.
    const url = pathToFileURL(api.replace(/\.cjs$/, '.mjs'));
    // The import is awaited apart, since dist/load.cjs rewrites one that is not, even in a string.
    const source = `const tsx = import(${JSON.stringify(url)}); try { (await tsx).register(); } catch {}`;
    return [`--import=data:text/javascript,${encodeURIComponent(source)}`];
  } catch {
    // The workers then fail to load the module, and the plan says so.
    return [];
  }
}

/** Only those that decide how modules load: some others stop a worker from starting. */
export function loaderFlags(): string[] {
  const inherited = process.execArgv.filter(
    (flag, i, all) =>
      CHANGES_LOADING.test(flag) ||
      LOADS_MODULES.test(flag) ||
      LOADS_MODULES.test(all[i - 1] ?? ''),
  );
  return [...tsxFlags(), ...inherited];
}
