// Reading bytes from a local file, or from a piece of a stream that stands for one.

import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { ReadError, messageOf } from '../core/errors.js';

/** A file as it was when the run started. */
export interface InputFile {
  /** As the user wrote it, for messages. */
  name: string;
  path: string;
  size: number;
  modified: number;
  inode: number;
  /** The content, if that is in memory. */
  bytes?: Uint8Array;
  /** What that was before it became UTF-8. */
  encoding?: string;
  /** Whether it is only the top of a file, taken to find the header. */
  isPartial?: boolean;
}

/** Thrown by what needs more of a partial file than there is. */
export class NeedsMore extends Error {}

export function inMemory(
  name: string,
  bytes: Uint8Array,
  encoding: string,
  isPartial = false,
): InputFile {
  return { name, path: '', size: bytes.length, modified: 0, inode: 0, bytes, encoding, isPartial };
}

export function unreadable(file: string, cause: unknown): ReadError {
  const reason = `the file cannot be read (${messageOf(cause)})`;
  return new ReadError('READ_FAILED', { file, reason }, 'Check the path and its permissions.', {
    cause,
  });
}

export class OpenFile {
  readonly file: InputFile;
  readonly #descriptor: number = -1;

  constructor(file: InputFile) {
    this.file = file;
    if (file.bytes) return;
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
    const { bytes } = this.file;
    if (bytes) target.set(bytes.subarray(position, position + wanted));
    for (let done = 0; !bytes && done < wanted;) {
      const got = this.#readSome(target, done, wanted - done, position + done);
      if (got === 0) throw this.#changed();
      done += got;
    }
    return wanted;
  }

  bytesAt(position: number, length: number): Buffer {
    const held = this.file.bytes?.subarray(position, position + length);
    if (held) return Buffer.from(held.buffer, held.byteOffset, held.length);
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, this.file.size - position)));
    this.read(bytes, position);
    this.checkUnchanged();
    return bytes;
  }

  checkUnchanged(): void {
    if (!this.file.bytes && !this.#isUnchanged()) throw this.#changed();
  }

  /** Files such as those under /proc report no size, and would pass for empty ones. */
  checkSize(): void {
    if (this.#readSome(new Uint8Array(1), 0, 1, this.file.size) > 0) throw this.#changed();
  }

  close(): void {
    if (this.#descriptor >= 0) closeSync(this.#descriptor);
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
