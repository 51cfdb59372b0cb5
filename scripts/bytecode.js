// Saves the bundles' bytecode. Loading it has a cost for every function, so the files that
// ordinary runs load keep only the functions that those runs call.

import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { ROOT } from './shell.js';

/**
 * @param {string[]} names
 * @returns {void}
 */
export function writeBytecode(names) {
  copyFileSync(join(ROOT, 'scripts/load.cjs'), join(ROOT, 'dist/load.cjs'));
  const { FOLDER, compile } = createRequire(ROOT)('./dist/load.cjs');
  mkdirSync(FOLDER);
  /** @type {Record<string, string>} */
  const rehearsed = JSON.parse(
    execFileSync(process.execPath, [join(ROOT, 'scripts/rehearse.js')], {
      encoding: 'utf8',
      maxBuffer: Infinity,
      stdio: ['ignore', 'pipe', 'inherit'],
    }),
  );
  for (const name of names) {
    const source = readFileSync(join(ROOT, 'dist', name));
    const used = rehearsed[`./${name}`];
    const bytecode = used
      ? Buffer.from(used, 'base64')
      : compiledWhole(() => compile(name, source));
    writeFileSync(join(FOLDER, `${name}.bin`), Buffer.concat([source, bytecode]));
  }
}

/**
 * @param {() => import('node:vm').Script} compile
 * @returns {Buffer}
 */
function compiledWhole(compile) {
  setFlagsFromString('--no-lazy');
  const script = compile();
  // V8 takes the result only under the flags with which it was saved.
  setFlagsFromString('--lazy');
  return script.createCachedData();
}
