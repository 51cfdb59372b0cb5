// Pipes, terminals and signals.

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { TRIPS, file, folder } from '../support/index.js';
import { HAS_BASH, HAS_SCRIPT, onTerminal, shell, start, until } from './support.js';

const ENDLESS = '(echo a,b; yes 1,x)';

describe.skipIf(!HAS_BASH)('pipes', () => {
  test('a limit stops the reading', async () => {
    const outcome = await shell(
      `${ENDLESS} 2>/dev/null | beamfuse query --where 'a > 0' --limit 2`,
    );
    expect(outcome).toEqual({ code: 0, stdout: 'a,b\n1,x\n1,x\n', stderr: '' });
  });

  test.each(['csv', 'jsonl', 'table'])('a closed pipe ends %s quietly', async (format) => {
    const source = `${ENDLESS} 2>/dev/null | beamfuse query --format ${format} | head -1; exit \${PIPESTATUS[1]}`;
    expect(await shell(source)).toEqual({
      code: 0,
      stdout: expect.stringContaining('a'),
      stderr: '',
    });
  });

  test("a closed pipe ends a program's own writing quietly", async () => {
    const program = file('setInterval(() => process.stdout.write("a\\n"), 1);', 'main.mjs');
    const outcome = await shell(`beamfuse run ${program} | head -1; exit \${PIPESTATUS[0]}`);
    expect(outcome).toEqual({ code: 141, stdout: 'a\n', stderr: '' });
  });

  test('a descriptor can be the input', async () => {
    const { stdout } = await shell(
      `beamfuse query <(echo a; echo 1) /dev/fd/5 5< <(echo a; echo 2) --agg 's=sum(a)'`,
    );
    expect(stdout).toBe('s\n3\n');
  });
});

describe.skipIf(!HAS_BASH)('Ctrl-C', () => {
  test('cancels a query, and removes its temporary files', async () => {
    const out = folder();
    const { child, ended } = start([
      'query',
      '--sort=a',
      '--memoryLimit=1MB',
      '--tempDir',
      out,
      '-o',
      join(out, 'o.csv'),
    ]);
    child.stdin!.write(`a,b\n${'1.5,some text\n'.repeat(1_500_000)}`);
    await until(() => readdirSync(out).length === 2);
    child.kill('SIGINT');
    expect(await ended).toEqual({ code: 130, stdout: '', stderr: '' });
    expect(readdirSync(out)).toEqual([]);
  });

  test('lets a program clean up', async () => {
    const program = file(
      `import { Create, Pipeline } from 'beamfuse';
      setInterval(() => {}, 1000);
      try {
        await Pipeline.create().apply(Create.of(1)).map(() => new Promise(() => console.log('waiting'))).toArray();
      } finally { console.log('closed'); }`,
      'main.ts',
    );
    const { child, seen, ended } = start(['run', program]);
    await until(() => seen.stdout !== '');
    child.kill('SIGINT');
    expect(await ended).toEqual({ code: 130, stdout: 'waiting\nclosed\n', stderr: '' });
  });

  test('a second one ends an endless loop', async () => {
    const out = folder();
    const loop = '(() => { console.error("looping"); for (;;); })()';
    const { child, seen, ended } = start([
      'query',
      TRIPS,
      '--where',
      loop,
      '-o',
      join(out, 'o.csv'),
    ]);
    await until(() => seen.stderr.includes('looping'));
    child.kill('SIGINT');
    await until(() => seen.stderr.includes('Press Ctrl-C again'));
    expect(readdirSync(out)).toHaveLength(1);
    child.kill('SIGINT');
    expect([(await ended).code, readdirSync(out)]).toEqual([130, []]);
  });
});

describe.skipIf(!HAS_SCRIPT)('on a terminal', () => {
  const slow = `beamfuse query ${TRIPS} --partitionBytes 2000 --agg 'n=count()' --where 'new Promise((done) => setTimeout(done, 2, true))'`;

  test('long work shows a bar, which makes way for the table', async () => {
    const { code, stdout } = await onTerminal(slow).ended;
    expect(stdout).toMatch(/░ \d+% {2}[\d.]+ kB\/s {2}0:\d\d left {2}\d+ rows/);
    expect(stdout).toContain('\x1b[36m█');
    expect(stdout.split('\r\x1b[K').at(-1)).toBe('   n\r\n────\r\n1000\r\n');
    expect(code).toBe(0);
  });

  test('NO_COLOR and --no-progress are honoured', async () => {
    const { stdout } = await onTerminal(`${slow}; beamfuse nope`, { env: { NO_COLOR: '1' } }).ended;
    expect(stdout).toContain('left');
    expect(stdout).not.toMatch(/\[\d+m/);
    expect((await onTerminal(`${slow} --no-progress`).ended).stdout).not.toContain('\x1b');
  });

  test('a stream has a rate but no end, and a typed Ctrl-C stops it', async () => {
    const { child, seen, ended } = onTerminal(`trap : INT; ${ENDLESS} | beamfuse describe`);
    await until(() => /\r0:\d\d {2}[\d.]+ MB {2}[\d.]+ .B\/s/.test(seen.stdout));
    child.stdin!.write('\x03');
    expect((await ended).code).toBe(130);
  });

  test.each(['table', 'csv', 'jsonl'])('no escape in a cell gets through %s', async (format) => {
    const path = file('a\x1b[1m,b\n\x1b]0;x\x07,\x9b2J\n');
    const { stdout } = await onTerminal(`beamfuse query ${path} --no-progress --format ${format}`)
      .ended;
    expect(stdout).toContain('\\u009b2J');
    expect(stdout.replaceAll('\r\n', '')).not.toMatch(/\p{Cc}/u);
  });

  test('with no file, it does not wait for typing', async () => {
    expect(await onTerminal('beamfuse query').ended).toMatchObject({
      code: 2,
      stdout: expect.stringContaining('Name a file'),
    });
  });
});
