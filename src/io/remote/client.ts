// HTTP requests with proxies, redirects and retries.

import { unescape } from 'node:querystring';
import type { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { EnvHttpProxyAgent, type Dispatcher } from 'undici';
import { messageOf } from '../../core/errors.js';
import type { Scope } from '../scope.js';

export type Response = Dispatcher.ResponseData;

export interface Request {
  url: string;
  method?: 'GET' | 'PUT' | 'DELETE';
  headers?: Record<string, string>;
  /** Called for each try, since a token may expire. */
  token?: () => Promise<string | undefined>;
  body?: () => Readable;
}

/** A failure that another try would only repeat. */
export class Refused extends Error {
  readonly status: number | undefined;

  constructor(reason: string, status?: number) {
    super(reason);
    this.status = status;
  }
}

const TRIES = 6;
const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 30_000;
const TIMEOUT_MS = 60_000;
const MAX_REDIRECTS = 10;
const LASTING = /^(?:ERR_INVALID_|UND_ERR_INVALID_ARG|ENOTFOUND|ERR_TLS_CERT|.*CERT|UNABLE_TO_)/;

class Busy extends Error {
  readonly waitMs: number;

  constructor({ statusCode, headers }: Response) {
    super(`the server answered ${statusCode}`);
    this.waitMs = Number(headers['retry-after']) * 1000 || 0;
  }
}

export function header({ headers }: Response, name: string): string | undefined {
  return [headers[name]].flat()[0];
}

/** Frees its connection without reading what may be a whole file. */
export function discard({ body }: Response): void {
  body.on('error', () => undefined).destroy();
}

/** Counts the failures in a row of one piece of work. */
export class Patience {
  readonly #signal: AbortSignal;
  #failures = 0;

  constructor(signal: AbortSignal) {
    this.#signal = signal;
  }

  madeProgress(): void {
    this.#failures = 0;
  }

  /** Waits for the next try, or throws if there is to be none. */
  async after(error: unknown): Promise<void> {
    if (error instanceof Refused || this.#signal.aborted) throw error;
    const code = String((error as { code?: unknown }).code);
    const why = messageOf(error) || code;
    if (LASTING.test(code)) throw new Refused(why);
    if (++this.#failures === TRIES) throw new Refused(`${why}, on the last of ${TRIES} tries`);
    const backoff = FIRST_WAIT_MS * 2 ** (this.#failures - 1) * (0.5 + Math.random());
    const asked = error instanceof Busy ? Math.min(error.waitMs, LONGEST_WAIT_MS) : 0;
    await setTimeout(Math.max(backoff, asked), undefined, { signal: this.#signal });
  }
}

const clients = new WeakMap<Scope, Client>();

export class Client {
  readonly signal: AbortSignal;
  /** Passed with each request: a global one would change the host's `fetch`. */
  readonly #agents = [true, false].map(
    (proxyTunnel) =>
      new EnvHttpProxyAgent({ headersTimeout: TIMEOUT_MS, bodyTimeout: TIMEOUT_MS, proxyTunnel }),
  );
  #tunnels = true;

  private constructor(signal: AbortSignal) {
    this.signal = signal;
    signal.addEventListener('abort', () => {
      for (const agent of this.#agents) agent.destroy().catch(() => undefined);
    });
  }

  /** It ends with the scope. */
  static of(scope: Scope): Client {
    if (!clients.has(scope)) clients.set(scope, new Client(scope.signal));
    return clients.get(scope)!;
  }

  /** One try. It throws unless the status is a success, or 416. */
  async send({ url, method = 'GET', headers = {}, token, body }: Request): Promise<Response> {
    let target = new URL(url);
    const { origin, username, password } = target;
    const login = Buffer.from(unescape(`${username}:${password}`)).toString('base64');
    const bearer = await token?.();
    const authorization = bearer ? `Bearer ${bearer}` : username && `Basic ${login}`;
    // The first target is sent as it is written, since a URL would drop an object's `..`.
    let path = token ? url.replace(/^[^/]*\/\/[^/]*/, '') : target.pathname + target.search;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const response = await this.#request({
        origin: target.origin,
        path,
        method,
        headers:
          authorization && target.origin === origin ? { ...headers, authorization } : headers,
        body: body?.(),
      });
      const status = response.statusCode;
      if (status < 300 || status === 416) return response;
      discard(response);
      if (status === 408 || status === 429 || status >= 500) throw new Busy(response);
      const location = status < 400 && header(response, 'location');
      if (!location) throw new Refused(`the server answered ${status}`, status);
      // Headers are read as Latin-1.
      target = redirected(
        target,
        location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`),
      );
      path = target.pathname + target.search;
    }
    throw new Refused(`the server redirected more than ${MAX_REDIRECTS} times`);
  }

  async #request(options: Dispatcher.RequestOptions): Promise<Response> {
    try {
      return await this.#agents[this.#tunnels ? 0 : 1]!.request(options);
    } catch (error) {
      // Many proxies tunnel only to port 443, and want plain HTTP sent to them.
      if (/proxy/i.test(messageOf(error))) this.#tunnels = false;
      throw error;
    }
  }

  /** Tries until `use` has had a whole answer. */
  async retrying<T>(what: Request, use: (response: Response) => Promise<T>): Promise<T> {
    for (const patience = new Patience(this.signal); ;) {
      try {
        return await use(await this.send(what));
      } catch (error) {
        await patience.after(error);
      }
    }
  }
}

export function redirected(from: URL, location: string): URL {
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (to?.protocol === 'https:' || (to?.protocol === 'http:' && from.protocol === 'http:'))
    return to;
  throw new Refused(`the server redirected from ${from.protocol} to ${to?.protocol ?? 'no URL'}`);
}
