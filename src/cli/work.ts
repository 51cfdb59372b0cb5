// The child process of `query` and `describe`.

import { isatty } from 'node:tty';
import { Pipeline } from '../api/pipeline.js';
import { plural } from '../core/text.js';
import { ENGINE_FLAGS, type DataCommand } from './commands.js';
import { describeInput } from './describe.js';
import { UsageError, inFlags } from './failure.js';
import { readerFor, writerFor } from './formats.js';
import { buildQuery, mayName } from './query/build.js';
import type { Orders } from './supervisor.js';
import { exit, warn } from './terminal.js';
import { watchRuns } from './watch.js';

export async function work({ name, files, values }: DataCommand, orders: Orders): Promise<void> {
  if (files.length === 0 && isatty(0))
    throw new UsageError(`Name a file, or pipe one in. See beamfuse ${name} --help.`);
  watchRuns(orders);
  process.removeAllListeners('warning').on('warning', ({ message }) => warn(inFlags(message)));
  const settings = Object.entries(values).filter(([flag]) => Object.hasOwn(ENGINE_FLAGS, flag));
  const pipeline = Pipeline.create(Object.fromEntries(settings));
  const write = name === 'query' ? writerFor(values) : undefined;
  const mayUse = (column: string): boolean => !write || mayName(values, column);
  const request = { files: files.length > 0 ? files : ['-'], values, pipeline, mayUse };
  const input = await (await readerFor(request))(request);
  write?.(buildQuery(input, values));
  for (const { textNumbers } of input.fields) {
    // A description looks at every column.
    if (textNumbers && !write) textNumbers.isNamed = true;
    if (textNumbers?.warning) warn(inFlags(textNumbers.warning));
  }
  const { badRows, emptyRows } = await (write ? pipeline.run() : describeInput(input));
  // The engine's own warnings come a tick late.
  await new Promise(setImmediate);
  if (badRows > 0) warn(`Skipped ${plural(badRows, 'bad row')}.`);
  if (emptyRows > 0)
    warn(
      `Skipped ${plural(emptyRows, 'row')} of nothing but delimiters. Pass --emptyRows keep to read them.`,
    );
  await exit(Number(process.exitCode ?? 0));
}
