// The files that a read's paths, globs, URLs and streams name.

import { constants, createReadStream, openSync, statSync, type Stats } from 'node:fs';
import { isAbsolute, resolve, sep } from 'node:path';
import type { Readable } from 'node:stream';
import { ReadError } from '../core/errors.js';
import type { ByteStream } from '../core/formats.js';
import { builtin, require } from '../core/require.js';
import { printable } from '../core/text.js';
import { ReadOnce } from './bytes/once.js';
import type { Chunks } from './bytes/queue.js';
import { unreadable, withFile, type InputFile } from './files.js';
import type { Scope } from './scope.js';

/** One version of a remote file, which can be read in ranges. */
export interface Version {
  size: number;
  /** The headers that make a server refuse any other. */
  pin: Record<string, string>;
}

export interface RemoteFile {
  name: string;
  /** It may hold a secret. */
  url: string;
  /** Known after the first answer. */
  version?: Version | undefined;
}

export interface Location {
  /** For messages, and for `fileColumn`. */
  name: string;
  /** Files are sorted by it, and read once. */
  identity: string;
  /** As it is stored, once that is known. */
  size: number | undefined;
  /** What a server says that it is in. */
  encoding?: string | undefined;
  /** Set for a local file, whose parts any thread can read. */
  file?: InputFile;
  /** Set for a file that other processes can fetch too. */
  remote?: RemoteFile;
  once?: ReadOnce;
  chunks(): Chunks;
}

export const GLOB_CHARACTERS = /[*?[\]{}]/;

const CHUNK_BYTES = 2 * 1024 * 1024;

/** A plan leaves a named pipe open, for the run to go on with. */
const pipes = new Map<string, ByteStream>();

/** Parentheses are far more often part of a folder's name than of a pattern. */
export function asPattern(glob: string): string {
  return glob.replace(/(?<!\\)[()]/g, '\\$&');
}

function statIfThere(name: string): Stats | undefined {
  try {
    return statSync(name, { throwIfNoEntry: false });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOTDIR') return undefined;
    throw unreadable(name, error);
  }
}

function notFound(file: string, reason: string): ReadError {
  const advice = /^[a-z][a-z\d]+:\/\//i.test(file)
    ? 'A URL must start with http://, https://, gs:// or file://.'
    : `Check the path. A relative one starts from ${printable(process.cwd())}.`;
  return new ReadError('FILE_NOT_FOUND', { file, reason }, advice);
}

function ofStream(name: string, identity: string, stream: ByteStream): Location {
  const once = ReadOnce.of(name, stream);
  return { name, identity, size: undefined, once, chunks: () => once.chunks() };
}

/** A blocking read of an idle pipe could not be cancelled, and would keep the process alive. */
function openPipe(path: string, stats: Stats): ByteStream {
  try {
    const { Socket } = builtin('node:net');
    const stream = stats.isFIFO()
      ? new Socket({
          fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK),
          writable: false,
        })
      : createReadStream(path);
    return (stream as Readable).on('error', () => undefined);
  } catch (error) {
    throw unreadable(path, error);
  }
}

function ofPath(name: string): Location {
  const stats = statIfThere(name);
  const path = resolve(name);
  if (!stats) throw notFound(name, 'there is no such file');
  if (stats.isDirectory()) {
    const advice = "Name the files in it with a pattern such as 'folder/*.csv'.";
    throw new ReadError('READ_FAILED', { file: name, reason: 'this is a folder' }, advice);
  }
  if (!stats.isFile()) {
    if (path === '/dev/stdin') return ofStream(name, path, process.stdin);
    // A named pipe may be written to again, but a shell's substitution only once.
    const key = `${path} ${stats.ino}`;
    const isSpent = stats.isFIFO() && path.startsWith('/dev/fd/');
    const known = pipes.get(key);
    if (!known || (!isSpent && ReadOnce.of(name, known).isConsumed))
      pipes.set(key, openPipe(path, stats));
    return ofStream(name, path, pipes.get(key)!);
  }
  return ofFile({ name, path, size: stats.size, modified: stats.mtimeMs, inode: stats.ino });
}

export function ofFile(file: InputFile): Location {
  return {
    name: file.name,
    identity: file.path,
    size: file.size,
    file,
    async *chunks() {
      for (let at = 0; at < file.size; at += CHUNK_BYTES)
        yield withFile(file, (open) => open.bytesAt(at, CHUNK_BYTES));
    },
  };
}

async function expand(source: string): Promise<string[]> {
  // A real file may have brackets in its name.
  if (!GLOB_CHARACTERS.test(source) || statIfThere(source)) return [source];
  const { glob } = require('tinyglobby') as typeof import('tinyglobby');
  const names = await glob(asPattern(sep === '\\' ? source.replaceAll('\\', '/') : source), {
    absolute: isAbsolute(source),
    expandDirectories: false,
  });
  if (names.length === 0) throw notFound(source, 'no file matches this pattern');
  return names;
}

async function find(source: string | ByteStream, place: number, scope: Scope): Promise<Location[]> {
  if (source === '-') return [ofStream('<stdin>', '-', process.stdin)];
  if (typeof source !== 'string') {
    const path: unknown = Reflect.get(source, 'path');
    // Streams come last, in the order given.
    const identity = `\uffff${String(place).padStart(9, '0')}`;
    return [ofStream(typeof path === 'string' ? path : '<stream>', identity, source)];
  }
  if (/^(?:https?|gs):\/\//i.test(source))
    return scope.wait((await import('./remote/index.js')).findRemote(source, scope));
  const found: Location[] = [];
  for (const name of await expand(source)) {
    if (found.push(ofPath(name)) % 256 === 0) await scope.pacer.pause();
  }
  return found;
}

/** Each once, sorted by name. */
export async function findLocations(
  sources: readonly (string | ByteStream)[],
  scope: Scope,
): Promise<Location[]> {
  const locations = new Map<string, Location>();
  for (const [place, source] of [...new Set(sources)].entries()) {
    for (const location of await find(source, place, scope))
      locations.set(location.identity, location);
  }
  return [...locations.keys()].sort().map((identity) => locations.get(identity)!);
}
