// Installs the package as a user would, in a folder outside the checkout.

import { exec } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ROOT, TRIPS, file, folder } from '../support/index.js';

/** `npm test` passes on settings that belong to the checkout. */
const ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|config_(local_)?prefix)/.test(name),
  ),
);

export function shell(command: string, cwd: string) {
  return new Promise<{ code: unknown; stdout: string; stderr: string }>((resolve) => {
    exec(command, { cwd, env: ENV }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

/** What it prints. It must succeed. */
export async function output(command: string, cwd: string): Promise<string> {
  const { code, stdout, stderr } = await shell(command, cwd);
  expect(code, `${command}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

/** A development tool of the checkout. */
export function tool(name: string): string {
  return `"${join(ROOT, 'node_modules/.bin', name)}"`;
}

export async function pack(): Promise<string> {
  const into = folder();
  const name = await output(
    `npm pack --silent --ignore-scripts --pack-destination "${into}"`,
    ROOT,
  );
  return join(into, name.trim());
}

/** Returns the project, whose name has what paths and URLs tend to trip on. */
export async function install(what: string, flags = ''): Promise<string> {
  const project = join(folder(), 'my äpp #1');
  cpSync(TRIPS, join(project, 'trips.csv'));
  file('{}', 'package.json', project);
  await output(`npm install --prefer-offline --no-audit --no-fund ${flags} "${what}"`, project);
  return project;
}
