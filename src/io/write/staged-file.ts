import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { temporaryName } from '../temporary.js';

/** A file that takes its name only when it is published, whole. */
export class StagedFile {
  /** Where it is until then. */
  readonly temporary: string;
  size = 0;
  readonly #target: string;
  #descriptor: number | undefined;

  constructor(path: string) {
    const earlier = fs.statSync(path, { throwIfNoEntry: false });
    // Renaming would replace a device or a pipe rather than write to it.
    if (earlier && !earlier.isFile()) throw new Error(`${path} is a folder, a pipe or a device`);
    this.#target = earlier ? fs.realpathSync(path) : path;
    this.temporary = join(dirname(this.#target), temporaryName('tmp'));
    this.#descriptor = fs.openSync(this.temporary, 'wx+', earlier ? earlier.mode & 0o777 : 0o666);
  }

  append(bytes: Uint8Array): void {
    fs.writeFileSync(this.#descriptor!, bytes);
    this.size += bytes.length;
  }

  read(start: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    for (let done = 0; done < length;) {
      const got = fs.readSync(this.#descriptor!, bytes, done, length - done, start + done);
      if (got === 0) throw new Error(`${this.temporary} was cut short`);
      done += got;
    }
    return bytes;
  }

  close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }

  publish(): void {
    fs.renameSync(this.temporary, this.#target);
  }

  discard(): void {
    this.close();
    fs.rmSync(this.temporary, { force: true });
  }
}
