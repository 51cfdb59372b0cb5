// Compressed files, streams, standard input, JSON Lines and many small files.

import { execFileSync, spawnSync } from 'node:child_process';
import { createReadStream, readFileSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import zlib, { gzipSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { Count, CsvIO, JsonIO, Pipeline, Sum, TextIO } from '../../src/index.js';
import {
  DIRECT,
  ROOT,
  TRIPS,
  failure,
  file,
  folder,
  inOneProcess,
  onEveryRunner,
  partitionsOnWorkers,
  program,
} from '../support/index.js';

const LINES = Array.from({ length: 300 }, (_, i) => `line ${i} é🚕`);
const BYTES = Buffer.from(LINES.join('\r\n'));
const zstd = (zlib as any).zstdCompressSync;

function* pieces<T extends string | Buffer>(whole: T, size: number) {
  for (let at = 0; at < whole.length; at += size) yield whole.slice(at, at + size);
}

onEveryRunner((options) => {
  const lines = (source: any, text = {}) =>
    Pipeline.create(options).apply(TextIO.read(source, text));

  test('reads every member of a gzip file, whatever its name and padding', async () => {
    const members = [BYTES.subarray(0, 1001), Buffer.alloc(0), BYTES.subarray(1001)].map((part) =>
      gzipSync(part),
    );
    expect(await lines(file(Buffer.concat(members))).toArray()).toEqual(LINES);
    const padded = Buffer.concat(members.flatMap((member) => [member, Buffer.alloc(5)]));
    expect(await lines(Readable.from(pieces(padded, 3))).toArray()).toEqual(LINES);
    expect(await lines(file(BYTES, 'plain.gz')).toArray()).toEqual(LINES);
  });

  test('names a gzip file that is cut short or damaged', async () => {
    const whole = gzipSync(BYTES);
    const broken = [
      ...[2, 12, whole.length >> 1, whole.length - 1].map((length) => whole.subarray(0, length)),
      Buffer.concat([whole, whole.subarray(0, 1)]),
      Buffer.concat([whole, Buffer.from('\0\0more text')]),
      whole.map((byte, i) => (i === whole.length - 6 ? ~byte : byte)),
    ];
    for (const path of broken.map((bytes) => file(bytes))) {
      const error = await failure(lines(path).toArray());
      expect(error).toMatchObject({
        code: 'READ_FAILED',
        file: path,
        message: expect.stringContaining('gzip'),
      });
    }
  });

  test.runIf(zstd)(
    'reads every frame of a zstd file, and names one that is cut short',
    async () => {
      const skippable = Buffer.from('502a4d1802000000ffff', 'hex');
      const checked = { params: { [(zlib.constants as any).ZSTD_c_checksumFlag]: 1 } };
      const whole = Buffer.concat([
        skippable,
        zstd(BYTES.subarray(0, 999)),
        zstd(''),
        zstd(BYTES.subarray(999), checked),
      ]);
      expect(await lines(file(whole)).toArray()).toEqual(LINES);
      for (const cut of [1, 5, 100])
        expect(await failure(lines(file(whole.subarray(0, -cut))).toArray())).toMatchObject({
          code: 'READ_FAILED',
        });
    },
  );

  test.skipIf(zstd)('says that this Node has no zstd', async () => {
    expect(
      (await failure(lines(file(Buffer.from('28b52ffd00', 'hex'))).toArray())).message,
    ).toContain('Node 22.15');
  });

  test.each([
    ['a Node stream', () => Readable.from(pieces(BYTES, 7))],
    ['strings cut inside a character', () => Readable.from(pieces(BYTES.toString(), 3))],
    ['a web stream', () => new Blob([gzipSync(BYTES)]).stream()],
    [
      'a generator that reuses its buffer',
      async function* () {
        const buffer = Buffer.alloc(100);
        for (const piece of pieces(BYTES, 100))
          yield buffer.subarray(0, (piece as Buffer).copy(buffer));
      },
    ],
  ])('reads %s once, and explain loses none of it', async (_, make) => {
    const collection = lines(make());
    await collection.explain();
    expect(await collection.toArray()).toEqual(LINES);
    expect(await failure(collection.toArray())).toMatchObject({ code: 'SOURCE_CONSUMED' });
  });

  test('inspect loses nothing of a stream, and two reads cannot share one', async () => {
    const stream = createReadStream(TRIPS, { highWaterMark: 999 });
    expect(await CsvIO.inspect(stream)).toMatchObject({
      file: TRIPS,
      columns: { total_amount: 'number?' },
    });
    const pipeline = Pipeline.create({
      ...options,
      partitionBytes: options.partitionBytes && 5000,
    });
    const [first, second] = [0, 1].map(() => pipeline.apply(CsvIO.read(stream)));
    expect(await failure(pipeline.collect(first!, second!))).toMatchObject({
      code: 'SOURCE_CONSUMED',
    });
    expect(await first!.toArray()).toEqual(
      await Pipeline.create(DIRECT).apply(CsvIO.read(TRIPS)).toArray(),
    );
  });

  inOneProcess(options)('stops an endless stream when it has enough', async () => {
    const stream = new Readable({ read: () => void stream.push('a,b\n'.repeat(1000)) });
    const rows = await Pipeline.create(options).apply(CsvIO.read(stream)).take(2).toArray();
    expect([rows.length, stream.destroyed]).toEqual([2, true]);
  });

  test('a stream that fails, or stalls until it is cancelled, ends the run', async () => {
    async function* failing() {
      yield BYTES;
      throw new Error('reset');
    }
    expect((await failure(lines(failing()).toArray())).message).toContain('reset');
    const missing = lines(createReadStream(join(folder(), 'none')));
    await new Promise((resolve) => setTimeout(resolve, 20));
    expect(await failure(missing.toArray())).toMatchObject({ code: 'READ_FAILED' });
    for (const before of ['', `${'x'.repeat(999)}\n`.repeat(200)]) {
      const stalled = new PassThrough();
      stalled.write(before);
      const run = Pipeline.create({ ...options, signal: AbortSignal.timeout(100) })
        .apply(TextIO.read(stalled))
        .toArray();
      expect(await failure(run)).toMatchObject({ code: 'CANCELLED' });
    }
  });

  test('refuses an endless record, with its line', async () => {
    const stream = new Readable({ read: () => void stream.push('x'.repeat(999)) });
    stream.push('a\nb\n');
    expect(await failure(lines(stream, { maxRecordBytes: 50_000 }).toArray())).toMatchObject({
      code: 'RECORD_TOO_LARGE',
      line: 3,
    });
  });

  test('cuts text at a delimiter as split does', async () => {
    const text = 'aaa\nbaab🚕aaaaa';
    expect(await lines(file(text), { delimiter: 'aa' }).toArray()).toEqual(text.split('aa'));
    expect(await lines(file('h\n|a||b|'), { delimiter: '|', skipLines: 1 }).toArray()).toEqual([
      'a',
      '',
      'b',
    ]);
  });

  test('reads JSON Lines', async () => {
    const read = (content: string, json = {}) =>
      Pipeline.create(options).apply(JsonIO.read<any>(file(content), json));
    const values = await read(
      '\ufeff{"__proto__":{"x":1}}\r\n\n null \n"blank"\n[9007199254740993,"9007199254740993",1e21,1152921504606847000]',
    ).toArray();
    expect(values).toEqual([
      JSON.parse('{"__proto__":{"x":1}}'),
      null,
      'blank',
      [9007199254740993n, '9007199254740993', 1e21, 2 ** 60],
    ]);
    expect(
      await read('{"n":1}\n'.repeat(50))
        .map((row) => row.n)
        .apply(Sum.globally())
        .toArray(),
    ).toEqual([50]);
    expect(await failure(read('1\n\n{"a":\n').toArray())).toMatchObject({
      code: 'BAD_ROW',
      line: 3,
      text: '{"a":',
    });
    expect((await failure(read('[\n{"a":1}\n]').toArray())).message).toContain('one JSON document');
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
    expect(await read('1\nx\n2', { onBadRow: 'skip' }).toArrayWithResult()).toMatchObject({
      elements: [1, 2],
      result: { badRows: 1 },
    });
    warn.mockRestore();
  });

  test('progress ends at the stored size', async () => {
    const paths = [file(gzipSync(BYTES)), file(BYTES)];
    const onProgress = vi.fn();
    await Pipeline.create({ ...options, onProgress })
      .apply(TextIO.read(paths))
      .toArray();
    const size = statSync(paths[0]!).size + BYTES.length;
    expect(onProgress).toHaveBeenLastCalledWith({ bytesRead: size, bytesTotal: size, rows: 600 });
  });
});

test('workers read the blocks of a gzip file', async () => {
  const path = file(gzipSync(`n,s\n${'1,"a\nb"\n'.repeat(300_000)}x,c\n`));
  const rows = (csv: object) =>
    Pipeline.create({ workers: 2, partitionBytes: 50_000 })
      .apply(CsvIO.read(path, { columns: { n: 'integer' }, ...csv }))
      .apply(Count.globally());
  const { elements, result } = await rows({ skipFooter: 1 }).toArrayWithResult();
  expect([elements, partitionsOnWorkers(result.plan) > 40]).toEqual([[300_000], true]);
  expect(await failure(rows({}).toArray())).toMatchObject({ line: 600_002 });
});

test.each([(text: string) => text, gzipSync])(
  '10,000 small files make few tasks',
  async (encode) => {
    const inside = folder();
    const ids = Array.from({ length: 10_000 }, (_, i) => i);
    for (const i of ids)
      file(
        encode(i % 2 ? `a,b\n${i},x\n` : `b,a\nx,${i}\n`),
        `${String(i).padStart(5, '0')}.csv`,
        inside,
      );
    const rows = Pipeline.create({ workers: 2 })
      .apply(CsvIO.read(`${inside}/*.csv`, { columns: { a: 'integer' } }))
      .map((t) => t.a);
    const { elements, result } = await rows.toArrayWithResult();
    expect(elements).toEqual(ids);
    expect(Number(/(\d+) partitions/.exec(String(result.plan))![1])).toBeLessThan(100);
    const bad = file(encode('a,b\n1,x\nno,x\n'), '07777.csv', inside);
    expect(await failure(rows.toArray())).toMatchObject({ file: bad, line: 3 });
  },
);

test('reads standard input, and writes standard output', () => {
  const source = `import * as b from 'beamfuse';
    const p = b.Pipeline.create();
    const rows = p.apply(b.CsvIO.read('-'));
    await rows.explain();
    rows.filter((t) => t.total_amount > 0).apply(b.JsonIO.write('-'));
    await p.run();
    await p.run().catch((error) => console.error(error.code));`;
  const options = { cwd: ROOT, input: gzipSync(readFileSync(TRIPS)), encoding: 'utf8' } as const;
  const { stdout, stderr } = spawnSync(
    process.execPath,
    ['--input-type=module', '-e', source],
    options,
  );
  const expected = readFileSync(TRIPS, 'utf8')
    .trim()
    .split('\n')
    .map((line) => Number(line.split(',')[16]))
    .filter((total) => total > 0);
  expect([
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).total_amount),
    stderr,
  ]).toEqual([expected, 'SOURCE_CONSUMED\n']);

  const closed = spawnSync(
    'sh',
    ['-c', '"$0" --input-type=module -e "$1" | head -c 1', process.execPath, source],
    options,
  );
  expect([closed.stdout, closed.stderr]).toEqual(['{', 'SOURCE_CONSUMED\n']);
});

test.skipIf(process.platform === 'win32')('reads a named pipe', async () => {
  const path = join(folder(), 'pipe');
  execFileSync('mkfifo', [path]);
  const collection = Pipeline.create().apply(TextIO.read(path));
  await Promise.all([writeFile(path, BYTES), collection.explain()]);
  expect(await collection.toArray()).toEqual(LINES);
});

test.skipIf(process.platform === 'win32')(
  'the process ends after an idle pipe is cancelled, or its reader leaves',
  async () => {
    const path = join(folder(), 'pipe');
    execFileSync('mkfifo', [path]);
    const idle = await program(`const signal = AbortSignal.timeout(100);
    await b.Pipeline.create({ signal }).apply(b.TextIO.read(${JSON.stringify(path)})).toArray().catch((error) => console.log(error.code));`);
    expect(idle).toMatchObject({ code: 0, stdout: 'CANCELLED\n' });

    const copy = `import * as b from 'beamfuse'; const p = b.Pipeline.create({ workers: 2 }); p.apply(b.TextIO.read('-')).apply(b.TextIO.write('-')); await p.run();`;
    for (const bytes of ['2', '20000000']) {
      const command = 'yes | "$0" --input-type=module -e "$1" | head -c "$2" | wc -c';
      const { stdout, stderr } = spawnSync('sh', ['-c', command, process.execPath, copy, bytes], {
        cwd: ROOT,
        encoding: 'utf8',
        timeout: 60_000,
      });
      expect([stdout.trim(), stderr]).toEqual([bytes, '']);
    }
  },
);
