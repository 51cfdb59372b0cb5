import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { request } from 'node:http';
import { createInterface } from 'node:readline';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ROOT } from './support/index.js';

const HEADER = 'PULocationID,total_amount\n';

let service: ChildProcess;
let log: AsyncIterator<string>;
let url: string;

beforeAll(async () => {
  service = spawn(process.execPath, ['build/examples/http-service.js', '--port=0'], {
    cwd: ROOT,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  log = createInterface(service.stdout!)[Symbol.asyncIterator]();
  url = /http\S+/.exec((await log.next()).value)![0];
}, 60_000);

afterAll(() => void service.kill());

const post = (body: string) => fetch(url, { method: 'POST', body });

test('an upload is aggregated', async () => {
  expect(await (await post(`${HEADER}9,1.5\n7,10\n9,2\n`)).json()).toEqual([
    { zone: 7, trips: 1, takings: 10 },
    { zone: 9, trips: 2, takings: 3.5 },
  ]);
});

test("a bad upload is the client's error", async () => {
  const response = await post(`${HEADER}7,10\n7,free\n`);
  expect(response.status).toBe(400);
  expect(await response.text()).toContain('line 3');
  expect((await fetch(url)).status).toBe(405);
});

test('a client that leaves cancels its run, and the service goes on', async () => {
  const upload = request(url, { method: 'POST' }).on('error', () => undefined);
  // More than the sockets hold, so the run is under way when it has drained.
  upload.write(HEADER + '7,10.25\n'.repeat(3_000_000));
  await once(upload, 'drain');
  upload.destroy();
  expect((await log.next()).value).toBe('The client left. The run was cancelled.');
  expect(await (await post(`${HEADER}1,2\n`)).json()).toEqual([{ zone: 1, trips: 1, takings: 2 }]);
});
