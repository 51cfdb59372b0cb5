// What the examples share. Importing it makes a user's mistake end with a message, not a stack trace.

import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BeamfuseError, type OptionSpec } from 'beamfuse';

/** The path of a file in datasets/. This module runs from build/examples/. */
export function dataset(name: string): string {
  return relative('.', fileURLToPath(new URL(`../../datasets/${name}`, import.meta.url)));
}

export const TOUR_TRIPS_OPTION = {
  type: 'string',
  description:
    "A local file of trips. The Tour's is gs://apache-beam-samples/nyc_taxi/misc/sample1000.csv",
  default: dataset('trips-sample.csv'),
} satisfies OptionSpec;

process.on('uncaughtException', (error: NodeJS.ErrnoException) => {
  const isMisuse = error.code === 'INVALID_ARGUMENT' || error.code?.startsWith('ERR_PARSE_ARGS');
  // The reader of the output has left, as `head` does.
  if (error.code === 'EPIPE') process.exit(0);
  console.error(isMisuse || error instanceof BeamfuseError ? error.message : error);
  process.exit(isMisuse ? 2 : 1);
});
