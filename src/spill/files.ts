// A run's spill files. They are in a folder of their own that only the user can open.

import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { InvalidElement, messageOf } from '../core/errors.js';
import { MIB } from '../core/memory.js';
import { printable } from '../core/text.js';

/** A file is deleted when all of it has been read, so a long run starts new ones. */
const LEAST_FILE_BYTES = 64 * MIB;
const MOST_FILES = 64;

const closer = new FinalizationRegistry<number>((descriptor) =>
  fs.close(descriptor, () => undefined),
);

export class SpillFile {
  size = 0;
  /** The bytes that are still wanted. */
  live = 0;
  readonly #folder: SpillFolder;
  readonly #path: string;
  #descriptor: number | undefined;
  #isKept = false;

  constructor(folder: SpillFolder, path: string) {
    this.#folder = folder;
    this.#path = path;
    this.#descriptor = fs.openSync(path, 'wx+', 0o600);
  }

  write(bytes: Uint8Array, position: number): void {
    this.#folder.guarded(() => {
      for (let done = 0; done < bytes.length;)
        done += fs.writeSync(this.#open(), bytes, done, bytes.length - done, position + done);
    });
    this.size = Math.max(this.size, position + bytes.length);
    this.#folder.written += bytes.length;
  }

  read(target: Uint8Array, offset: number, length: number, position: number): void {
    this.#folder.guarded(() => {
      for (let done = 0; done < length;) {
        const got = fs.readSync(
          this.#open(),
          target,
          offset + done,
          length - done,
          position + done,
        );
        if (got === 0) throw new Error('it was cut short');
        done += got;
      }
    });
  }

  /** Leaves it open, though nameless, when the run ends, for as long as anything refers to it. */
  keep(): void {
    if (!this.#isKept && this.#descriptor !== undefined) closer.register(this, this.#descriptor);
    this.#isKept = true;
  }

  release(bytes: number): void {
    if ((this.live -= bytes) === 0) this.#folder.drop(this);
  }

  remove(): void {
    const descriptor = this.#descriptor;
    if (!this.#isKept) this.#descriptor = undefined;
    try {
      if (descriptor !== undefined && !this.#isKept) fs.closeSync(descriptor);
      fs.unlinkSync(this.#path);
    } catch {
      // The folder goes when the run ends.
    }
  }

  #open(): number {
    if (this.#descriptor !== undefined) return this.#descriptor;
    throw new InvalidElement(
      'values that were spilled are read after their run has ended. Read them in the step that gets them.',
    );
  }
}

export class SpillFolder {
  written = 0;
  /** Kept, since a user's function may have caught it. */
  failure: InvalidElement | undefined;
  readonly #name: () => string;
  #path: string | undefined;
  #reserved: string | undefined;
  readonly #files = new Set<SpillFile>();
  #current: SpillFile | undefined;
  #isOver = false;

  /** Nothing is made until it is needed. */
  constructor(name: () => string) {
    this.#name = name;
  }

  /** Its path, for another thread that may make it and add files. */
  reserve(): string {
    return (this.#reserved = this.#name());
  }

  /** Makes it, if that has not been done. */
  path(): string {
    return this.guarded(() => {
      if (this.#isOver) throw new Error('the run has ended');
      if (this.#path) return this.#path;
      const path = this.reserve();
      fs.mkdirSync(dirname(path), { recursive: true });
      fs.mkdirSync(path, { recursive: true, mode: 0o700 });
      return (this.#path = path);
    });
  }

  create(): SpillFile {
    const file = this.guarded(() => new SpillFile(this, join(this.path(), crypto.randomUUID())));
    this.#files.add(file);
    return file;
  }

  append(bytes: Uint8Array): { file: SpillFile; offset: number } {
    if (
      !this.#current ||
      this.#current.size > Math.max(LEAST_FILE_BYTES, this.written / MOST_FILES)
    )
      this.#current = this.create();
    const file = this.#current;
    const offset = file.size;
    file.write(bytes, offset);
    file.live += bytes.length;
    return { file, offset };
  }

  drop(file: SpillFile): void {
    if (file === this.#current) this.#current = undefined;
    if (this.#files.delete(file)) file.remove();
  }

  guarded<T>(act: () => T): T {
    try {
      return act();
    } catch (cause) {
      if (cause instanceof InvalidElement) throw cause;
      throw (this.failure ??= new InvalidElement(
        `it needs more than memoryLimit, and cannot use a spill file in ${printable(dirname(this.#name()))} ` +
          `(${messageOf(cause)}).\nFree some space there, point tempDir at a larger disk, or raise memoryLimit.`,
        'SPILL_FAILED',
        { cause },
      ));
    }
  }

  /** It never throws. */
  remove(): void {
    this.#isOver = true;
    for (const file of this.#files) this.drop(file);
    try {
      if (this.#reserved) fs.rmSync(this.#reserved, { recursive: true, force: true });
    } catch {
      // A later run clears it.
    }
  }
}
