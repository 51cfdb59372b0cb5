// Frames from and to the Python worker. They block, so a step can send from anywhere and is slowed
// by a slow reader.

import { readSync, writeSync } from 'node:fs';
import { words } from '../frames.js';

export class Pipes {
  readonly #input: number;
  readonly #output: number;

  constructor(input: number, output: number) {
    this.#input = input;
    this.#output = output;
  }

  /** Undefined at the end, which an empty frame marks. */
  read(): Buffer | undefined {
    const length = this.#exactly(4).readUInt32LE();
    return length > 0 ? this.#exactly(length) : undefined;
  }

  write(channel: number, index: Uint8Array, body: Uint8Array): void {
    this.#orExit(() => {
      for (const bytes of [words([channel, index.length, body.length]), index, body])
        for (let done = 0; done < bytes.length;) done += writeSync(this.#output, bytes, done);
    });
  }

  #exactly(length: number): Buffer {
    const bytes = Buffer.allocUnsafeSlow(length);
    this.#orExit(() => {
      for (let done = 0; done < length;) {
        const got = readSync(this.#input, bytes, done, length - done, null);
        if (got === 0) throw new Error('its input was cut short');
        done += got;
      }
    });
    return bytes;
  }

  /** This is no fault of the pipeline's, and no DoFn may catch it. */
  #orExit(act: () => void): void {
    try {
      act();
    } catch (error) {
      console.error(`The task cannot go on: ${(error as Error).message}`);
      process.exit(1);
    }
  }
}
