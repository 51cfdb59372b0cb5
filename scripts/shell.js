// Shared by the set-up scripts. They are plain JavaScript because they run before any install.

import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

/**
 * Runs a command, and ends this process if it fails. Its output goes to standard error, which
 * leaves standard output to the job that follows.
 * @param {string} command
 * @param {string} [folder]
 * @returns {void}
 */
export function run(command, folder = '.') {
  const { status } = spawnSync(command, { cwd: join(ROOT, folder), shell: true, stdio: [0, 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

/**
 * When a file, or anything in a folder but what is installed or generated, last changed.
 * @param {string} path
 * @returns {number}
 */
function lastChange(path) {
  const stats = statSync(path);
  if (!stats.isDirectory()) return stats.mtimeMs;
  const names = readdirSync(path).filter((name) => !/^(node_modules|build|generated)$/.test(name));
  return Math.max(0, ...names.map((name) => lastChange(join(path, name))));
}

/**
 * @param {string} output
 * @param {string[]} inputs
 * @returns {boolean}
 */
export function isStale(output, inputs) {
  if (!existsSync(join(ROOT, output))) return true;
  const made = lastChange(join(ROOT, output));
  return inputs.some((input) => lastChange(join(ROOT, input)) > made);
}
