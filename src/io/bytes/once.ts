// A source that can be read only once. What a plan or an inspection takes from it is kept for the run.

import type { Readable } from 'node:stream';
import { BeamfuseError, ReadError, messageOf } from '../../core/errors.js';
import type { ByteStream } from '../../core/formats.js';
import { describe } from '../../core/text.js';
import { afterReply, discardRest, isIncomingRequest, wasDiscarded } from './incoming.js';

const sources = new WeakMap<object, ReadOnce>();

export class ReadOnce {
  /** Whether it gives strings, which have no encoding left to find. */
  isText = false;
  readonly #name: string;
  readonly #stream: ByteStream;
  #next: (() => Promise<IteratorResult<unknown>>) | undefined;
  #stop: () => unknown = () => undefined;
  /** Each chunk that was asked for; the run drops them as it goes. */
  readonly #chunks = new Map<number, Promise<Buffer | undefined>>();
  #isClaimed = false;
  #isKept = true;
  #isAnswered = false;
  #halfPair = '';

  private constructor(name: string, stream: ByteStream) {
    this.#name = name;
    this.#stream = stream;
  }

  static of(name: string, stream: ByteStream): ReadOnce {
    if (!sources.has(stream)) sources.set(stream, new ReadOnce(name, stream));
    return sources.get(stream)!;
  }

  get isConsumed(): boolean {
    return !this.#isKept;
  }

  /** Reserves it for a run. */
  claim(): void {
    this.checkUnused();
    this.#isClaimed = true;
  }

  checkUnused(): void {
    const stream = this.#stream;
    const hasEnded = !this.#next && (stream as Partial<Readable>).readableEnded === true;
    if (!this.#isClaimed && !hasEnded) return;
    throw new BeamfuseError(
      'SOURCE_CONSUMED',
      `${this.#name} can be read only once, and has been. Get all results from one read and one ` +
        'run, with pipeline.collect, or save the data to a file.',
    );
  }

  /** From now on, what is read is gone. */
  consume(): void {
    this.#isKept = false;
  }

  /** Ends a claim. A run that failed before it began leaves the source for another. */
  release(): void {
    if (!this.#isKept) return this.#close();
    this.#isClaimed = false;
    if (this.#isAnswered) this.#discardIfUnclaimed();
  }

  /** Node discards the body of an answered request only if nothing has begun to read it. */
  #discardIfUnclaimed(): void {
    this.#isAnswered = true;
    if (this.#isClaimed) return;
    this.#isClaimed = true;
    this.#close();
  }

  #close(): void {
    this.#chunks.clear();
    Promise.resolve(this.#stop()).catch(() => undefined);
  }

  async *chunks(): AsyncGenerator<Buffer> {
    for (let index = 0, dropped = 0; ; index++) {
      while (!this.#isKept && dropped < index) this.#chunks.delete(dropped++);
      if (!this.#chunks.has(index)) this.#chunks.set(index, this.#read());
      const chunk = await this.#chunks.get(index);
      if (!chunk) return;
      yield chunk;
    }
  }

  #start(): () => Promise<IteratorResult<unknown>> {
    const stream = this.#stream;
    if ('getReader' in stream) {
      const reader = stream.getReader();
      this.#stop = () => reader.cancel();
      return () => reader.read() as Promise<IteratorResult<unknown>>;
    }
    const iterator = stream[Symbol.asyncIterator]();
    const next = (): Promise<IteratorResult<unknown>> => iterator.next();
    if (isIncomingRequest(stream)) {
      if (wasDiscarded(stream))
        throw new Error('Node discarded the request, since it was answered before it was read');
      this.#stop = () => discardRest(next);
      afterReply(stream, () => this.#discardIfUnclaimed());
    } else if ('destroy' in stream) {
      // An iterator's own return would wait for a chunk that may never come.
      this.#stop = () => (stream as Readable).destroy();
    } else this.#stop = () => iterator.return?.();
    return next;
  }

  async #read(): Promise<Buffer | undefined> {
    try {
      const { done, value } = await (this.#next ??= this.#start())();
      if (done) return this.#halfPair ? this.#encode('', true) : undefined;
      if (typeof value === 'string') return this.#encode(value, false);
      // A copy, since a producer may fill its buffer again.
      if (value instanceof Uint8Array) return Buffer.from(value);
      throw new Error(`it gave ${describe(value)}, and not bytes or text`);
    } catch (cause) {
      const details = { file: this.#name, reason: `the stream failed (${messageOf(cause)})` };
      throw new ReadError('READ_FAILED', details, 'Check its source.', { cause });
    }
  }

  #encode(chunk: string, isLast: boolean): Buffer {
    this.isText = true;
    const text = this.#halfPair + chunk;
    this.#halfPair = !isLast && /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    const whole = text.slice(0, text.length - this.#halfPair.length);
    if (whole.isWellFormed()) return Buffer.from(whole);
    // The readers report this byte with its line.
    return Buffer.concat([Buffer.from(whole.slice(0, whole.search(/\p{Cs}/u))), Buffer.of(0xff)]);
  }
}
