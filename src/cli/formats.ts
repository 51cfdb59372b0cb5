// The formats that the command reads and writes, and how it chooses among them.

import { suggest } from '../core/near-matches.js';
import { quote } from '../core/text.js';
import type { OutputValues } from './commands.js';
import { UsageError } from './failure.js';
import { readParquet, writeParquet } from './parquet.js';
import { looksLikeJson, readCsv, readJsonLines } from './readers.js';
import type { Input, ReadRequest, Rows } from './rows.js';
import { writeCsv, writeJsonLines, writeTable, type Target } from './writers.js';

interface Format {
  extensions: readonly string[];
  read?: (request: ReadRequest) => Promise<Input>;
  write?: (result: Rows, target: Target) => void;
}

const FORMATS: Readonly<Record<string, Format>> = {
  table: { extensions: [], write: writeTable },
  csv: { extensions: ['csv', 'tsv'], read: readCsv, write: writeCsv },
  jsonl: { extensions: ['jsonl', 'ndjson'], read: readJsonLines, write: writeJsonLines },
  parquet: { extensions: ['parquet'], read: readParquet, write: writeParquet },
};

/** That of the content, if the name ends in that of a compression. */
function extensionOf(path: string): string {
  const name = /^https?:/i.test(path) ? path.replace(/[?#].*/s, '') : path;
  return /\.(\w+)$/.exec(name.replace(/\.(?:gz|zst)$/i, ''))?.[1]!.toLowerCase() ?? '';
}

function formatOf(path: string): string | undefined {
  return Object.keys(FORMATS).find((name) => FORMATS[name]!.extensions.includes(extensionOf(path)));
}

function namesThat(can: 'read' | 'write'): string[] {
  return Object.keys(FORMATS).filter((name) => FORMATS[name]![can]);
}

function named<Job extends 'read' | 'write'>(
  job: Job,
  flag: string,
  name: string,
): NonNullable<Format[Job]> {
  const names = namesThat(job);
  if (names.includes(name)) return FORMATS[name]![job]!;
  throw new UsageError(
    `${flag} takes one of ${names.join(', ')}, but got ${quote(name)}. ${suggest(name, names)}`.trim(),
  );
}

export async function readerFor(request: ReadRequest): Promise<NonNullable<Format['read']>> {
  const { files, values } = request;
  const found = new Set(
    values.inputFormat ? [values.inputFormat] : files.flatMap((file) => formatOf(file) ?? []),
  );
  if (found.size > 1)
    throw new UsageError(`The files mix ${[...found].join(' and ')}. Read one format at a time.`);
  const [name] = found;
  return named('read', '--inputFormat', name ?? ((await looksLikeJson(request)) ? 'jsonl' : 'csv'));
}

export function writerFor(values: OutputValues): (result: Rows) => void {
  const { output: path = '-', escapeFormulas } = values;
  const isTerminal = path === '-' && process.stdout.isTTY;
  const name = values.format ?? (path === '-' ? (isTerminal ? 'table' : 'csv') : formatOf(path));
  if (name === undefined) {
    const known = namesThat('write').flatMap((format) => FORMATS[format]!.extensions);
    throw new UsageError(
      `The name ${quote(path)} does not tell the format. End it in .${known.join(', .')}, or pass --format.`,
    );
  }
  if (/\.zst$/i.test(path)) throw new UsageError('zstd cannot be written. End the name in .gz.');
  const write = named('write', '--format', name);
  const compression = /\.gz$/i.test(path) ? 'gzip' : 'none';
  const options = { singleFile: true, compression } as const;
  return (result) =>
    write(result, { path, options, extension: extensionOf(path), isTerminal, escapeFormulas });
}
