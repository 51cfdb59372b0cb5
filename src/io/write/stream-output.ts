// A write into a Node or a web stream that the user has given.

import type { Writable } from 'node:stream';
import type { ByteSink, WebByteSink } from '../../core/formats.js';
import type { Pending } from '../../core/pending.js';
import type { Scope } from '../scope.js';
import type { Lines } from './lines.js';
import type { Output } from './output.js';

type Writer = ReturnType<WebByteSink['getWriter']>;

function writerOf(stream: Writable): Writer {
  if (stream.writableEnded || stream.destroyed)
    throw stream.errored ?? new Error('it has been ended or destroyed');
  // Others write to these too.
  const isShared = stream === process.stdout || stream === process.stderr;
  let fail: (error: Error) => void = () => undefined;
  let failure: Error | undefined;
  const stop = (error: Error): void => fail((failure ??= error));
  // A closed socket may never call back.
  const closed = (): void => stop(new Error('it was closed before the end'));
  stream.on('error', stop).on('close', closed);
  const calling = (act: (done: (error?: Error | null) => void) => void): Promise<void> =>
    new Promise((resolve, reject) => {
      fail = reject;
      if (failure) reject(failure);
      else act((error) => (error ? reject(error) : resolve()));
    });
  const leave = async (): Promise<void> => void stream.off('error', stop).off('close', closed);
  return {
    write: (bytes) => calling((done) => stream.write(bytes, done)),
    close: isShared ? leave : () => calling((done) => stream.end(done)),
    abort: isShared ? leave : async (reason) => void stream.destroy(reason as Error),
  };
}

/** It gets lines as they are made, and holds the run back while the stream is slow. */
export class StreamOutput implements Output {
  readonly #stream: ByteSink;
  readonly #scope: Scope;
  /** Unset once the stream has been ended. */
  #writer: Writer | undefined;

  constructor(stream: ByteSink, scope: Scope) {
    this.#stream = stream;
    this.#scope = scope;
  }

  open(): undefined {
    const stream = this.#stream;
    this.#writer = 'getWriter' in stream ? stream.getWriter() : writerOf(stream as Writable);
  }

  append({ bytes }: Pick<Lines, 'bytes'>): Pending {
    return bytes.length === 0 ? undefined : this.#scope.wait(this.#writer!.write(bytes));
  }

  finish(): undefined {}

  async publish(): Promise<void> {
    await this.#scope.wait(this.#writer!.close());
    this.#writer = undefined;
  }

  /** Its reader must not take part of the output for the whole. */
  cleanUp(): void {
    this.#writer
      ?.abort(new Error('The run that wrote to this stream failed.'))
      .catch(() => undefined);
  }
}
