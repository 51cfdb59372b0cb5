import * as fs from 'node:fs';
import { dirname, join } from 'node:path';

const COPY_BYTES = 1024 * 1024;

/** A file that takes its name only when it is published, whole. */
export class StagedFile {
  readonly path: string;
  size = 0;
  readonly #target: string;
  readonly #temporary: string;
  #descriptor: number | undefined;

  constructor(path: string) {
    this.path = path;
    const earlier = fs.statSync(path, { throwIfNoEntry: false });
    // Renaming would replace a device or a pipe rather than write to it.
    if (earlier && !earlier.isFile()) throw new Error(`${path} is a folder, a pipe or a device`);
    this.#target = earlier ? fs.realpathSync(path) : path;
    const unique = `${process.pid}-${crypto.randomUUID()}`;
    this.#temporary = join(dirname(this.#target), `.beamfuse-${unique}.tmp`);
    this.#descriptor = fs.openSync(this.#temporary, 'wx+', earlier ? earlier.mode & 0o777 : 0o666);
  }

  append(bytes: Uint8Array): void {
    fs.writeFileSync(this.#descriptor!, bytes);
    this.size += bytes.length;
  }

  copyTo(other: StagedFile, start: number, end: number): void {
    const buffer = Buffer.allocUnsafe(Math.min(COPY_BYTES, end - start));
    while (start < end) {
      const length = Math.min(buffer.length, end - start);
      const got = fs.readSync(this.#descriptor!, buffer, 0, length, start);
      if (got === 0) throw new Error(`${this.#temporary} was cut short`);
      other.append(buffer.subarray(0, got));
      start += got;
    }
  }

  close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }

  publish(): void {
    fs.renameSync(this.#temporary, this.#target);
  }

  discard(): void {
    this.close();
    fs.rmSync(this.#temporary, { force: true });
  }
}
