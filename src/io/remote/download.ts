// One version of a remote file, as chunks in order: by parallel ranges where the server can pin
// the version, and otherwise as one stream.

import { createHash } from 'node:crypto';
import type { Version } from '../locations.js';
import {
  Patience,
  Refused,
  discard,
  header,
  type Client,
  type Request,
  type Response,
} from './client.js';

const PARALLEL_RANGES = 4;
const CHANGED = 412;

function changed(): Refused {
  return new Refused('it changed', CHANGED);
}

const IF_GENERATION = 'x-goog-if-generation-match';

/** The headers that pin the version which gave this answer. A weak ETag or a date cannot. */
function pinsOf(response: Response): Record<string, string> {
  const [generation, etag] = [header(response, 'x-goog-generation'), header(response, 'etag')];
  return {
    ...(generation && { [IF_GENERATION]: generation }),
    ...(etag && !etag.startsWith('W/') && { 'if-match': etag }),
  };
}

function rangeOf(response: Response): { start: number; end: number; total: number } | undefined {
  const match = /^bytes (\d+)-(\d+)\/(\d+)$/.exec(header(response, 'content-range') ?? '');
  if (response.statusCode !== 206 || !match) return undefined;
  return { start: Number(match[1]), end: Number(match[2]) + 1, total: Number(match[3]) };
}

export class Download {
  /** Known after the first answer, if the server says. */
  size: number | undefined;
  charset: string | undefined;
  /** Set if the server gives ranges. */
  version: Version | undefined;
  readonly #client: Client;
  readonly #request: Request;
  readonly #rangeBytes: number;
  #pin: Record<string, string> | undefined;

  /** With a version, no other will do. */
  constructor(client: Client, request: Request, rangeBytes: number, version?: Version) {
    this.#pin = version?.pin;
    this.size = version?.size;
    this.#client = client;
    this.#request = request;
    this.#rangeBytes = rangeBytes;
  }

  async *chunks(): AsyncGenerator<Buffer> {
    const first = await this.#client.retrying(this.#ranged(0, this.#rangeBytes), async (it) => it);
    if (this.#pin) this.#check(first);
    const range = rangeOf(first);
    this.#pin ??= this.#pinOf(first);
    this.charset = /charset="?([\w-]+)/i.exec(header(first, 'content-type') ?? '')?.[1];
    if (range && this.#pin) {
      this.size = range.total;
      this.version = { size: range.total, pin: this.#pin };
      return yield* this.chunksFrom(0, range.total, first);
    }
    const isWhole = first.statusCode === 200 || (range?.start === 0 && range.end === range.total);
    if (!isWhole) discard(first);
    yield* this.#asStream(isWhole ? first : undefined);
  }

  /** Outside gs:// the client sends no generation, which then serves only to check each answer. */
  #pinOf(response: Response): Record<string, string> | undefined {
    const pins = pinsOf(response);
    if (this.#request.token && pins[IF_GENERATION]) delete pins['if-match'];
    return Object.keys(pins).length > 0 ? pins : undefined;
  }

  #ranged(start: number, end?: number): Request {
    const headers = { ...this.#pin, 'accept-encoding': 'identity' };
    const range = end !== undefined && { range: `bytes=${start}-${end - 1}` };
    return { ...this.#request, headers: { ...headers, ...range } };
  }

  /** A server may ignore the pin, so its answer is checked too. */
  #check(response: Response): void {
    const coding = header(response, 'content-encoding') ?? 'identity';
    const pins = pinsOf(response);
    const wasSent = this.#request.token !== undefined || this.#pin?.['if-match'] !== undefined;
    const isSame = Object.entries(this.#pin ?? {}).every(([name, value]) =>
      name in pins ? pins[name] === value : wasSent,
    );
    const isKnown = /^(?:identity|(?:x-)?gzip|zstd|utf-?8|)$/i.test(coding);
    if (isKnown && isSame) return;
    discard(response);
    throw isKnown ? changed() : new Refused(`the server sends it with the coding ${coding}`);
  }

  /** For a known version. It reads ahead only as far as `until`. */
  async *chunksFrom(start: number, until: number, first?: Response): AsyncGenerator<Buffer> {
    const ahead: Promise<Buffer[]>[] = [];
    for (let width = 1; start < this.size! || ahead.length > 0; width = PARALLEL_RANGES) {
      // A plan needs only the first range.
      while (ahead.length < (start < until ? width : 1) && start < this.size!) {
        const end = Math.min(start + this.#rangeBytes, this.size!);
        ahead.push(this.#range(start, end, start === 0 ? first : undefined));
        ahead.at(-1)!.catch(() => undefined);
        start = end;
      }
      yield* await ahead.shift()!;
    }
  }

  /** After a break, it goes on from the last byte that it has. */
  async #range(start: number, end: number, given: Response | undefined): Promise<Buffer[]> {
    const chunks: Buffer[] = [];
    for (const patience = new Patience(this.#client.signal); start < end; given = undefined) {
      try {
        const response = given ?? (await this.#client.send(this.#ranged(start, end)));
        this.#check(response);
        let at = this.#startOf(response, start);
        const before = start;
        for await (const chunk of response.body as AsyncIterable<Buffer>) {
          const wanted = chunk.subarray(Math.max(0, start - at), end - at);
          at += chunk.length;
          if (wanted.length > 0) patience.madeProgress();
          chunks.push(wanted);
          start += wanted.length;
          if (at > end) break;
        }
        if (start === before) throw new Error('the answer was empty');
      } catch (error) {
        await patience.after(error);
      }
    }
    return chunks;
  }

  /** Where in the file an answer's body starts. A server may ignore a range at any time. */
  #startOf(response: Response, asked: number): number {
    const range = rangeOf(response);
    const length = Number(header(response, 'content-length') ?? NaN);
    const isOther =
      response.statusCode === 416 || (range?.total ?? (length || this.size)) !== this.size;
    if (!isOther && response.statusCode === 200) return 0;
    const fits = range && range.start <= asked && (!length || length === range.end - range.start);
    if (!isOther && fits) return range.start;
    discard(response);
    throw isOther
      ? changed()
      : new Refused('the server answered with another range than was asked for');
  }

  /** After a break, it starts again, and goes on only if the bytes so far are the same. */
  async *#asStream(given: Response | undefined): AsyncGenerator<Buffer> {
    const digest = createHash('sha1');
    let delivered = 0;
    for (const patience = new Patience(this.#client.signal); ; given = undefined) {
      try {
        const response = given ?? (await this.#client.send(this.#ranged(0)));
        this.#check(response);
        if (!given && response.statusCode !== 200) {
          discard(response);
          throw new Refused(`the server answered ${response.statusCode} for the whole file`);
        }
        const size = Number(header(response, 'content-length')) || rangeOf(response)?.total;
        this.size = size;
        const again = createHash('sha1');
        let repeats = delivered;
        for await (const chunk of response.body as AsyncIterable<Buffer>) {
          const known = Math.min(repeats, chunk.length);
          again.update(chunk.subarray(0, known));
          repeats -= known;
          if (known > 0 && repeats === 0 && !again.copy().digest().equals(digest.copy().digest()))
            throw changed();
          if (known === chunk.length) continue;
          patience.madeProgress();
          digest.update(chunk.subarray(known));
          delivered += chunk.length - known;
          yield chunk.subarray(known);
        }
        if (repeats > 0) throw changed();
        if (delivered < (size ?? 0)) throw new Error('the answer was cut short');
        return;
      } catch (error) {
        await patience.after(error);
      }
    }
  }
}
