// Gets a generated source's module, from the cache or from the optional compiler. That runs in a
// process of its own: it takes a second or two and much memory, and the host must be free to exit.

import { fork, type ChildProcess } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { require } from '../core/require.js';
import { toModule, type KernelModule } from '../wasm/load.js';
import { CacheEntry } from './cache.js';

export interface Request {
  id: number;
  files: Record<string, string>;
}

export type Reply = { id: number } & ({ code: Uint8Array } | { failure: string });

/** Loading is most of the cost, so the process waits this long for more work. */
const IDLE_MS = 3000;

export const NO_COMPILER = 'the optional package assemblyscript is not installed';

function compilerVersion(): string | undefined {
  try {
    return (require('assemblyscript/package.json') as { version: string }).version;
  } catch {
    return undefined;
  }
}

export function hasCompiler(): boolean {
  return compilerVersion() !== undefined;
}

class CompilerProcess {
  static #running: CompilerProcess | undefined;
  readonly #child: ChildProcess;
  readonly #waiting = new Map<number, (reply: Reply) => void>();
  #requests = 0;
  #idle: NodeJS.Timeout | undefined;

  private constructor() {
    this.#child = fork(require.resolve('#compiler'), {
      // The host's loaders and debugger are of no use there. Optimising the compiler itself never pays.
      execArgv: ['--liftoff-only'],
      env: { ...process.env, NODE_OPTIONS: '', NODE_V8_COVERAGE: '' },
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      serialization: 'advanced',
    });
    this.#child.unref();
    this.#child.channel?.unref();
    this.#child.on('message', (reply: Reply) => this.#settle(reply));
    this.#child.on('error', (error) => this.#end(error.message));
    this.#child.on('exit', () => this.#end('its process ended'));
  }

  static send(files: Request['files']): Promise<Reply> {
    const running = (CompilerProcess.#running ??= new CompilerProcess());
    const id = running.#requests++;
    clearTimeout(running.#idle);
    return new Promise((resolve) => {
      running.#waiting.set(id, resolve);
      running.#child.send({ id, files });
    });
  }

  #settle(reply: Reply): void {
    this.#waiting.get(reply.id)?.(reply);
    this.#waiting.delete(reply.id);
    if (this.#waiting.size === 0)
      this.#idle = setTimeout(() => this.#end('it was idle'), IDLE_MS).unref();
  }

  #end(failure: string): void {
    if (CompilerProcess.#running === this) CompilerProcess.#running = undefined;
    for (const [id, resolve] of this.#waiting) resolve({ id, failure });
    this.#waiting.clear();
    this.#child.kill();
  }
}

let library: string | undefined;

export class Compilation {
  /** Those of the module, once there is one. */
  bytes: Uint8Array | undefined;
  readonly #files: Request['files'];
  readonly #entry: CacheEntry;

  constructor(source: string, cacheDir: string | undefined) {
    library ??= readFileSync(require.resolve('#library'), 'utf8');
    this.#files = { ...(JSON.parse(library) as Request['files']), 'stage.ts': source };
    this.#entry = new CacheEntry(cacheDir, JSON.stringify([compilerVersion(), this.#files]));
  }

  cached(): KernelModule | undefined {
    const code = (this.bytes = this.#entry.read());
    try {
      return code && toModule(code);
    } catch {
      return undefined;
    }
  }

  /** Gives the module, or why there is none. Waiting for it does not keep the process alive. */
  async compile(): Promise<KernelModule | string> {
    if (!hasCompiler()) return NO_COMPILER;
    try {
      const reply = await CompilerProcess.send(this.#files);
      if ('failure' in reply) throw new Error(reply.failure);
      const module = toModule(reply.code);
      this.#entry.write((this.bytes = reply.code));
      return module;
    } catch (error) {
      return `the compiler failed: ${(error as Error).message.trim().split('\n')[0]}`;
    }
  }
}
