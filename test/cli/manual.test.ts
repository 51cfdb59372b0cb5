import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, folder } from '../support/index.js';
import { HAS_BASH, shell } from './support.js';

/** A command, with its continued lines and its here-document. */
const COMMAND = /^\$ ((?:.*\\\n)*.*<<'END'\n[^]*?\nEND\n|(?:.*\\\n)*.*\n)/gm;

test.skipIf(!HAS_BASH)("the manual's samples print what it shows", async () => {
  const page = readFileSync(join(ROOT, 'docs/command.md'), 'utf8');
  const samples = [...page.matchAll(/```console\n(.*?)```/gs)].map(([, sample]) => sample!);
  expect(samples.length).toBeGreaterThan(3);
  const cwd = folder();
  symlinkSync(join(ROOT, 'datasets'), join(cwd, 'datasets'));
  for (const sample of samples) {
    const source = [...sample.matchAll(COMMAND)].map(([, command]) => command).join('');
    expect(await shell(source, { cwd })).toEqual({
      code: 0,
      stdout: sample.replace(COMMAND, ''),
      stderr: '',
    });
  }
});
