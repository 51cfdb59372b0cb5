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
    await this.#hold(length);
    if (this.#held.length !== 1 && (this.#held[0]?.length ?? -1) < length)
      this.#held = [Buffer.concat(this.#held)];
    return this.#held[0]!.subarray(0, length);
  }

  /** The same, in memory of their own. */
  async copy(length: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafeSlow(Math.min(length, await this.#hold(length)));
    for (let i = 0, at = 0; at < bytes.length; i++) at += this.#held[i]!.copy(bytes, at);
    return bytes;
  }

  /** Drops bytes that `peek` or `copy` has shown. */
  skip(length: number): void {
    let passed = 0;
    while (length > this.#held[passed]!.length) length -= this.#held[passed++]!.length;
    this.#held.splice(0, passed + 1, this.#held[passed]!.subarray(length));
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

  /** Returns how many bytes it then holds. */
  async #hold(length: number): Promise<number> {
    let held = this.#held.reduce((sum, chunk) => sum + chunk.length, 0);
    while (held < length) {
      const chunk = await this.#pull();
      if (!chunk) break;
      this.#held.push(chunk);
      held += chunk.length;
    }
    return held;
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
