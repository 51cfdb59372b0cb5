import { createRequire } from 'node:module';

/** Loads a CommonJS package at the moment it is needed, and faster than `import` would. */
export const require: NodeJS.Require = createRequire(import.meta.url);
