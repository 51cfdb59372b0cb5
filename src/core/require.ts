import { createRequire } from 'node:module';

/** Loads a CommonJS package at the moment it is needed, and faster than `import` would. */
export const require: NodeJS.Require = createRequire(import.meta.url);

interface Builtins {
  'node:crypto': typeof import('node:crypto');
  'node:net': typeof import('node:net');
  'node:v8': typeof import('node:v8');
  'node:zlib': typeof import('node:zlib');
}

/** Importing one of these would cost every thread milliseconds, even in a run that has no use for it. */
export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  return require(name) as Builtins[Name];
}
