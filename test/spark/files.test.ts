// How tasks read their own ranges, and what they write.

import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { Count, Create, CsvIO, ParquetIO, Pipeline, Sum, TextIO } from '../../src/index.js';
import { SPARK, failure, file, folder } from '../support/index.js';
import { storage } from '../support/server.js';
import { range } from './support.js';

/** Seven tasks, on two cores. */
const MANY = { ...SPARK, sparkConf: { 'spark.default.parallelism': 7 } };
const columns = { n: 'integer' } as const;
// Every quote stands beside a separator, so nothing near a cut shows which of them open a field.
const record = (n: unknown) => `${String(n)},"\n${'0,x\n'.repeat(30)}"\r\n`;
const tricky = (values: unknown[]) => `\ufeffn,note\r\n${values.map(record).join('')}`;
const LINES_EACH = 32;

describe('on Spark', () => {
  describe.each(['a shared path', 'http', 'gs'])('from %s', (kind) => {
    async function serve(content: string | Buffer) {
      if (kind === 'a shared path')
        return { source: file(content), pipeline: Pipeline.create(MANY), requests: undefined };
      const { url, requests } = await storage({ 'b/a.csv': content });
      const pipeline = Pipeline.create({ ...MANY, gcsEndpoint: url, gcsToken: () => 'sesame' });
      return { source: kind === 'gs' ? 'gs://b/*.csv' : `${url}/b/a.csv`, pipeline, requests };
    }

    test('tasks that guess a wrong start are run again', async () => {
      const content = tricky(range(400));
      const { source, pipeline, requests } = await serve(content);
      const { elements, result } = await pipeline
        .apply(CsvIO.read(source, { columns }))
        .map(({ n }) => n)
        .toArrayWithResult();
      expect(elements).toEqual(range(400));
      expect(String(result.plan)).toContain('7 partitions');
      if (!requests) return;
      const starts = requests.map(({ headers }) => Number(/\d+/.exec(headers.range ?? '0')![0]));
      expect(starts.filter((start) => start % 4096 !== 0).length).toBeGreaterThan(6);
      expect(new Set(requests.map(({ headers }) => headers.authorization))).toEqual(
        new Set([kind === 'gs' ? 'Bearer sesame' : undefined]),
      );
    });

    test('a bad row has its true line, whether it fails the run or is passed on', async () => {
      const { source, pipeline } = await serve(
        tricky(range(400).map((n) => (n === 290 || n === 380 ? 'bad' : n))),
      );
      const [first, second] = [2 + 290 * LINES_EACH, 2 + 380 * LINES_EACH];
      expect(
        await failure(
          pipeline.apply(CsvIO.read(source, { columns })).apply(Count.globally()).toArray(),
        ),
      ).toMatchObject({ code: 'BAD_ROW', line: first, column: 'n' });
      const { rows, errors } = pipeline.apply(CsvIO.readWithErrors(source, { columns }));
      const [kept, bad] = await pipeline.collect(rows, errors);
      expect([kept.length, bad.map(({ line }) => line)]).toEqual([398, [first, second]]);
    });
  });

  test('files that cannot be cut go whole to a task, in order', async () => {
    const text = (from: number) =>
      `n,é\n${range(500)
        .map((n) => `${from + n},é\n`)
        .join('')}`;
    const { url } = await storage({
      'b/1': gzipSync(text(0)),
      'b/2': Buffer.from(text(500), 'latin1'),
      'b/3': Buffer.from(`\ufeff${text(1000)}`, 'utf16le'),
      'b/4': text(1500),
    });
    const plain = await storage({ z: text(2000) }, { ignoresRange: true });
    const rows = Pipeline.create({ ...MANY, gcsEndpoint: url }).apply(
      CsvIO.read(['gs://b/*', `${plain.url}/z`], { columns: { ...columns, é: 'string' } }),
    );
    expect(await rows.toArray()).toEqual(range(2500).map((n) => ({ n, é: 'é' })));
  });

  test('a remote file that changes between tasks fails the run', async () => {
    const server = await storage(
      { a: 'line\n'.repeat(5000) },
      {
        intercept({ headers }) {
          if (Number(/\d+/.exec(headers.range!)![0]) % 4096 !== 0)
            server.put('a', 'LINE\n'.repeat(5000));
        },
      },
    );
    const error = await failure(
      Pipeline.create(MANY)
        .apply(TextIO.read(`${server.url}/a`))
        .toArray(),
    );
    expect(error).toMatchObject({ code: 'READ_FAILED', reason: 'the file changed while reading' });
  });

  test('tasks read their own row groups of Parquet', async () => {
    const prefix = join(folder(), 'numbers');
    const writing = Pipeline.create();
    writing
      .apply(Create.from(range(400_000)))
      .map((n) => ({ n }))
      .apply(ParquetIO.write(prefix, { shards: 2 }));
    await writing.run();
    const numbers = Pipeline.create(MANY)
      .apply(ParquetIO.read(`${prefix}*`, { columns }))
      .map(({ n }) => n);
    expect(
      await numbers.pipeline.collect(
        numbers.apply(Count.globally()),
        numbers.apply(Sum.globally()),
      ),
    ).toEqual([[400_000], [79_999_800_000]]);
  });

  test("a write has the first row's columns, whatever a task's own first row has", async () => {
    const written = async (options: object) => {
      const [pipeline, place] = [Pipeline.create(options), folder()];
      pipeline
        .apply(Create.from(range(70)))
        .map((n) => (n < 5 ? { a: n, b: 1 } : n % 2 ? { a: n, b: 2 } : { b: n }))
        .apply(CsvIO.write(join(place, 'out'), { shards: 3 }));
      await pipeline.run();
      return readdirSync(place).map((name) => [name, readFileSync(join(place, name), 'utf8')]);
    };
    expect(await written(MANY)).toEqual(await written({}));
  });

  test('progress counts each byte and row once', async () => {
    const content = tricky(range(400));
    const reports: any[] = [];
    await Pipeline.create({ ...MANY, onProgress: (progress) => reports.push(progress) })
      .apply(CsvIO.read(file(content), { columns }))
      .apply(Count.globally())
      .toArray();
    const bytes = Buffer.byteLength(content);
    expect(reports.at(-1)).toEqual({ bytesRead: bytes, bytesTotal: bytes, rows: 400 });
    expect(reports.some(({ bytesRead }) => bytesRead > 0 && bytesRead < bytes)).toBe(true);
  });
});
