// Takes one write's elements, or the lines that workers made of them, in order.

import { BeamfuseError, messageOf, stepFailure } from '../../core/errors.js';
import { STREAM, type ByteSink } from '../../core/formats.js';
import type { Pending } from '../../core/pending.js';
import { printable } from '../../core/text.js';
import type { Scope } from '../scope.js';
import { FileOutput } from './file-output.js';
import { escapedFormulasWarning, type EscapedFormulas } from './formulas.js';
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
  readonly #scope: Scope;
  readonly #warnsOfFormulas: boolean;
  #escaped: EscapedFormulas | undefined;
  #hasHeader = false;

  constructor(step: string, writing: Writing, scope: Scope, stream?: ByteSink) {
    const { destination, format } = writing;
    this.#scope = scope;
    this.#warnsOfFormulas = format.kind === 'csv' && format.warnsOfFormulas === true;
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
    return this.#guarded(() => this.#flush().then(() => this.#append(lines)));
  }

  finish(): Pending {
    return this.#guarded(async () => {
      await this.#flush();
      await this.#output.finish();
      if (!this.#escaped || !this.#warnsOfFormulas) return;
      const place = this.#prefix === STANDARD_OUTPUT ? 'Standard output' : this.#prefix;
      const text = escapedFormulasWarning(this.#escaped);
      this.#scope.warn('FORMULAS_ESCAPED', place, text, this.#step);
    });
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
      // The first cell to be named is the same whichever thread made the lines.
      const inRows = buffer.takeEscaped();
      const header = buffer.formatter.header();
      this.#count(buffer.takeEscaped());
      this.#count(inRows);
      this.#hasHeader = true;
      await this.#output.append({
        bytes: buffer.encode(Buffer.from(header === undefined ? '' : `${header}\n`)),
        lengths: new Uint32Array(),
      });
    }
    if (buffer.length > 0) await this.#append(buffer.take());
  }

  #append(lines: Lines): Pending {
    this.#count(lines.escaped);
    return this.#output.append(lines);
  }

  #count(escaped: EscapedFormulas | undefined): void {
    if (!escaped) return;
    if (this.#escaped) this.#escaped.count += escaped.count;
    else this.#escaped = { ...escaped };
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
