// Takes one write's elements, or the lines that workers made of them, in order.

import { BeamfuseError, messageOf, stepFailure } from '../../core/errors.js';
import { STREAM, type ByteSink } from '../../core/formats.js';
import type { Pending } from '../../core/pending.js';
import { printable } from '../../core/text.js';
import type { Scope } from '../scope.js';
import { FileOutput } from './file-output.js';
import { LineBuffer, type Lines, type Writing } from './lines.js';
import type { Output } from './output.js';
import { STANDARD_OUTPUT, isRemote } from './paths.js';
import { StandardOutput } from './standard-output.js';
import { StreamOutput } from './stream-output.js';

/** Each flush of a gzip file starts a member, which compresses poorly at first. */
const MAX_BUFFERED = { plain: 64 * 1024, gzip: 512 * 1024 };

export function writeFailure(prefix: string, cause: unknown): BeamfuseError {
  if (cause instanceof BeamfuseError) return cause;
  let advice = 'Check the path, its permissions and the free space.';
  if (isRemote(prefix)) advice = 'Check the bucket, and that gcsToken may write to it.';
  if (prefix === STREAM) advice = 'Check what reads the stream. A stream serves one run.';
  const message = `${printable(prefix)}: the output cannot be written (${messageOf(cause)}).\n${advice}`;
  return new BeamfuseError('WRITE_FAILED', message, { cause });
}

export class Sink {
  readonly isRemote: boolean;
  readonly #step: string;
  readonly #prefix: string;
  readonly #buffer: LineBuffer;
  readonly #limit: number;
  readonly #output: Output;
  #hasHeader = false;

  constructor(step: string, writing: Writing, scope: Scope, stream?: ByteSink) {
    const { destination } = writing;
    this.isRemote = isRemote(destination.prefix);
    this.#step = step;
    this.#prefix = destination.prefix;
    this.#buffer = new LineBuffer(writing);
    this.#limit = destination.gzip ? MAX_BUFFERED.gzip : MAX_BUFFERED.plain;
    if (stream) this.#output = new StreamOutput(stream, scope);
    else
      this.#output =
        destination.prefix === STANDARD_OUTPUT
          ? new StandardOutput(scope, destination.gzip)
          : new FileOutput(destination, scope);
  }

  get isClosed(): boolean {
    return this.#output.isClosed === true;
  }

  /** The columns that its first row gave. */
  get names(): Lines['names'] {
    return this.#buffer.formatter.names;
  }

  open(): void {
    void this.#guarded(() => this.#output.open());
  }

  add(element: unknown): Pending {
    try {
      this.#buffer.add(element);
    } catch (error) {
      throw stepFailure(this.#step, error);
    }
    return this.#flushIfFull();
  }

  addBytes(bytes: Uint8Array, lengths: Int32Array): Pending {
    this.#buffer.addBytes(bytes, lengths);
    return this.#flushIfFull();
  }

  /** Whether lines were made for the columns that the file has. The first to come decide those. */
  accepts(names: Lines['names']): boolean {
    return this.#buffer.accepts(names);
  }

  addLines(lines: Lines): Pending {
    return this.#guarded(() => this.#flush().then(() => this.#output.append(lines)));
  }

  finish(): Pending {
    return this.#guarded(() => this.#flush().then(() => this.#output.finish()));
  }

  publish(): Pending {
    return this.#guarded(() => this.#output.publish());
  }

  cleanUp(): void {
    this.#output.cleanUp();
  }

  #flushIfFull(): Pending {
    return this.#buffer.length > this.#limit ? this.#guarded(() => this.#flush()) : undefined;
  }

  async #flush(): Promise<void> {
    const buffer = this.#buffer;
    if (!this.#hasHeader) {
      const header = buffer.formatter.header();
      this.#hasHeader = true;
      await this.#output.append({
        bytes: buffer.encode(Buffer.from(header === undefined ? '' : `${header}\n`)),
        lengths: new Uint32Array(),
      });
    }
    if (buffer.length > 0) await this.#output.append(buffer.take());
  }

  #guarded(act: () => Pending): Pending {
    const fail = (cause: unknown): never => {
      throw writeFailure(this.#prefix, cause);
    };
    try {
      return act()?.catch(fail);
    } catch (cause) {
      return fail(cause);
    }
  }
}
