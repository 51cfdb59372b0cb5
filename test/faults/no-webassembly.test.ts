import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { ROOT, file, folder } from '../support/index.js';
import { storage } from '../support/server.js';

const onLinux = test.skipIf(process.platform !== 'linux');

/** From CSV through Parquet, whose default compression is read with WebAssembly too. */
const job = (options: object) => `import * as b from 'beamfuse';
  const options = ${JSON.stringify({ workers: 2, ...options })};
  const path = ${JSON.stringify(join(folder(), 'x'))};
  const first = b.Pipeline.create(options);
  first.apply(b.CsvIO.read(${JSON.stringify(file('n\n1\n2\n3\n'))})).filter((row) => row.n > 1).apply(b.ParquetIO.write(path));
  await first.run();
  const { elements, result } = await b.Pipeline.create(options).apply(b.ParquetIO.read(path + '*'))
    .map((row) => row.n).apply(b.Sum.globally()).toArrayWithResult();
  console.log(JSON.stringify({ elements, warnings: result.warnings, step: result.plan.steps[1] }));`;

async function run(kilobytes: number | 'unlimited', source: string, ...flags: string[]) {
  const { stdout } = await promisify(execFile)(
    'sh',
    [
      '-c',
      `ulimit -v ${kilobytes} && exec "$@"`,
      'sh',
      process.execPath,
      ...flags,
      '--input-type=module',
      '-e',
      source,
    ],
    { cwd: ROOT },
  );
  return JSON.parse(stdout);
}

onLinux.each<[number | 'unlimited', string[], string]>([
  [4_000_000, [], 'ulimit -v'],
  // Room for one memory, but not for all that a run needs.
  [16_000_000, [], 'ulimit -v'],
  ['unlimited', ['--jitless'], 'no WebAssembly'],
])(
  'with an address space of %s KB and %j, a run says why it is slow',
  async (limit, flags, why) => {
    expect(await run(limit, job({}), ...flags)).toMatchObject({
      elements: [5],
      warnings: [{ code: 'NO_WEBASSEMBLY', message: expect.stringContaining(why) }],
      step: { backend: 'js-main', reason: expect.stringContaining(why) },
    });
  },
);

onLinux('each remedy that the warning names ends it', async () => {
  const quiet = { elements: [5], warnings: [] };
  expect(await run(4_000_000, job({ runner: 'direct' }))).toMatchObject(quiet);
  const inWasm = { ...quiet, step: { backend: 'wasm' } };
  expect(await run(8_000_000, job({}), '--disable-wasm-trap-handler')).toMatchObject(inWasm);
  expect(await run(200_000_000, job({}))).toMatchObject(inWasm);
});

onLinux(
  'a remote file is read, or refused with the remedy, and never ends the process',
  async () => {
    const { url } = await storage({ a: 'x' });
    const source = `import * as b from 'beamfuse';
    const reading = b.Pipeline.create({ runner: 'direct' }).apply(b.TextIO.read('${url}/a')).toArray();
    console.log(JSON.stringify(await reading.catch((error) => error.message)));`;
    for (const limit of [4_000_000, 16_000_000])
      expect(await run(limit, source)).toContain('--disable-wasm-trap-handler');
    expect(await run('unlimited', source, '--jitless')).toContain('without --jitless');
    expect(await run(26_000_000, source)).toEqual(['x']);
    expect(await run(8_000_000, source, '--disable-wasm-trap-handler')).toEqual(['x']);
  },
);
