import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { Count, Create, Pipeline, Sort, TextIO } from '../../src/index.js';
import { DIRECT, ROOT, failure, file, folder, onEveryRunner } from '../support/index.js';
import { LIMIT, range, text } from '../support/spill.js';

const PRELUDE = `import * as b from 'beamfuse';
  function* lines(count) { for (let i = 0; i < count; i++) yield String(i).padStart(60, 'x'); }
  const [tempDir, out] = process.argv.slice(1);
  const p = b.Pipeline.create({ memoryLimit: '256KB', tempDir });`;

describe.skipIf(process.platform === 'win32')('when no file may pass 512 KB', () => {
  const STEPS = {
    'a sort': ['SPILL_FAILED', '.apply(b.Sort.by((x) => x)).take(1)'],
    'state that swallows the error': [
      'SPILL_FAILED',
      `.map((key) => ({ key, value: 0 })).apply(b.ParDo.of({
        seen: b.State.value(),
        process({ key }, c) { try { c.state(this.seen).write(key); } catch {} },
      }))`,
    ],
    'a write': ['WRITE_FAILED', ''],
  };
  test.each(Object.entries(STEPS))(
    '%s fails clearly, and the earlier output stays',
    async (_, [code, steps]) => {
      const [tempDir, out] = [folder(), file('earlier\n', 'out.txt')];
      const source = `${PRELUDE}
      p.apply(b.Create.from(lines(50000)))${steps}.apply(b.TextIO.write(out, { singleFile: true }));
      await p.run().catch(({ code, message }) => console.log(code, message));`;
      const printed = await new Promise<string>((resolve) =>
        execFile(
          'bash',
          [
            '-c',
            'ulimit -f 512; exec "$@"',
            '-',
            process.execPath,
            '--input-type=module',
            '-e',
            source,
            tempDir,
            out,
          ],
          { cwd: ROOT },
          (_error, stdout, stderr) => resolve(stdout + stderr),
        ),
      );
      expect(printed).toMatch(new RegExp(`^${code} .*EFBIG.*\\n.*space`));
      expect(printed).toContain(code === 'SPILL_FAILED' ? tempDir : out);
      expect([
        fs.readFileSync(out, 'utf8'),
        fs.readdirSync(join(out, '..')),
        fs.readdirSync(tempDir),
      ]).toEqual(['earlier\n', ['out.txt'], []]);
    },
  );
});

test('an output that cannot be written is found before any work', async () => {
  let calls = 0;
  const p = Pipeline.create();
  p.apply(Create.of('a'))
    .map((x) => (calls++, x))
    .apply(TextIO.write(join(file(''), 'out')));
  expect([(await failure(p.run())).code, calls]).toEqual(['WRITE_FAILED', 0]);
});

const sorting = (tempDir: string) =>
  Pipeline.create({ memoryLimit: LIMIT, tempDir })
    .apply(Create.from(range(30_000, text)))
    .apply(Sort.by((x) => x));

test('tempDir is made if it is missing, and named if it cannot be', async () => {
  expect(await sorting(join(folder(), 'a/b')).toArray()).toHaveLength(30_000);
  const tempDir = join(file(''), 'below');
  expect(await failure(sorting(tempDir).toArray())).toMatchObject({
    code: 'SPILL_FAILED',
    step: 'Sort/Sort',
    message: expect.stringContaining(tempDir),
  });
});

test.skipIf(process.platform === 'win32')(
  'spill files are private, and one that is cut short is noticed',
  async () => {
    const tempDir = folder();
    const modes = new Set<string>();
    const error = await failure(
      sorting(tempDir)
        .map(() => {
          for (const name of modes.size > 0
            ? []
            : fs.readdirSync(tempDir, { recursive: true, encoding: 'utf8' })) {
            const stats = fs.statSync(join(tempDir, name));
            modes.add((stats.mode & 0o777).toString(8));
            if (stats.isFile()) fs.truncateSync(join(tempDir, name));
          }
        })
        .toArray(),
    );
    expect([...modes]).toEqual(['700', '600']);
    expect(error).toMatchObject({
      code: 'SPILL_FAILED',
      message: expect.stringContaining('cut short'),
    });
  },
);

test("after SIGKILL no output has its name, and a later run clears the dead run's files only", async () => {
  const [tempDir, outDir] = [folder(), folder()];
  const start = async () => {
    const source = `${PRELUDE}
      let count = 0;
      p.apply(b.Create.from(lines(30000))).apply(b.Sort.by((x) => x))
        .map((x) => ++count < 20000 ? x : new Promise(() => { console.log('halfway'); setInterval(() => {}, 1000); }))
        .apply(b.TextIO.write(out));
      await p.run();`;
    const child = spawn(
      process.execPath,
      ['--input-type=module', '-e', source, tempDir, join(outDir, 'out')],
      { cwd: ROOT },
    );
    await once(child.stdout, 'data');
    return child;
  };
  const listing = () => [...fs.readdirSync(tempDir), ...fs.readdirSync(outDir)].sort();
  const living = await start();
  try {
    for (const name of [
      'beamfuse-notes.spill',
      '.beamfuse-1.tmp',
      `beamfuse-00000000-99999999-1-${crypto.randomUUID()}.spill`,
    ])
      for (const inside of [tempDir, outDir]) file('', name, inside);
    const kept = listing();
    const doomed = await start();
    doomed.kill('SIGKILL');
    await once(doomed, 'exit');
    expect(listing()).toHaveLength(kept.length + 2);
    expect(listing().filter((name) => name.startsWith('out'))).toEqual([]);

    const p = Pipeline.create({ tempDir });
    p.apply(Create.of('a')).apply(TextIO.write(join(outDir, 'out')));
    await p.run();
    expect(listing()).toEqual([...kept, 'out-00000-of-00001'].sort());
  } finally {
    living.kill('SIGKILL');
  }
});

const LINES = [...range(150_000, () => `${crypto.randomUUID()}\n`)].join('');
const CHANGES: Record<string, (path: string) => void> = {
  'cut short': (path) => fs.truncateSync(path, 100_000),
  replaced: (path) => fs.renameSync(file(fs.readFileSync(path).fill(65, 0, 9)), path),
  overwritten: (path) => fs.writeFileSync(path, Buffer.alloc(fs.statSync(path).size, 'other\n')),
  deleted: (path) => fs.rmSync(path),
};

onEveryRunner(
  (options) => {
    for (const [kind, content] of Object.entries({ plain: LINES, gzip: gzipSync(LINES) }))
      test.each(Object.keys(CHANGES))(
        `a ${kind} input that is %s gives all its rows, or an error that names it`,
        async (name) => {
          const path = file(content);
          let calls = 0;
          const outcome = await Pipeline.create(options)
            .apply(TextIO.read(path))
            .filter((line) => (calls++ === 0 && CHANGES[name]!(path), line.length === 36))
            .apply(Count.globally())
            .toArray()
            .catch((error: any) => error);
          // A file that is open outlives its name.
          if (Array.isArray(outcome))
            expect([outcome, name]).toEqual([[150_000], expect.stringMatching(/replaced|deleted/)]);
          else
            expect(outcome).toMatchObject({
              code: 'READ_FAILED',
              file: path,
              reason: expect.stringMatching(/changed|ENOENT/),
            });
        },
      );
  },
  [DIRECT, { workers: 1 }, { workers: 2, partitionBytes: 100_000 }],
);
