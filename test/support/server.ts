// A loopback stand-in for a web server and for Cloud Storage, which can be made to misbehave.

import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export async function listen(server: Server): Promise<string> {
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return `http://127.0.0.1:${(server.address() as any).port}`;
}

export interface Quirks {
  ignoresRange?: boolean;
  ignoresPin?: boolean;
  validator?: 'generation' | 'etag' | 'weak';
  chunked?: boolean;
  /** Every answer with a longer body breaks off after this many bytes. */
  cutAfter?: (request: number) => number;
  /** Returns true if it has answered. */
  intercept?: (request: IncomingMessage, response: ServerResponse, count: number) => unknown;
}

export async function storage(initial: Record<string, Buffer | string>, quirks: Quirks = {}) {
  const objects = new Map<string, { bytes: Buffer; version: string }>();
  const requests: IncomingMessage[] = [];
  /** Every entry of every listing. */
  const listed: string[] = [];
  let versions = 2n ** 60n;
  const put = (name: string, content: Buffer | string) =>
    void objects.set(name, { bytes: Buffer.from(content), version: String(++versions) });
  for (const [name, content] of Object.entries(initial)) put(name, content);

  function list(bucket: string, query: URLSearchParams) {
    const start = `${bucket}/${query.get('prefix')}`;
    // With a delimiter, a folder stands for all that is in it.
    const entryOf = (name: string) =>
      name.slice(0, (query.has('delimiter') && name.indexOf('/', start.length) + 1) || undefined);
    const names = [
      ...new Set([...objects.keys()].filter((name) => name.startsWith(start)).map(entryOf)),
    ].sort();
    const isFolder = (name: string) =>
      query.has('delimiter') && name !== start && name.endsWith('/');
    // The first page is empty, and the others have two entries.
    const from = Number(query.get('pageToken')?.slice(2) ?? -2);
    const page = from < 0 ? undefined : names.slice(from, from + 2);
    listed.push(...(page ?? []));
    return JSON.stringify({
      items: page
        ?.filter((name) => !isFolder(name))
        .map((name) => ({
          name: name.slice(bucket.length + 1),
          size: String(objects.get(name)!.bytes.length),
        })),
      prefixes: page?.filter(isFolder).map((name) => name.slice(bucket.length + 1)),
      nextPageToken: from + 2 < names.length ? `+/${from + 2}` : undefined,
    });
  }

  function get(
    name: string,
    { headers }: IncomingMessage,
    response: ServerResponse,
    count: number,
  ) {
    if (!objects.has(name)) return response.writeHead(404).end('no such object');
    const { bytes, version } = objects.get(name)!;
    const { validator = 'generation' } = quirks;
    const pin = headers['x-goog-if-generation-match'] ?? headers['if-match']?.slice(1, -1);
    if (pin && pin !== version && !quirks.ignoresPin) return response.writeHead(412).end();
    if (validator === 'generation') response.setHeader('x-goog-generation', version);
    else response.setHeader('etag', `${validator === 'weak' ? 'W/' : ''}"${version}"`);
    let body = bytes;
    if (headers.range && !quirks.ignoresRange) {
      const [start, end] = headers.range.match(/\d+/g)!.map(Number) as [number, number];
      if (start >= bytes.length) return response.writeHead(416).end('out of range');
      body = bytes.subarray(start, end + 1);
      response.statusCode = 206;
      response.setHeader(
        'content-range',
        `bytes ${start}-${start + body.length - 1}/${bytes.length}`,
      );
    }
    if (!quirks.chunked) response.setHeader('content-length', body.length);
    const cut = quirks.cutAfter?.(count) ?? Infinity;
    return response.write(body.subarray(0, cut), () =>
      cut < body.length ? setTimeout(() => response.destroy(), 5) : response.end(),
    );
  }

  const server = createServer(async (request, response) => {
    const count = requests.push(request);
    const content = await buffer(request);
    if (quirks.intercept?.(request, response, count)) return;
    const [path, query] = request.url!.replace(/^http:\/\/[^/]*/, '').split('?') as [
      string,
      string,
    ];
    const name = decodeURIComponent(path.slice(1));
    const bucket = /^storage\/v1\/b\/(.*)\/o$/.exec(name)?.[1];
    if (bucket) response.end(list(bucket, new URLSearchParams(query)));
    else if (request.method === 'GET') get(name, request, response, count);
    else {
      if (request.method === 'PUT') put(name, content);
      else objects.delete(name);
      response.end();
    }
  });
  return { url: await listen(server), objects, requests, listed, put, server };
}
