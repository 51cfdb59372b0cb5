// What a task has put out so far, when it can neither be dropped nor hold any more.

import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { builtin } from '../../core/require.js';
import { SpillFolder } from '../../spill/files.js';
import type { TaskOutput } from '../task/output.js';

/** Returns the file's path. */
export function spillOutput(folder: SpillFolder, output: TaskOutput): string {
  const bytes = builtin('node:v8').serialize(output);
  const path = join(folder.path(), crypto.randomUUID());
  folder.guarded(() => writeFileSync(path, bytes, { flag: 'wx', mode: 0o600 }));
  folder.written += bytes.length;
  return path;
}

export function takeSpilledOutput(folder: SpillFolder, path: string): TaskOutput {
  return folder.guarded(() => {
    const output = builtin('node:v8').deserialize(readFileSync(path)) as TaskOutput;
    rmSync(path);
    return output;
  });
}
