// Notes which kernels this thread calls. A test file must route `instantiate` through `noting`.

import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ASSEMBLY = fileURLToPath(new URL('../../assembly', import.meta.url));
const exported = new Set<string>();
const called = new Set<string>();

export function noting(exports: Record<string, any>) {
  const noted = Object.entries(exports).map(([name, kernel]) => {
    if (typeof kernel !== 'function') return [name, kernel];
    exported.add(name);
    return [name, (...given: unknown[]) => (called.add(name), kernel(...given))];
  });
  return Object.fromEntries(noted);
}

/** Of those that JavaScript can call, in these folders of assembly/. */
export function kernelsNotCalled(...folders: string[]): string[] {
  const names = folders
    .flatMap((folder) =>
      readdirSync(join(ASSEMBLY, folder)).map((name) => join(ASSEMBLY, folder, name)),
    )
    .flatMap((path) => [...readFileSync(path, 'utf8').matchAll(/^export function (\w+)/gm)])
    .map(([, name]) => name!)
    .filter((name) => exported.has(name));
  if (names.length === 0) throw new Error('No kernel was noted.');
  return names.filter((name) => !called.has(name));
}
