// What the examples share. Importing it makes a user's mistake end with a message, not a stack trace.

import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BeamfuseError } from 'beamfuse';

/** The path of a file in datasets/. This module runs from build/examples/. */
export function dataset(name: string): string {
  return relative('.', fileURLToPath(new URL(`../../datasets/${name}`, import.meta.url)));
}

process.on('uncaughtException', (error: NodeJS.ErrnoException) => {
  const isMisuse = error.code === 'INVALID_ARGUMENT' || error.code?.startsWith('ERR_PARSE_ARGS');
  // The reader of the output has left, as `head` does.
  if (error.code === 'EPIPE') process.exit(0);
  console.error(isMisuse || error instanceof BeamfuseError ? error.message : error);
  process.exit(isMisuse ? 2 : 1);
});
