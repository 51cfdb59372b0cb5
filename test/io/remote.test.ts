import { createServer } from 'node:http';
import { connect } from 'node:net';
import { gunzipSync, gzipSync } from 'node:zlib';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Create, CsvIO, Pipeline, TextIO } from '../../src/index.js';
import { redirected } from '../../src/io/remote/client.js';
import { DIRECT, failure, onEveryRunner } from '../support/index.js';
import { listen, storage, type Quirks } from '../support/server.js';

const LINES = Array.from({ length: 4000 }, (_, i) => `line ${i} é`);
const TEXT = Buffer.from(LINES.join('\n'));
const OTHER = Buffer.from(TEXT.toString().replaceAll('line', 'LINE'));

// No request may leave this machine, whatever proxy it has.
beforeEach(() => ['http_proxy', 'https_proxy', 'no_proxy'].forEach((name) => vi.stubEnv(name, '')));
afterEach(() => void vi.unstubAllEnvs());

onEveryRunner(
  (options) => {
    const lines = (source: any, more = {}) =>
      Pipeline.create({ ...options, ...more })
        .apply(TextIO.read(source))
        .toArray();

    test('reads ranges of one version, several at once', async () => {
      let [active, most] = [0, 0];
      const { url, requests, server } = await storage({ 'b/a': TEXT }, { validator: 'etag' });
      server.prependListener('request', (_, response) => {
        most = Math.max(most, ++active);
        const end = response.end.bind(response);
        response.end = () => (setTimeout(() => (active--, end()), 20), response);
        response.setHeader = ((set) => (name: string, value: any) =>
          name === 'content-length' ? response : set(name, value))(
          response.setHeader.bind(response),
        );
      });
      expect(await lines(new URL(`${url}/b/a`))).toEqual(LINES);
      expect([requests.length, most > 1]).toEqual([Math.ceil(TEXT.length / 4096), true]);
      expect(requests.slice(1).every(({ headers }) => headers['if-match'] && headers.range)).toBe(
        true,
      );
    });

    test.each<[string, Quirks]>([
      ['ignores Range', { ignoresRange: true }],
      ['has only a weak ETag', { validator: 'weak' }],
      ['cuts every body', { cutAfter: () => 3000 }],
      [
        'ignores Range and cuts bodies',
        { ignoresRange: true, chunked: true, cutAfter: (count) => count * 20_000 },
      ],
      [
        'has a weak ETag and cuts bodies',
        { validator: 'weak', cutAfter: (count) => count * 15_000 },
      ],
      [
        'is often busy',
        {
          intercept: (_, response, count) =>
            count % 4 === 1 && response.writeHead([503, 429, 408][count % 3]!).end('busy'),
        },
      ],
      [
        'hangs up',
        { intercept: (request, _, count) => count % 5 === 1 && request.socket.destroy() },
      ],
    ])('reads from a server that %s', async (_, quirks) => {
      const { url } = await storage({ 'b/a': TEXT }, quirks);
      expect(await lines(`${url}/b/a`)).toEqual(LINES);
    });

    test('resumes from the last byte', async () => {
      const { url, requests } = await storage(
        { 'b/a': TEXT },
        { cutAfter: (count) => (count === 1 ? 1000 : Infinity) },
      );
      await lines(`${url}/b/a`);
      expect(requests[1]!.headers.range).toBe('bytes=1000-4095');
    });

    test.each<Quirks>([
      {},
      { validator: 'etag' },
      { ignoresPin: true },
      { validator: 'weak', ignoresRange: true, cutAfter: (count) => count * 9000 },
    ])('never mixes two versions, with %j', async (quirks) => {
      const { url, put } = await storage(
        { 'b/a': TEXT },
        { ...quirks, intercept: (_, __, count) => count === 2 && put('b/a', OTHER) },
      );
      const error = await failure(lines(`${url}/b/a`));
      expect(error).toMatchObject({
        code: 'READ_FAILED',
        message: expect.stringContaining('changed while reading'),
      });
    });

    test('reads an empty object, a gzipped one, and one that the service unpacks', async () => {
      const { url } = await storage({ 'b/empty': '', 'b/packed': gzipSync(TEXT) });
      expect([await lines(`${url}/b/empty`), await lines(`${url}/b/packed`)]).toEqual([[], LINES]);
      const unpacking = await storage(
        { 'b/a.gz': TEXT },
        {
          ignoresRange: true,
          chunked: true,
          intercept: (_, response) =>
            void response
              .setHeader('x-goog-stored-content-encoding', 'gzip')
              .setHeader('x-goog-stored-content-length', 999),
        },
      );
      expect(await lines('gs://b/a.gz', { gcsEndpoint: unpacking.url })).toEqual(LINES);
    });

    test('takes gs:// names as they are typed, and lists only for a pattern', async () => {
      const names = ['b/x/../a b#1%.txt', 'b/what?[1].txt'];
      const { url, requests } = await storage(
        Object.fromEntries(names.map((name) => [name, name])),
      );
      expect(
        await lines(
          names.map((name) => `gs://${name}`),
          { gcsEndpoint: url },
        ),
      ).toEqual(names.toSorted());
      expect(requests.filter((request) => request.url!.includes('/storage/'))).toEqual([]);
    });

    test('expands a gs:// pattern over pages, with a token', async () => {
      const names = ['d/', 'd/1.csv', 'd/2.csv', 'd/3.txt', 'd/4.csv', 'd/deep/5.csv', 'e/6.csv'];
      const { url, requests } = await storage(
        Object.fromEntries(names.map((name, i) => [`b/${name}`, `n\n${i}\n`])),
      );
      const gcs = { ...options, gcsEndpoint: `${url}/`, gcsToken: async () => 'secret' };
      const read = (pattern: string) =>
        Pipeline.create(gcs)
          .apply(CsvIO.read(pattern, { fileColumn: 'file' }))
          .toArray();
      expect(await read('gs://b/d/*.csv')).toEqual(
        [1, 2, 4].map((n) => ({ n, file: `gs://b/d/${n}.csv` })),
      );
      expect((await read('gs://b/d/**')).map(({ n }) => n)).toEqual([1, 2, 3, 4, 5]);
      expect(await failure(read('gs://b/f/*'))).toMatchObject({ code: 'FILE_NOT_FOUND' });
      expect([...new Set(requests.map(({ headers }) => headers.authorization))]).toEqual([
        'Bearer secret',
      ]);
    });

    test('writes shards to gs://, and replaces only its own', async () => {
      const { url, objects, put } = await storage(
        {},
        { intercept: (_, response, count) => count === 3 && response.writeHead(503).end() },
      );
      const write = (elements: Iterable<string>, shards: number) => {
        const pipeline = Pipeline.create({ ...options, gcsEndpoint: url });
        pipeline
          .apply(Create.from(elements))
          .apply(TextIO.write('gs://b/out/o', { shards, compression: 'gzip' }));
        return pipeline.run();
      };
      await write(LINES, 3);
      expect(await lines('gs://b/out/o-*', { gcsEndpoint: url })).toEqual(LINES);
      put('b/out/o-notes.gz', 'mine');
      await write(['x'], 1);
      await failure(write(['y', '\ud800'], 2));
      expect([...objects.keys()].sort()).toEqual(['b/out/o-00000-of-00001.gz', 'b/out/o-notes.gz']);
      expect(String(gunzipSync(objects.get('b/out/o-00000-of-00001.gz')!.bytes))).toBe('x\n');
    });
  },
  [
    { ...DIRECT, partitionBytes: 4096 },
    { partitionBytes: 500, workers: 2 },
  ],
);

const read = (source: string, options = {}) =>
  Pipeline.create(options).apply(TextIO.read(source)).toArray();

test.each([
  [404, 'FILE_NOT_FOUND', 1],
  [403, 'READ_FAILED', 1],
  [503, 'READ_FAILED', 6],
])('reports %i as %s after %i tries, and keeps secrets out', async (status, code, tries) => {
  const { url, requests } = await storage(
    {},
    { intercept: (_, response) => response.writeHead(status).end() },
  );
  const error = await failure(read(`${url.replace('//', '//me:secret@')}/a?signature=secret`));
  expect(error).toMatchObject({
    code,
    file: `${url}/a`,
    message: expect.stringContaining(String(status)),
  });
  expect([error.message.includes('secret'), requests.length]).toEqual([false, tries]);
  expect([requests[0]!.url, requests[0]!.headers.authorization]).toEqual([
    '/a?signature=secret',
    `Basic ${btoa('me:secret')}`,
  ]);
});

test('follows redirects, but gives the token to no other origin, and never leaves https', async () => {
  const target = await storage({ moved: TEXT });
  const { url } = await storage(
    {},
    {
      intercept: (request, response) =>
        response
          .writeHead(302, {
            location: request.url === '/b/a' ? `${target.url}/moved` : request.url,
          })
          .end(),
    },
  );
  expect(await read('gs://b/a', { gcsEndpoint: url, gcsToken: 'secret' })).toEqual(LINES);
  expect(target.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
  expect((await failure(read(`${url}/loop`))).message).toContain('redirected');
  expect(() => redirected(new URL('https://127.0.0.1/'), url)).toThrow('from https: to http:');
});

test.each(['tunnels', 'refuses to tunnel', 'hangs up on a tunnel'])(
  'goes through a proxy that %s',
  async (how) => {
    const target = await storage({ a: TEXT });
    const proxy = await storage({ a: TEXT });
    let tunnels = 0;
    if (how !== 'hangs up on a tunnel') {
      proxy.server.on('connect', (_, socket) => {
        if (how !== 'tunnels') return void socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
        tunnels++;
        socket.write('HTTP/1.1 200 OK\r\n\r\n');
        socket
          .on('error', () => undefined)
          .pipe(connect(Number(new URL(target.url).port), '127.0.0.1').on('error', () => undefined))
          .pipe(socket);
      });
    }
    vi.stubEnv('http_proxy', proxy.url);
    expect(await read(`${target.url}/a`)).toEqual(LINES);
    expect(tunnels + proxy.requests.length).toBe(1);
  },
);

test("takes a server's word for a legacy encoding, a raw redirect and a password with a percent sign", async () => {
  const { url } = await storage(
    { é: Buffer.from('\xa3\xf3d\x9f', 'latin1') },
    {
      intercept: (request, response) =>
        request.url === '/a'
          ? response.writeHead(301, { location: '/\xc3\xa9' }).end()
          : void response.setHeader('content-type', 'text/csv; charset=windows-1250'),
    },
  );
  expect(await read(`${url.replace('//', '//me:100%@')}/a`)).toEqual(['Łódź']);
});

test('cancelling ends a request that is never answered', async () => {
  const url = await listen(createServer(() => undefined));
  expect(await failure(read(`${url}/a`, { signal: AbortSignal.timeout(300) }))).toMatchObject({
    code: 'CANCELLED',
  });
});
