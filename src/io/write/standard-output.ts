import type { Pending } from '../../core/pending.js';
import { printable } from '../../core/text.js';
import type { Scope } from '../scope.js';
import type { Lines } from './lines.js';
import type { Output } from './output.js';

const ignore = (): void => undefined;

/** It gets lines as they are made, and holds the run back while its reader is slow. */
export class StandardOutput implements Output {
  readonly #scope: Scope;
  readonly #isCompressed: boolean;
  isClosed = false;

  constructor(scope: Scope, isCompressed: boolean) {
    this.#scope = scope;
    this.#isCompressed = isCompressed;
  }

  open(): undefined {
    if (this.#isCompressed && process.stdout.isTTY)
      throw new Error('gzip data is not for a terminal');
    // Each write's callback hears of the error too.
    process.stdout.on('error', ignore);
  }

  append({ bytes }: Pick<Lines, 'bytes'>): Pending {
    if (this.isClosed || bytes.length === 0) return undefined;
    const data = process.stdout.isTTY
      ? Buffer.from(bytes)
          .toString()
          .replace(/[^\t\n]+/g, printable)
      : bytes;
    const written = new Promise<void>((resolve, reject) => {
      process.stdout.write(data, (error?: NodeJS.ErrnoException | null) => {
        // A reader such as `head` has all that it wants.
        this.isClosed ||= error?.code === 'EPIPE';
        if (error && !this.isClosed) reject(error);
        else resolve();
      });
    });
    return this.#scope.wait(written);
  }

  finish(): undefined {}

  publish(): undefined {}

  cleanUp(): void {
    // The event comes after the callback.
    setImmediate(() => process.stdout.off('error', ignore));
  }
}
