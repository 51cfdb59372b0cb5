// HTTP requests with proxies, redirects and retries.

import { unescape } from 'node:querystring';
import type { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import type { Dispatcher } from 'undici';
import { messageOf } from '../../core/errors.js';
import { require } from '../../core/require.js';
import { HTTP_MEMORIES, whyNoWebAssembly } from '../../core/webassembly.js';
import type { Scope } from '../scope.js';
import { excerptOf, secretsOf } from './error-body.js';

export type Response = Dispatcher.ResponseData;

export interface Request {
  url: string;
  /** Without one, it is a GET. */
  method?: 'PUT' | 'DELETE';
  headers?: Record<string, string>;
  /** Set for gs:// alone. Called for each try, since a token may expire. */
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

/** No request can be made as the process is set up. */
export class Misconfigured extends Refused {
  readonly advice: string;

  constructor(reason: string, advice: string) {
    super(reason);
    this.advice = advice;
  }
}

const USER_AGENT = `beamfuse/${(require('beamfuse/package.json') as { version: string }).version}`;
const TRIES = 6;
const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 30_000;
const TIMEOUT_MS = 60_000;
const MAX_REDIRECTS = 10;
const LASTING = /^(?:ERR_INVALID_|UND_ERR_INVALID_ARG|ENOTFOUND|ERR_TLS_CERT|.*CERT|UNABLE_TO_)/;

class Busy extends Error {
  readonly waitMs: number;

  constructor(reason: string, response: Response) {
    super(reason);
    this.waitMs = retryAfterMs(response) || 0;
  }
}

/** A date counts from the server's own clock, which may differ from ours. */
function retryAfterMs(response: Response): number {
  // Every HTTP date is in GMT, though the oldest form does not say so.
  const timeOf = (date = ''): number => Date.parse(date.replace(/( \d{4})$/, '$1 GMT'));
  const asked = header(response, 'retry-after');
  if (!Number.isNaN(Number(asked))) return Number(asked) * 1000;
  return timeOf(asked) - (timeOf(header(response, 'date')) || Date.now());
}

export function header({ headers }: Response, name: string): string | undefined {
  return [headers[name]].flat()[0];
}

/** Frees its connection without reading what may be a whole file. */
export function discard({ body }: Response): void {
  body.on('error', () => undefined).destroy();
}

async function failureOf(response: Response, secrets: string[]): Promise<Busy | Refused> {
  const status = response.statusCode;
  const excerpt = await excerptOf(response.body, secrets);
  const reason = `the server answered ${status}${excerpt && ` (${excerpt})`}`;
  const mayPass = status === 408 || status === 429 || status >= 500;
  return mayPass ? new Busy(reason, response) : new Refused(reason, status);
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

/** The library's own error names no variable. A value may hold a password, so it is not quoted. */
function checkProxyVariables({ ProxyAgent }: typeof import('undici')): void {
  for (const lower of ['http_proxy', 'https_proxy']) {
    const name = lower in process.env ? lower : lower.toUpperCase();
    const uri = process.env[name];
    try {
      if (uri) void new ProxyAgent(uri).close();
    } catch {
      throw new Misconfigured(
        `the environment variable ${name} is not a proxy's URL`,
        'Write it as http://host:port, or unset it.',
      );
    }
  }
}

function createAgents(): Dispatcher[] {
  const obstacle = whyNoWebAssembly(HTTP_MEMORIES);
  if (obstacle)
    throw new Misconfigured(`HTTP needs WebAssembly, but ${obstacle.reason}`, obstacle.advice);
  // Only now: where WebAssembly fails, loading it ends the process.
  // By its file, since Bun puts a stub in place of the package's name.
  const undici = require('undici/index.js') as typeof import('undici');
  checkProxyVariables(undici);
  return [true, false].map(
    (proxyTunnel) =>
      new undici.EnvHttpProxyAgent({
        headersTimeout: TIMEOUT_MS,
        bodyTimeout: TIMEOUT_MS,
        proxyTunnel,
      }),
  );
}

const clients = new WeakMap<Scope, Client>();

export class Client {
  readonly signal: AbortSignal;
  /** Passed with each request: a global one would change the host's `fetch`. */
  readonly #agents = createAgents();
  /** Where each URL was redirected to, so that a file's other ranges go straight there. */
  readonly #redirects = new Map<string, URL>();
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
  async send(request: Request): Promise<Response> {
    const known = request.method ? undefined : this.#redirects.get(request.url);
    try {
      return await this.#follow(request, known);
    } catch (error) {
      // A redirect is often to a signed URL, which expires, or to a mirror, which may go down.
      this.#redirects.delete(request.url);
      if (!known || !(error instanceof Refused) || error.status === 412) throw error;
      return this.#follow(request);
    }
  }

  async #follow(request: Request, known?: URL): Promise<Response> {
    const { url, method = 'GET', token, body } = request;
    const first = new URL(url);
    const { origin, username, password } = first;
    const login = Buffer.from(unescape(`${username}:${password}`)).toString('base64');
    const bearer = await token?.();
    const authorization = bearer ? `Bearer ${bearer}` : username && `Basic ${login}`;
    let target = known ?? first;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const isOwnOrigin = target.origin === origin;
      // A signed URL forbids any x-goog- header that was not signed.
      const isStorage = token && isOwnOrigin && (target === first || !target.search);
      const headers = Object.entries({
        ...request.headers,
        'user-agent': USER_AGENT,
        ...(authorization && isOwnOrigin && { authorization }),
      }).filter(([name]) => isStorage || !name.startsWith('x-goog-'));
      const response = await this.#request({
        origin: target.origin,
        // An object's name is sent as it is written, since a URL would drop its `..`.
        path:
          token && target === first
            ? url.replace(/^[^/]*\/\/[^/]*/, '')
            : target.pathname + target.search,
        method,
        headers: Object.fromEntries(headers),
        body: body?.(),
      });
      const status = response.statusCode;
      if (status < 300 || status === 416) {
        if (redirects > 0 && !request.method) this.#redirects.set(url, target);
        return response;
      }
      const location = status < 400 && header(response, 'location');
      if (!location) {
        // The query of a listing is ours, and holds no secret.
        const urls = (token ? [] : [first]).concat(target === first ? [] : target);
        throw await failureOf(response, [bearer ?? '', login, ...urls.flatMap(secretsOf)]);
      }
      discard(response);
      // Headers are read as Latin-1.
      target = redirected(
        target,
        location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`),
      );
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
