// Starts a user's program as Node's entry point, with the loader and the watcher ahead of it.

import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { require } from '../../core/require.js';
import { quote } from '../../core/text.js';
import type { RunCommand } from '../commands.js';
import { UsageError } from '../failure.js';
import { supervise } from '../supervisor.js';

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function startProgram({ program, args, orders }: RunCommand): void {
  if (!isFile(program))
    throw new UsageError(`There is no file ${quote(program)}. Check the program's path.`);
  if (/\.(?![cm]?js$|m?ts$)\w+$/.test(program)) {
    throw new UsageError(
      `${quote(program)} is not a program. Its name must end in .ts, .mts, .js, .mjs or .cjs.`,
    );
  }
  const flags = [
    // As a flag, it also reaches the workers that import DoFns.
    `--import=${pathToFileURL(require.resolve('#cli-preload')).href}`,
    '--disable-warning=MODULE_TYPELESS_PACKAGE_JSON',
  ];
  supervise([...flags, resolve(program), ...args], orders);
}
