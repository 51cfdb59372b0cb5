// What goes over the wire: headers, redirects, waits, errors and listings.

import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Create, Pipeline, TextIO } from '../../src/index.js';
import { failure } from '../support/index.js';
import { listen, storage, type Quirks } from '../support/server.js';

const waits = vi.hoisted((): number[] => []);
vi.mock('node:timers/promises', async (original) => ({
  ...(await original<object>()),
  setTimeout: async (ms: number) => void waits.push(ms),
}));

const LINES = Array.from({ length: 3000 }, (_, i) => `line ${i}`);
const TEXT = LINES.join('\n');

// No request may leave this machine, whatever proxy it has.
beforeEach(() => {
  for (const name of ['http_proxy', 'https_proxy', 'no_proxy'])
    for (const spelling of [name, name.toUpperCase()]) vi.stubEnv(spelling, undefined);
});
afterEach(() => void vi.unstubAllEnvs());

const read = (source: string, options = {}) =>
  Pipeline.create({ partitionBytes: 4096, workers: 1, ...options })
    .apply(TextIO.read(source))
    .toArray();

const refusesGoogleHeaders: Quirks['intercept'] = ({ headers }, response) =>
  Object.keys(headers).some((name) => name.startsWith('x-goog-')) && response.writeHead(400).end();

const redirecting = (location: (count: number) => string) =>
  storage(
    {},
    {
      intercept: (_, response, count) =>
        response.writeHead(302, { location: location(count) }).end(),
    },
  );

test('a signed URL is read in ranges with no x-goog- header, and with a User-Agent', async () => {
  const { url, requests } = await storage({ a: TEXT }, { intercept: refusesGoogleHeaders });
  expect(await read(`${url}/a?X-Goog-Signature=1`)).toEqual(LINES);
  expect(requests.length).toBeGreaterThan(4);
  for (const { headers } of requests) expect(headers['user-agent']).toMatch(/^beamfuse\/\d+\./);
  const bucket = await redirecting(() => `${url}/a?X-Goog-Signature=1`);
  expect(await read('gs://b/a', { gcsEndpoint: bucket.url })).toEqual(LINES);
});

test('gs:// pins the generation', async () => {
  const { url, requests, objects } = await storage({ 'b/a': TEXT });
  await read('gs://b/a', { gcsEndpoint: url });
  expect(requests.at(-1)!.headers['x-goog-if-generation-match']).toBe(objects.get('b/a')!.version);
});

test.each([
  ['7', 7000],
  ['Sun, 06 Nov 1994 08:49:49 GMT', 12_000],
  ['Sunday, 06-Nov-94 08:49:49 GMT', 12_000],
  ['Sun Nov  6 08:49:49 1994', 12_000],
])("Retry-After: %s is a wait of %i ms by the server's clock", async (asked, wait) => {
  vi.stubEnv('TZ', 'Asia/Tokyo');
  const headers = { 'retry-after': asked, date: 'Sun, 06 Nov 1994 08:49:37 GMT' };
  const { url } = await storage(
    { a: 'x' },
    { intercept: (_, response, count) => count === 1 && response.writeHead(429, headers).end() },
  );
  waits.length = 0;
  expect([await read(`${url}/a`), waits]).toEqual([['x'], [wait]]);
});

test.each([403, 503])(
  'a redirect is followed once for a file, and again after a %i',
  async (status) => {
    let expiresAt = Infinity;
    const target = await storage(
      { a: TEXT },
      {
        validator: 'etag',
        intercept: ({ url }, response, count) =>
          count >= expiresAt && url === '/a?old' && response.writeHead(status).end(),
      },
    );
    const lasting = await redirecting(() => `${target.url}/a?old`);
    expect(await read(`${lasting.url}/a`)).toEqual(LINES);
    expect([lasting.requests.length, target.requests.length > 4]).toEqual([1, true]);

    expiresAt = target.requests.length + 3;
    const renewing = await redirecting((count) => `${target.url}/a?${count > 1 ? 'new' : 'old'}`);
    expect(await read(`${renewing.url}/a`)).toEqual(LINES);
  },
);

test.each([
  [403, '<?xml version="1.0"?><Error><Code>ExpiredToken</Code></Error>', '403 (ExpiredToken)'],
  [503, '{\n  "message": "over quota"\n}', '503 ({ "message": "over quota" })'],
  [404, 'Cannot GET /a?sig=hush%2Fhush&v=1 (hush/hush)', '404 (Cannot GET /a?… (…))'],
  [400, `\x1b[2J${'x'.repeat(1e6)}`, `400 (\\u001b[2J${'x'.repeat(296)}…)`],
  [400, '\x1f\x8b\0\0', 'answered 400.'],
])("the body of a %i is quoted, without the URL's secrets", async (status, body, expected) => {
  const { url } = await storage(
    {},
    { intercept: (_, response) => response.writeHead(status).end(body) },
  );
  expect((await failure(read(`${url}/a?sig=hush%2Fhush&v=1`))).message).toContain(expected);
});

test('the body of an error need not end, and a token in it is left out', async () => {
  const url = await listen(
    createServer(({ headers }, response) =>
      response.writeHead(401).write(`bad ${headers.authorization}`),
    ),
  );
  const error = await failure(read('gs://b/a', { gcsEndpoint: url, gcsToken: 'hush' }));
  expect(error.message).toContain('401 (bad Bearer …)');
});

test.each([
  ['http_proxy', '127.0.0.1:1'],
  ['HTTP_PROXY', 'me:hush@127.0.0.1:1'],
  ['HTTPS_PROXY', 'http://me:hush@127.0.0.1:port'],
])('a malformed %s is named', async (name, value) => {
  const { url } = await storage({ 'b/a': 'x' });
  vi.stubEnv(name, value);
  for (const source of [`${url}/b/a`, 'gs://b/a']) {
    const { code, message } = await failure(read(source, { gcsEndpoint: url }));
    expect([code, message.includes(name), message.includes('hush')]).toEqual([
      'READ_FAILED',
      true,
      false,
    ]);
  }
});

const NAMES = ['a.csv', 'b.txt', 'x/1/a.csv', 'x/2/a.csv', 'x/2/b.csv', 'y/1/a.csv', 'y/c.csv'];

test.each<[string, string[]]>([
  ['*.csv', ['a.csv']],
  ['*/*.csv', ['y/c.csv']],
  ['*/1/*.csv', ['x/1/a.csv', 'y/1/a.csv']],
  ['[xy]/?/a.csv', ['x/1/a.csv', 'x/2/a.csv', 'y/1/a.csv']],
  ['{x/2,y}/*.csv', ['x/2/a.csv', 'x/2/b.csv', 'y/c.csv']],
  ['{x,y}/**/a.csv', ['x/1/a.csv', 'x/2/a.csv', 'y/1/a.csv']],
  ['x/{1/a,{2,3}/b}*', ['x/1/a.csv', 'x/2/b.csv']],
  ['[xy]/**', NAMES.slice(2)],
])('gs://b/%s lists no folder that it cannot match', async (pattern, expected) => {
  const { url, listed } = await storage(
    Object.fromEntries([...NAMES, 'z/far/away.csv'].map((name) => [`b/${name}`, name])),
  );
  expect(await read(`gs://b/${pattern}`, { gcsEndpoint: url })).toEqual(expected);
  expect(listed).not.toContain('b/z/far/away.csv');
});

test('an upload has the checksum of its bytes', async () => {
  const { url, requests, objects } = await storage({});
  const pipeline = Pipeline.create({ gcsEndpoint: url });
  pipeline
    .apply(Create.from(LINES))
    .apply(TextIO.write('gs://b/o', { shards: 2, compression: 'gzip' }));
  await pipeline.run();
  const uploads = requests.filter(({ method }) => method === 'PUT');
  expect(uploads).toHaveLength(2);
  for (const { url: path, headers } of uploads) {
    const { bytes } = objects.get(path!.slice(1))!;
    expect(headers['content-md5']).toBe(createHash('md5').update(bytes).digest('base64'));
  }
});
