// Module hooks that load TypeScript, and find what a compiler would. A task on a cluster has them too.

import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { InitializeHook, LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { require } from '../../core/require.js';

const TYPESCRIPT = /^file:[^?#]*\.m?ts(?:[?#]|$)/;
const PATH = /^(?:\.\.?(?:\/|$)|\/|file:|#)/;
const MISSING = ['ERR_MODULE_NOT_FOUND', 'ERR_UNSUPPORTED_DIR_IMPORT'];

/** What else an import may mean, if there is no such file. */
function otherSpellings(specifier: string): string[] {
  if (/\.m?js$/.test(specifier)) return [specifier.replace(/js$/, 'ts')];
  const stem = specifier.replace(/\/$/, '');
  return ['.ts', '.js', '/index.ts', '/index.js'].map((ending) => stem + ending);
}

/** On a cluster, the folder that has the driver's files under their own paths. */
let mirror: string | undefined;

export const initialize: InitializeHook<string | undefined> = (folder) => void (mirror = folder);

function mirrored(specifier: string): string {
  if (!mirror || !/^(?:\/|file:)/.test(specifier)) return specifier;
  const path = mirror + fileURLToPath(new URL(specifier, 'file:'));
  return existsSync(path) ? pathToFileURL(path).href : specifier;
}

export const resolve: ResolveHook = async (given, context, next) => {
  const specifier = mirrored(given);
  try {
    return await next(specifier, context);
  } catch (error) {
    if (!MISSING.includes((error as NodeJS.ErrnoException).code!)) throw error;
    // The program's own copy comes first, and this one stands in for it.
    if (specifier === 'beamfuse')
      return next(specifier, { ...context, parentURL: import.meta.url });
    for (const other of PATH.test(specifier) ? otherSpellings(specifier) : []) {
      try {
        return await next(other, context);
      } catch {
        // The error to report is about the name that was written.
      }
    }
    throw error;
  }
};

export const load: LoadHook = async (url, context, next) => {
  if (!TYPESCRIPT.test(url)) return next(url, context);
  const path = fileURLToPath(url);
  const { transform } = require('sucrase') as typeof import('sucrase');
  const text = await readFile(path, 'utf8');
  try {
    // Only the types go: lines keep their numbers, and no helper comes between a function and the kernels.
    const { code } = transform(text, { transforms: ['typescript'], disableESTransforms: true });
    return { format: 'module', source: code, shortCircuit: true };
  } catch (error) {
    const { message, loc } = error as Error & { loc?: { line: number; column: number } };
    const place = loc ? `:${loc.line}:${loc.column}` : '';
    throw new SyntaxError(`${path}${place}: ${message.replace(/ \(\d+:\d+\)$/, '')}`);
  }
};
