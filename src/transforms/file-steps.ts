// What the text, CSV and JSON transforms share.

import { fileURLToPath } from 'node:url';
import { StepTransform } from '../api/pcollection.js';
import { RootTransform } from '../api/pipeline.js';
import { FLAG, TEXT, oneOf, wholeNumber, type Rule } from '../core/check.js';
import { encodingName } from '../core/encodings.js';
import { invalidArgument } from '../core/errors.js';
import {
  DEFAULT_MAX_RECORD_BYTES,
  STREAM,
  type ByteSink,
  type ByteStream,
  type Destination,
  type ReadFormat,
  type WriteFormat,
} from '../core/formats.js';
import { describe, quote } from '../core/text.js';
import type { Sink, Source } from './types.js';

type OneSource = string | URL | ByteStream;

/** A path, a glob, a URL, `'-'` for standard input or a stream; or an array of them. */
export type FileSource = OneSource | readonly OneSource[];

/** The prefix of the files' paths, `'-'` for standard output, or a Node or web stream. */
export type FileTarget = string | URL | ByteSink;

export interface ReadOptions {
  /** UTF-8, UTF-16 and Windows-1252 are detected. Any other needs its WHATWG label, such as `'big5'`. */
  encoding?: string;
  /** Lines to skip at the top of each file. */
  skipLines?: number;
  /** The longest record to accept; 64 MiB by default. */
  maxRecordBytes?: number;
}

export interface WriteOptions {
  /** Goes after `prefix-00000-of-00001`. The default one ends in `.gz` under gzip. */
  suffix?: string;
  /** The number of files. Each holds a consecutive run of the elements. */
  shards?: number;
  /** Writes exactly the path given. */
  singleFile?: boolean;
  /** By default, `'gzip'` if the files' names end in `.gz`. */
  compression?: 'gzip' | 'none';
}

export const READ_RULES: Record<keyof ReadOptions, Rule> = {
  encoding: [
    "an encoding that this Node has, such as 'utf-8', 'windows-1252' or 'shift_jis'",
    (value) => typeof value === 'string' && encodingName(value) !== undefined,
  ],
  skipLines: wholeNumber(0),
  // The window for a longer record would not fit in WebAssembly's memory.
  maxRecordBytes: wholeNumber(1, 128 * 1024 * 1024),
};

export const WRITE_RULES: Record<keyof WriteOptions, Rule> = {
  suffix: TEXT,
  shards: wholeNumber(1, 99_999),
  singleFile: FLAG,
  compression: oneOf('gzip', 'none'),
};

export function commonFormat(options: ReadOptions): Pick<ReadFormat, keyof ReadOptions> {
  const { encoding, skipLines, maxRecordBytes = DEFAULT_MAX_RECORD_BYTES } = options;
  return { encoding: encoding && encodingName(encoding), skipLines, maxRecordBytes };
}

export function toPath(name: string, location: unknown, takes: string): string {
  if (!(location instanceof URL) && (typeof location !== 'string' || location === ''))
    throw invalidArgument(`${name} takes ${takes}, but got ${describe(location)}.`);
  const text = String(location);
  if (/^(?:https?|file):\/\//i.test(text) && !URL.canParse(text))
    throw invalidArgument(
      `${name} was given ${quote(text.replace(/\/\/.*@|\?.*/g, '…'))}, which is not a valid URL.`,
    );
  if (/^file:\/\//i.test(text)) return fileURLToPath(text);
  // An object's name is not escaped.
  return location instanceof URL && location.protocol === 'gs:' ? decodeURIComponent(text) : text;
}

function isStream(value: unknown): value is ByteStream {
  return (
    typeof value === 'object' &&
    value !== null &&
    (Symbol.asyncIterator in value || 'getReader' in value)
  );
}

export function toSources(name: string, source: FileSource): (string | ByteStream)[] {
  const sources = [source].flat().map((one) => {
    if (!isStream(one)) return toPath(name, one, 'a path, a URL or a stream');
    if ('question' in one)
      throw invalidArgument(
        `${name} takes bytes, and a readline interface drops the line ends. Pass its input instead.`,
      );
    // A stream that fails before the run starts would end the process. The run reports it.
    (one as Partial<NodeJS.EventEmitter>).on?.('error', () => undefined);
    return one;
  });
  if (sources.length === 0) throw invalidArgument(`${name} was given an empty list of files.`);
  return sources;
}

export function readStep<Out>(name: string, source: FileSource, format: ReadFormat): Source<Out> {
  return new RootTransform(name, { kind: 'read', sources: toSources(name, source), format });
}

export function toDestination(
  name: string,
  prefix: string,
  options: WriteOptions,
  extension: string,
): Destination {
  const hasName = prefix !== '-' && prefix !== STREAM;
  const ending = options.singleFile ? prefix : (options.suffix ?? '');
  const gzip = options.compression
    ? options.compression === 'gzip'
    : hasName && /\.gz$/i.test(ending);
  const { suffix = `${extension}${gzip ? '.gz' : ''}`, shards = 1, singleFile = false } = options;
  if (/^[a-z][a-z\d]+:\/\//i.test(prefix) && !/^gs:\/\/[^/]+\/./.test(prefix)) {
    throw invalidArgument(
      `${name} cannot write ${quote(prefix)}. It takes a path, 'gs://bucket/name', or '-' for standard output.`,
    );
  }
  if ((singleFile || prefix === '-') && shards > 1)
    throw invalidArgument(
      `${name} cannot take both ${singleFile ? 'singleFile' : 'standard output'} and shards: ${shards}.`,
    );
  if (/[/\\]/.test(suffix))
    throw invalidArgument(`The suffix of ${name} cannot hold a folder. Put it in the prefix.`);
  return { prefix, suffix, shards, singleFile, gzip };
}

function isWritable(value: unknown): value is ByteSink {
  const has = (method: string): boolean =>
    typeof Reflect.get(Object(value) as object, method) === 'function';
  return has('getWriter') || ['write', 'end', 'destroy', 'on'].every(has);
}

export function writeStep<In>(
  name: string,
  target: FileTarget,
  options: WriteOptions,
  format: WriteFormat,
  extension = '',
): Sink<In> {
  const stream = isWritable(target) ? target : undefined;
  if (stream && (options.shards ?? 1) > 1)
    throw invalidArgument(`${name} cannot take both a stream and shards: ${options.shards}.`);
  const prefix = stream ? STREAM : toPath(name, target, 'a path or a writable stream');
  // A stream that fails before the run starts would end the process. The run reports it.
  (stream as Partial<NodeJS.EventEmitter> | undefined)?.on?.('error', () => undefined);
  const destination = toDestination(name, prefix, options, extension);
  return new StepTransform(name, { kind: 'write', destination, format, stream });
}
