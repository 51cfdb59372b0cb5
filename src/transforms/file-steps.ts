// What the text and CSV transforms share.

import { fileURLToPath } from 'node:url';
import { StepTransform } from '../api/pcollection.js';
import { RootTransform } from '../api/pipeline.js';
import { FLAG, TEXT, wholeNumber } from '../core/check.js';
import { invalidArgument } from '../core/errors.js';
import type { ReadFormat, WriteFormat } from '../core/formats.js';
import { describe, quote } from '../core/text.js';
import type { Sink, Source } from './types.js';

/** A path, a glob or a `file:` URL, or an array of them. */
export type FileSource = string | URL | readonly (string | URL)[];

export interface ReadOptions {
  /** Lines to skip at the top of each file. */
  skipLines?: number;
  /** The longest record to accept; 64 MiB by default. */
  maxRecordBytes?: number;
}

export interface WriteOptions {
  /** Goes after `prefix-00000-of-00001`. */
  suffix?: string;
  /** The number of files. Each holds a consecutive run of the elements. */
  shards?: number;
  /** Writes exactly the path given. */
  singleFile?: boolean;
}

export const READ_RULES = {
  skipLines: wholeNumber(0),
  // The window for a longer record would not fit in WebAssembly's memory.
  maxRecordBytes: wholeNumber(1, 128 * 1024 * 1024),
};

export const WRITE_RULES = { suffix: TEXT, shards: wholeNumber(1, 99_999), singleFile: FLAG };

function toPath(name: string, location: unknown): string {
  if (location instanceof URL)
    return location.protocol === 'file:' ? fileURLToPath(location) : location.href;
  if (typeof location === 'string' && location !== '') return location;
  throw invalidArgument(`${name} takes a path, but got ${describe(location)}.`);
}

export function readStep<Out>(name: string, source: FileSource, format: ReadFormat): Source<Out> {
  const sources = [source].flat().map((location) => toPath(name, location));
  if (sources.length === 0) throw invalidArgument(`${name} was given an empty list of files.`);
  return new RootTransform(name, { kind: 'read', sources, format });
}

export function writeStep<In>(
  name: string,
  location: string | URL,
  { suffix = '', shards = 1, singleFile = false }: WriteOptions,
  format: WriteFormat,
): Sink<In> {
  const prefix = toPath(name, location);
  if (/^(?:-$|[a-z][a-z\d]+:\/\/)/i.test(prefix)) {
    throw invalidArgument(`${name} writes only local files, so it cannot write ${quote(prefix)}.`);
  }
  if (singleFile && shards > 1)
    throw invalidArgument(`${name} cannot take both singleFile and shards: ${shards}.`);
  if (/[/\\]/.test(suffix))
    throw invalidArgument(`The suffix of ${name} cannot hold a folder. Put it in the prefix.`);
  return new StepTransform(name, {
    kind: 'write',
    destination: { prefix, suffix, shards, singleFile },
    format,
  });
}
