// Finding local files and reading bytes from them.

import { closeSync, fstatSync, openSync, readSync, statSync, type Stats } from 'node:fs';
import { isAbsolute, resolve, sep } from 'node:path';
import { ReadError, messageOf } from '../core/errors.js';
import { printable } from '../core/text.js';

/** A file as it was when the run started. */
export interface InputFile {
  /** As the user wrote it, for messages. */
  name: string;
  path: string;
  size: number;
  modified: number;
  inode: number;
}

const GLOB_CHARACTERS = /[*?[\]{}]/;

function unreadable(file: string, cause: unknown): ReadError {
  const reason = `the file cannot be read (${messageOf(cause)})`;
  return new ReadError('READ_FAILED', { file, reason }, 'Check the path and its permissions.', {
    cause,
  });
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
  const advice = /^(?:-$|[a-z][a-z\d]+:\/\/)/i.test(file)
    ? 'Only local files can be read. Save the data to one.'
    : `Check the path. A relative one starts from ${printable(process.cwd())}.`;
  return new ReadError('FILE_NOT_FOUND', { file, reason }, advice);
}

function toInputFile(name: string): InputFile {
  const stats = statIfThere(name);
  if (!stats) throw notFound(name, 'there is no such file');
  if (!stats.isFile()) {
    const [reason, advice] = stats.isDirectory()
      ? ['this is a folder', "Name the files in it with a pattern such as 'folder/*.csv'."]
      : ['this is a pipe or a device', 'Save the data to a file and read that.'];
    throw new ReadError('READ_FAILED', { file: name, reason }, advice);
  }
  return { name, path: resolve(name), size: stats.size, modified: stats.mtimeMs, inode: stats.ino };
}

async function expand(source: string): Promise<string[]> {
  // A real file may have brackets in its name.
  if (!GLOB_CHARACTERS.test(source) || statIfThere(source)) return [source];
  const { glob } = await import('tinyglobby');
  const pattern = sep === '\\' ? source.replaceAll('\\', '/') : source;
  // Parentheses are far more often part of a folder's name than of a pattern.
  const names = await glob(pattern.replace(/(?<!\\)[()]/g, '\\$&'), {
    absolute: isAbsolute(source),
    expandDirectories: false,
  });
  if (names.length === 0) throw notFound(source, 'no file matches this pattern');
  return names;
}

/** The files that paths and globs name, each once, sorted by name. */
export async function findFiles(sources: readonly string[]): Promise<InputFile[]> {
  const files = new Map<string, InputFile>();
  for (const source of sources) {
    for (const file of (await expand(source)).map(toInputFile)) files.set(file.path, file);
  }
  return [...files.keys()].sort().map((path) => files.get(path)!);
}

export class OpenFile {
  readonly file: InputFile;
  readonly #descriptor: number;

  constructor(file: InputFile) {
    this.file = file;
    try {
      this.#descriptor = openSync(file.path, 'r');
    } catch (error) {
      throw unreadable(file.name, error);
    }
    if (!this.#isUnchanged()) {
      this.close();
      throw this.#changed();
    }
  }

  /** Fills `target`, or as much of it as the file has left. Returns the number of bytes. Call `checkUnchanged` after the last. */
  read(target: Uint8Array, position: number): number {
    const wanted = Math.max(0, Math.min(target.length, this.file.size - position));
    for (let done = 0; done < wanted;) {
      const got = this.#readSome(target, done, wanted - done, position + done);
      if (got === 0) throw this.#changed();
      done += got;
    }
    return wanted;
  }

  bytesAt(position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, this.file.size - position)));
    this.read(bytes, position);
    this.checkUnchanged();
    return bytes;
  }

  checkUnchanged(): void {
    if (!this.#isUnchanged()) throw this.#changed();
  }

  /** Files such as those under /proc report no size, and would pass for empty ones. */
  checkSize(): void {
    if (this.#readSome(new Uint8Array(1), 0, 1, this.file.size) > 0) throw this.#changed();
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  #readSome(target: Uint8Array, offset: number, length: number, position: number): number {
    try {
      return readSync(this.#descriptor, target, offset, length, position);
    } catch (error) {
      throw unreadable(this.file.name, error);
    }
  }

  #isUnchanged(): boolean {
    const { size, mtimeMs, ino } = fstatSync(this.#descriptor);
    return size === this.file.size && mtimeMs === this.file.modified && ino === this.file.inode;
  }

  #changed(): ReadError {
    return new ReadError(
      'READ_FAILED',
      { file: this.file.name, reason: 'the file changed during the run' },
      'Run again when nothing is writing to it, or read a copy.',
    );
  }
}

export function withFile<T>(file: InputFile, use: (open: OpenFile) => T): T {
  const open = new OpenFile(file);
  try {
    return use(open);
  } finally {
    open.close();
  }
}
