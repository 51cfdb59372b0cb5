import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ROOT } from '../support/index.js';

export const CLI = join(ROOT, 'dist/cli.js');

/** BEAMFUSE_TEST_NODE runs the command on another version of Node. */
export const NODE = process.env.BEAMFUSE_TEST_NODE ?? process.execPath;

export const HAS_BASH = process.platform !== 'win32' && spawnSync('bash', ['-c', ':']).status === 0;
export const HAS_SCRIPT = HAS_BASH && spawnSync('script', ['--version']).status === 0;

export interface Outcome {
  code: number | null;
  stdout: string;
  stderr: string;
}

interface Setting {
  input?: string | Uint8Array;
  cwd?: string;
  env?: Record<string, string>;
}

function launch(program: string, args: string[], { cwd = ROOT, env }: Setting) {
  const child: ChildProcess = spawn(program, args, { cwd, env: { ...process.env, ...env } });
  const seen = { stdout: '', stderr: '' };
  child.stdin!.on('error', () => undefined);
  for (const name of ['stdout', 'stderr'] as const)
    child[name]!.setEncoding('utf8').on('data', (text) => (seen[name] += text));
  const ended = new Promise<Outcome>((resolve) =>
    child.on('close', (code) => resolve({ code, ...seen })),
  );
  return { child, seen, ended };
}

/** Its standard input stays open. */
export function start(args: string[], setting: Setting = {}) {
  return launch(NODE, [CLI, ...args], setting);
}

export function beamfuse(args: string[], setting: Setting = {}): Promise<Outcome> {
  const { child, ended } = start(args, setting);
  child.stdin!.end(setting.input);
  return ended;
}

/** The lines of a query that must succeed without a word. */
export async function query(input: string | Uint8Array, ...args: string[]): Promise<string[]> {
  const { stdout, ...rest } = await beamfuse(['query', ...args], { input });
  expect(rest).toEqual({ code: 0, stderr: '' });
  return stdout.split('\n').slice(0, -1);
}

const DEFINE = `beamfuse() { "${NODE}" "${CLI}" "$@"; }\n`;

export function shell(source: string, setting: Setting = {}): Promise<Outcome> {
  const { child, ended } = launch('bash', ['-c', DEFINE + source], setting);
  child.stdin!.end();
  return ended;
}

/** Both outputs come as `stdout`, and what is written to `stdin` is typed. */
export function onTerminal(source: string, { env, cwd }: Setting = {}) {
  const terminal = { SHELL: '/bin/bash', TERM: 'xterm', NO_COLOR: '', ...env };
  return launch('script', ['-qec', DEFINE + source, '/dev/null'], { cwd, env: terminal });
}

export function until(test: () => boolean): Promise<void> {
  return expect.poll(test, { timeout: 60_000 }).toBe(true);
}
