// Bytes that arrive in chunks, with a way to look ahead.

export type Chunks = AsyncIterable<Buffer>;

export class ByteQueue implements Chunks {
  readonly #source: AsyncIterator<Buffer>;
  /** Taken from the source, and not yet from here. */
  #held: Buffer[] = [];
  #isOver = false;
  #failure: { error: unknown } | undefined;

  constructor(source: Chunks) {
    this.#source = source[Symbol.asyncIterator]();
  }

  /** The next `length` bytes, or all that are left. They stay in the queue. */
  async peek(length: number): Promise<Buffer> {
    let held = this.#held.reduce((sum, chunk) => sum + chunk.length, 0);
    while (held < length) {
      const chunk = await this.#pull();
      if (!chunk) break;
      this.#held.push(chunk);
      held += chunk.length;
    }
    if (this.#held.length !== 1 && (this.#held[0]?.length ?? -1) < length)
      this.#held = [Buffer.concat(this.#held)];
    return this.#held[0]!.subarray(0, length);
  }

  /** Drops bytes that `peek` has shown. */
  skip(length: number): void {
    this.#held[0] = this.#held[0]!.subarray(length);
  }

  async next(): Promise<Buffer | undefined> {
    while (this.#held[0]?.length === 0) this.#held.shift();
    return this.#held.shift() ?? this.#pull();
  }

  putBack(chunk: Buffer): void {
    this.#held.unshift(chunk);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    for (let chunk = await this.next(); chunk; chunk = await this.next()) yield chunk;
  }

  async #pull(): Promise<Buffer | undefined> {
    // A generator that has thrown would next pass for one that has ended.
    if (this.#failure) throw this.#failure.error;
    try {
      while (!this.#isOver) {
        const { done, value } = await this.#source.next();
        if (done) this.#isOver = true;
        else if (value.length > 0) return value;
      }
      return undefined;
    } catch (error) {
      this.#failure = { error };
      throw error;
    }
  }
}
