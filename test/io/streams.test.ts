import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import {
  Create,
  CsvIO,
  CustomIO,
  JsonIO,
  Pipeline,
  Sum,
  TextIO,
  type FileTarget,
  type PipelineOptions,
} from '../../src/index.js';
import { DIRECT, failure, file, folder, inWasm, onEveryRunner } from '../support/index.js';

const RUNNERS: PipelineOptions[] = [DIRECT, {}];
const never = () => new Promise<never>(() => undefined);

test('a typed array becomes a vector', async () => {
  const options = { partitionBytes: 8, workers: 2 };
  for (const Kind of [Float64Array, Float32Array, Int16Array, Uint8Array]) {
    const numbers = Pipeline.create(options).apply(
      Create.from(Kind.of(9, 1, 2, 3, 4, 5, 6).subarray(1)),
    );
    expect(await inWasm(numbers.map((x) => x / 2))).toEqual([0.5, 1, 1.5, 2, 2.5, 3]);
  }
  const bigints = Pipeline.create(options).apply(Create.from(BigInt64Array.of(2n ** 62n, 1n)));
  expect(await bigints.apply(Sum.globally()).toArray()).toEqual([2n ** 62n + 1n]);
});

describe('writing to a stream', () => {
  const CSV = `a,b\n${Array.from({ length: 3000 }, (_, i) => `${i},é${i}\n`).join('')}`;

  onEveryRunner(
    (options) => {
      function copy(target: FileTarget, compression?: 'gzip') {
        const pipeline = Pipeline.create(options);
        pipeline.apply(CsvIO.read(file(CSV))).apply(CsvIO.write(target, { compression }));
        return pipeline.run();
      }

      test('a Node stream and a web stream get all the bytes, and are ended', async () => {
        const node = new PassThrough();
        const [bytes] = await Promise.all([buffer(node), copy(node, 'gzip')]);
        expect(gunzipSync(bytes).toString()).toBe(CSV);
        const web = new TransformStream<Uint8Array, Uint8Array>();
        const [text] = await Promise.all([new Response(web.readable).text(), copy(web.writable)]);
        expect(text).toBe(CSV);
        for (const used of [node, web.writable])
          expect((await failure(copy(used))).code).toBe('WRITE_FAILED');
      });
    },
    [...RUNNERS, { partitionBytes: 2048, workers: 3 }],
  );

  test('a stalled stream holds the run back, and a cancel destroys it', async () => {
    let made = 0;
    function* lines() {
      for (;;) yield String(made++).padEnd(99);
    }
    const write = vi.fn<() => void>();
    const stalled = new Writable({ write });
    const pipeline = Pipeline.create();
    pipeline.apply(Create.from(lines())).apply(TextIO.write(stalled));
    const run = pipeline.run();
    await vi.waitUntil(() => write.mock.calls.length > 0, 30_000);
    await setTimeout(100);
    expect(made).toBeLessThan(1000);
    run.cancel();
    expect((await failure(run)).code).toBe('CANCELLED');
    expect(stalled.destroyed).toBe(true);
  });

  test('a failed run fails the reader, and a failed stream fails the run', async () => {
    const writing = (target: FileTarget, ...values: number[]) => {
      const pipeline = Pipeline.create();
      pipeline.apply(Create.from(values)).apply(JsonIO.write(target));
      return failure(pipeline.run());
    };
    const [node, web] = [new PassThrough(), new TransformStream()];
    const readers = [buffer(node), new Response(web.readable).text()].map(failure);
    for (const target of [node, web.writable])
      expect((await writing(target, 1, NaN)).code).toBe('INVALID_ELEMENT');
    for (const reader of readers) expect((await reader).message).toContain('The run that wrote');

    const full = new Writable({ write: (_chunk, _encoding, done) => done(new Error('no room')) });
    const closed = new Writable({ write: () => void closed.destroy() });
    expect((await writing(full, 1)).message).toContain('no room');
    expect((await writing(closed, 1)).message).toContain('closed before the end');
    expect(() => TextIO.write(new PassThrough(), { shards: 2 })).toThrow('a stream and shards');
  });
});

onEveryRunner((options) => {
  describe('a cursor', () => {
    test('elements come from streams and go to them', async () => {
      const doubled = Pipeline.create(options)
        .apply(Create.from<number>(Readable.toWeb(Readable.from([1, 2, 3]))))
        .map((x) => x * 2);
      expect(await Readable.from(doubled).toArray()).toEqual([2, 4, 6]);
    });

    test('is closed once by a cancel, even while it is waiting', async () => {
      const [wait, close] = [vi.fn(never), vi.fn<() => any>()];
      const sources: AsyncIterable<unknown>[] = [
        { [Symbol.asyncIterator]: () => ({ next: wait, return: close }) },
        new Readable({ read: () => void wait(), destroy: (_, done) => (close(), done()) }),
        new ReadableStream({ pull: wait, cancel: close }, { highWaterMark: 0 }),
      ];
      for (const [i, source] of sources.entries()) {
        const pipeline = Pipeline.create(options);
        pipeline.apply(Create.from(source));
        const run = pipeline.run();
        await vi.waitUntil(() => wait.mock.calls.length > i, 30_000);
        run.cancel();
        expect((await failure(run)).code).toBe('CANCELLED');
        expect(close).toHaveBeenCalledTimes(i + 1);
      }
    });
  });

  describe('CustomIO', () => {
    /** `at` names a call that does `act` as well. */
    function traced(at = '', act: (signal: AbortSignal) => unknown = () => undefined) {
      const calls: string[] = [];
      let given: AbortSignal;
      const call = async (name: string) => {
        calls.push(name);
        await (name === at ? act(given) : setTimeout(1));
      };
      const source = CustomIO.read({
        open: (signal) => ((given = signal), call('connect').then(() => [1, 2])),
        async *read(rows) {
          for (const row of rows) yield await call(`read ${row}`).then(() => row);
        },
        close: () => call('disconnect'),
      });
      const sink = CustomIO.write({
        open: (signal) => ((given = signal), call('begin').then(() => 'write')),
        write: (verb, row: number) => call(`${verb} ${row}`),
        commit: () => call('commit'),
        abort: (_, error) => call(`abort ${(error as { code: string }).code}`),
        close: () => call('close'),
      });
      const pipeline = Pipeline.create(options);
      const rows = pipeline.apply(source);
      const out = folder();
      rows.map(String).apply(TextIO.write(join(out, 'rows')));
      rows.apply('Store', sink);
      return { pipeline, rows, out, calls };
    }
    const fail = () => Promise.reject(new Error('no luck'));
    const WHOLE = 'begin, connect, read 1, write 1, read 2, write 2, disconnect';

    test('a sink commits last, and each run opens its own', async () => {
      const { pipeline, rows, calls } = traced();
      await pipeline.explain();
      await pipeline.run();
      expect(calls.splice(0).join(', ')).toBe(`${WHOLE}, commit, close`);
      expect(await rows.take(1).toArray()).toEqual([1]);
      expect(calls).toEqual(['connect', 'read 1', 'disconnect']);
    });

    test.each([
      ['begin', 'begin'],
      ['connect', 'begin, connect, abort USER_CODE, close'],
      ['read 1', 'begin, connect, read 1, disconnect, abort USER_CODE, close'],
      ['write 1', 'begin, connect, read 1, write 1, disconnect, abort USER_CODE, close'],
      ['disconnect', `${WHOLE}, abort USER_CODE, close`],
      ['commit', `${WHOLE}, commit, abort USER_CODE, close`],
    ])('a failure in %s publishes nothing', async (at, expected) => {
      const { pipeline, out, calls } = traced(at, fail);
      expect(await failure(pipeline.run())).toMatchObject({
        code: 'USER_CODE',
        cause: { message: 'no luck' },
      });
      expect(calls.join(', ')).toBe(expected);
      expect(readdirSync(out)).toEqual([]);
    });

    test.each([
      ['read 2', never],
      ['write 2', never],
      ['read 2', (signal: AbortSignal) => setTimeout(60_000, 0, { signal })],
    ])('a cancel in %s closes both', async (at, act) => {
      const { pipeline, calls } = traced(at, act);
      const run = pipeline.run();
      await vi.waitUntil(() => calls.includes(at), 30_000);
      run.cancel();
      expect((await failure(run)).code).toBe('CANCELLED');
      await vi.waitUntil(() => calls.includes('close'), 30_000);
      expect(calls.slice(calls.indexOf(at) + 1)).toEqual([
        'disconnect',
        'abort CANCELLED',
        'close',
      ]);
    });

    test('a close that fails after the commit is a warning', async () => {
      const warn = vi.spyOn(process, 'emitWarning').mockReturnValue();
      await traced('close', fail).pipeline.run();
      expect(warn.mock.calls).toEqual([[expect.stringContaining('no luck'), 'BeamfuseWarning']]);
      warn.mockRestore();
    });

    test('misuse is named', async () => {
      expect(() => CustomIO.write({ open: () => 1 } as never)).toThrow('The write given to');
      const source = CustomIO.read({ open: () => 1, read: () => 'text' });
      expect((await failure(Pipeline.create(options).apply(source).toArray())).message).toContain(
        'must give an iterable',
      );
    });
  });
}, RUNNERS);
