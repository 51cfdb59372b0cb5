// What the examples share: their arguments, and failing without a stack trace.

import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { BeamfuseError, type PipelineOptions } from 'beamfuse';

function readArguments(): { files: string[]; options: PipelineOptions; help?: boolean } {
  const { positionals, values } = parseArgs({
    allowPositionals: true,
    options: { runner: { type: 'string' }, workers: { type: 'string' }, help: { type: 'boolean' } },
  });
  return {
    // npm runs scripts in the project's folder, and notes where it was called.
    files: positionals.map((file) => resolve(process.env.INIT_CWD ?? '.', file)),
    options: {
      runner: values.runner as PipelineOptions['runner'],
      workers: values.workers === undefined ? undefined : Number(values.workers),
    },
    help: values.help,
  };
}

export async function command(
  name: string,
  main: (files: string[], options: PipelineOptions) => Promise<void>,
): Promise<void> {
  const usage = `Usage: ${name} [FILE...] [--runner wasm|direct] [--workers N]`;
  try {
    const { files, options, help } = readArguments();
    if (help) console.log(usage);
    else await main(files, options);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const isMisuse = code === 'INVALID_ARGUMENT' || code?.startsWith('ERR_PARSE_ARGS');
    if (!isMisuse && !(error instanceof BeamfuseError)) throw error;
    console.error(isMisuse ? `${message}\n${usage}` : message);
    process.exitCode = isMisuse ? 2 : 1;
  }
}
