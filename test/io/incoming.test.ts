// A server reads a request with a pipeline, and its reply must arrive however the run ends.

import { once } from 'node:events';
import { createServer, request, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { CsvIO, Pipeline } from '../../src/index.js';
import { DIRECT, onEveryRunner, inOneProcess } from '../support/index.js';
import { listen } from '../support/server.js';

/** Far more than a run reads ahead, or the sockets hold. */
const ROWS = `1,${'x'.repeat(200)}\n`.repeat(150_000);

async function serve(answer: (upload: IncomingMessage) => Promise<unknown>): Promise<string> {
  return listen(
    createServer(async (upload, response) =>
      response.end(JSON.stringify(await answer(upload).catch((error) => error.code))),
    ),
  );
}

/** As many clients do, it sends everything before it looks at the reply. */
async function post(url: string, body: string): Promise<unknown> {
  const upload = request(url, { method: 'POST' }).end(body);
  const [[response]] = await Promise.all([once(upload, 'response'), once(upload, 'finish')]);
  return JSON.parse(await text(response));
}

onEveryRunner(
  (options) => {
    const rows = (upload: IncomingMessage, columns: any = { n: 'integer' }) =>
      Pipeline.create(options).apply(CsvIO.read(upload, { columns }));
    const fail = () => {
      throw new Error('no');
    };

    inOneProcess(options).each<[string, (upload: IncomingMessage) => Promise<unknown>, unknown]>([
      ['take', (upload) => rows(upload).take(1).toArray(), [{ n: 1 }]],
      ['a bad row', (upload) => rows(upload, { text: 'integer' }).toArray(), 'BAD_ROW'],
      ['an unknown column', (upload) => rows(upload, { m: 'integer' }).toArray(), 'UNKNOWN_COLUMN'],
      ['a function that throws', (upload) => rows(upload).map(fail).toArray(), 'USER_CODE'],
      ['an inspection', async (upload) => (await CsvIO.inspect(upload)).delimiter, ','],
    ])('the reply arrives after %s', async (_, answer, expected) => {
      const url = await serve(answer);
      for (let i = 0; i < 2; i++) expect(await post(url, `n,text\n${ROWS}`)).toEqual(expected);
    });
  },
  [DIRECT, {}],
);

test('a run gets the whole of a request that was inspected', async () => {
  const url = await serve(async (upload) => {
    await CsvIO.inspect(upload);
    return (await Pipeline.create().apply(CsvIO.read(upload)).toArray()).length;
  });
  expect(await post(url, `n,text\n${ROWS}`)).toBe(150_000);
});

/** The count of rows, or the error, of a run that starts when the reply has been sent. */
async function afterReplying(before: (upload: IncomingMessage) => unknown): Promise<unknown> {
  const server = createServer();
  const posting = post(await listen(server), `n,text\n${ROWS}`);
  const [upload, response] = await once(server, 'request');
  await before(upload);
  await once(response.end('null'), 'finish');
  const reading = Pipeline.create().apply(CsvIO.read(upload)).toArray();
  const [outcome] = await Promise.all([reading.then(({ length }) => length, String), posting]);
  return outcome;
}

test('a request that Node has discarded does not pass for a short one', async () => {
  expect(await afterReplying(() => undefined)).toContain('answered before it was read');
});

test('a request that was inspected can still be read after the reply', async () => {
  expect(await afterReplying((upload) => CsvIO.inspect(upload))).toBe(150_000);
});
